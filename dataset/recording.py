"""What a reader yields."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from dataset.video import FrameSource


@dataclass(frozen=True)
class Reference:
    """A contact signal.

    `times_s` counts from the video's first frame, and is None where the file has no clock.
    `per_frame` says that the dataset means sample k to belong to frame k.
    `name` is how messages refer to it.
    """

    name: str
    values: np.ndarray
    times_s: np.ndarray | None
    per_frame: bool = False


@dataclass(frozen=True)
class Recording:
    """One video and its signals. Both are opened late, so a bad file fails only its recording.

    References are named "pulse", "respiration" and "action_units" (a column for each, 0 or 1).
    """

    id: str
    subject: str
    open_frames: Callable[[], FrameSource]
    read_references: Callable[[], Mapping[str, Reference]]
    conditions: Mapping[str, str] = field(default_factory=dict)
