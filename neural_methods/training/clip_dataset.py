"""A split's clips as a torch `Dataset`, for a training loop that is not ours."""

from typing import Any

import torch
from torch.utils.data import Dataset

from rppgkit.core.config.schema import Augment
from rppgkit.neural_methods.training.batches import ClipSet


class ClipDataset(Dataset[dict[str, Any]]):
    """Each item is a dict, and a recording's clips follow each other in the order of time.

    `clip` is float32 (time, height, width, channels), and `pulse` (time,) is its label, in the
    form of LABEL_TYPE. Where `has_wave` is False, the label is only a cosine at the heart rate.
    `recording` and `subject` are names. A network with further outputs also gets their labels,
    `respiration` and `action_units`. Clips are read from the cache as they are asked for.
    """

    def __init__(self, clips: ClipSet, augment: Augment | None) -> None:
        self._clips, self._augment = clips, augment

    @property
    def fps(self) -> float:
        return self._clips.context.fs_hz

    @property
    def is_derivative(self) -> bool:
        """Whether `pulse` holds first differences, as under LABEL_TYPE DiffNormalized."""
        return self._clips.context.is_derivative

    def __len__(self) -> int:
        return len(self._clips)

    def __getitem__(self, index: int) -> dict[str, Any]:
        number = range(len(self))[index]
        # A DataLoader seeds torch anew for each worker and epoch.
        seed = torch.randint(1 << 31, (1,)).tolist() if self._augment else ()
        batch, recording = (
            self._clips.batch([number], self._augment, seed),
            self._clips.clips[number][0],
        )
        return {
            "clip": batch.clips_BTHWC[0],
            **{name: label[0] for name, label in batch.labels.items()},
            "has_wave": recording.has_wave,
            "recording": recording.id,
            "subject": recording.subject,
        }
