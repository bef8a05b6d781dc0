"""What a training run keeps on disk, and picking it up again after a kill."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rppgkit.core.errors import InputError
from rppgkit.core.files.writing import remove_abandoned_files, write_files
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


@dataclass
class TrainingFolder:
    """Each of `digests` stands for all settings and data that the weights depend on.

    The first is this run's own. Progress that was saved under any of them is taken up.
    """

    run_folder: Path
    file_name: str
    description: Description
    digests: Sequence[str]

    def __post_init__(self) -> None:
        self._run = self.digests[0]  # in every file, and kept by whoever resumes them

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
        resume = {**progress, "digest": self.digests[0]}
        write_torch_file(self.last, {**self._content(epoch, network), "resume": resume})

    def saved_progress(self) -> dict[str, Any] | None:
        """What `save_progress` stored for these settings, with the weights."""
        content = self._read(self.last) if self.last.exists() else {}
        if not self._may_resume(content):
            return None
        self._run = content["run"]
        remove_abandoned_files(self.last.parent)
        return {**content["resume"], "weights": content["weights"]}

    def copy_progress_from(self, run_folder: Path) -> bool:
        """If that folder has this very training. Say whether it has."""
        other = dataclasses.replace(self, run_folder=run_folder)
        try:
            content = other._read(other.last)
        except InputError:
            return False
        if not self._may_resume(content):
            return False
        for path in (*other.last.parent.glob("*_Epoch*.pth"), *other.tensorboard.glob("events.*")):
            write_files({self.run_folder / path.relative_to(run_folder): path.read_bytes()})
        write_torch_file(self.last, content)
        return True

    def epoch_weights(self, epoch: int) -> Weights:
        path = self.epoch_path(epoch)
        content = self._read(path)
        if content.get("run") != self._run or content["training"]["epoch"] != epoch:
            raise self._lost(path)
        return content["weights"]

    def _may_resume(self, content: dict[str, Any]) -> bool:
        if "resume" not in content:
            return False
        return content["resume"].get("digest", content.get("run")) in self.digests

    def _read(self, path: Path) -> dict[str, Any]:
        """Empty for a whole file that is not a checkpoint of ours."""
        try:
            content = read_torch_file(path)
        except InputError as error:
            raise self._lost(path) from error
        return content if is_described(content) else {}

    def _lost(self, path: Path) -> InputError:
        return InputError(
            f"{path}: it is missing, damaged or from another run. Put it back, or delete "
            f"{self.last.name} to train again, or test another checkpoint with only_test."
        )

    def _content(self, epoch: int, network: Network) -> dict[str, Any]:
        training = {**self.description.training, "epoch": epoch, "sign": network.pulse_sign}
        description = dataclasses.replace(self.description, training=training)
        weights = portable(network.state_dict())
        return {**description.to_plain(), "run": self._run, "weights": weights}
