"""What a training run keeps on disk, and picking it up again after a kill."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rppgkit.core.errors import InputError
from rppgkit.core.files.writing import remove_abandoned_files
from rppgkit.core.names import file_safe
from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.weights.checkpoint_file import (
    Weights,
    is_described,
    portable,
    read_torch_file,
    write_torch_file,
)
from rppgkit.neural_methods.weights.description import Description


@dataclass(frozen=True)
class TrainingFolder:
    """`digest` stands for all settings and data that the weights depend on."""

    run_folder: Path
    file_name: str
    description: Description
    digest: str

    @property
    def tensorboard(self) -> Path:
        return self.run_folder / "tensorboard"

    @property
    def last(self) -> Path:
        """A checkpoint like the others, which also holds the optimiser and the progress."""
        return self.run_folder / "checkpoints" / "last.pth"

    def epoch_path(self, epoch: int) -> Path:
        return self.last.with_name(f"{file_safe(self.file_name)}_Epoch{epoch}.pth")

    def save_epoch(self, epoch: int, network: Network) -> None:
        write_torch_file(self.epoch_path(epoch), self._content(epoch, network))

    def save_progress(self, epoch: int, network: Network, progress: dict[str, Any]) -> None:
        write_torch_file(self.last, {**self._content(epoch, network), "resume": progress})

    def saved_progress(self) -> dict[str, Any] | None:
        """What `save_progress` stored for these settings, with the weights."""
        content = self._read(self.last) if self.last.exists() else None
        if content is None or "resume" not in content:
            return None
        remove_abandoned_files(self.last.parent)
        return {**content["resume"], "weights": content["weights"]}

    def epoch_weights(self, epoch: int) -> Weights:
        path = self.epoch_path(epoch)
        content = self._read(path)
        if content is None or content["training"]["epoch"] != epoch:
            raise self._lost(path)
        return content["weights"]

    def _read(self, path: Path) -> dict[str, Any] | None:
        """None for a whole file that this run did not write."""
        try:
            content = read_torch_file(path)
        except InputError as error:
            raise self._lost(path) from error
        return content if is_described(content) and content.get("run") == self.digest else None

    def _lost(self, path: Path) -> InputError:
        return InputError(
            f"{path}: it is missing, damaged or from another run. Put it back, or delete "
            f"{self.last.name} to train again, or test another checkpoint with only_test."
        )

    def _content(self, epoch: int, network: Network) -> dict[str, Any]:
        training = {**self.description.training, "epoch": epoch, "sign": network.pulse_sign}
        description = dataclasses.replace(self.description, training=training)
        weights = portable(network.state_dict())
        return {**description.to_plain(), "run": self.digest, "weights": weights}
