"""What a training run keeps on disk, and picking it up again after a kill."""

import dataclasses
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from neural_methods.checkpoints import (
    Description,
    Weights,
    is_described,
    portable,
    read_torch_file,
    write_torch_file,
)
from rppg_core.files import explain_write_errors, remove_abandoned_files
from rppg_core.names import file_safe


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

    def save_epoch(self, epoch: int, weights: Weights) -> None:
        write_torch_file(self.epoch_path(epoch), self._content(epoch, weights))

    def save_progress(self, epoch: int, weights: Weights, progress: dict[str, Any]) -> None:
        resume = {"digest": self.digest, **progress}
        write_torch_file(self.last, {**self._content(epoch, weights), "resume": resume})

    def saved_progress(self) -> dict[str, Any] | None:
        """What `save_progress` stored for these settings, with the weights."""
        content = read_torch_file(self.last) if self.last.exists() else {}
        if not is_described(content) or content.get("resume", {}).get("digest") != self.digest:
            return None
        remove_abandoned_files(self.last.parent)
        return {**content["resume"], "weights": content["weights"]}

    def set_aside_earlier_run(self) -> Path | None:
        """Checkpoints of other settings may have cost days, so they are moved and not replaced."""
        if not any(self.last.parent.glob("*.pth")):
            return None
        places = (self.run_folder / f"earlier-{number}" for number in count(1))
        place = next(place for place in places if not place.exists())
        with explain_write_errors(place):
            place.mkdir()
            for folder in (self.last.parent, self.tensorboard):
                if folder.exists():
                    folder.rename(place / folder.name)
        return place

    def _content(self, epoch: int, weights: Weights) -> dict[str, Any]:
        training = {**self.description.training, "epoch": epoch}
        description = dataclasses.replace(self.description, training=training)
        return {**description.to_plain(), "weights": portable(weights)}
