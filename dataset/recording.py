"""What a reader yields."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from rppgkit.dataset.video import FrameSource

Kind = Literal["ppg", "pressure", "ecg", "intervals", "hr"]


@dataclass(frozen=True)
class Reference:
    """A contact signal. `name` is how messages refer to it, and `advice` what they suggest.

    `times_s` counts from the video's first frame, and is None where the file has no clock.
    `per_frame` says that the dataset means sample k to belong to frame k.
    A pulse's `kind` is "ppg", "pressure", "ecg", "hr" for a heart rate in bpm, or "intervals" for
    the seconds between beats, each at the time of the beat that ends it.
    With `sync` "span", it must cover about the same time as its video. With "clock" it may run
    longer or shorter, and with "end" it starts early and stops with the video.
    Where the dataset rates its own samples, those with a `trust` of 0 or less are not used.
    """

    name: str
    values: np.ndarray
    times_s: np.ndarray | None
    per_frame: bool = False
    kind: Kind = "ppg"
    sync: Literal["span", "clock", "end"] = "span"
    trust: np.ndarray | None = None
    advice: str = "Check that the two belong together and that neither is cut off."
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Recording:
    """One video and its signals. Both are opened late, so a bad file fails only its recording.

    References are named "pulse", "respiration" and "action_units" (a column for each, 0 or 1).
    One with no "pulse" is meant to have none. `true_times` maps the times that the video gives
    its frames to better ones. `held_bytes` is what a video that cannot stream takes in memory.
    One with a `known_fault` is left out, with a warning. `source_warnings` are about its whole
    dataset, and are given once. `label_choices` are what a user said of how to read its label.
    """

    id: str
    subject: str
    open_frames: Callable[[], FrameSource]
    read_references: Callable[[], Mapping[str, Reference]]
    conditions: Mapping[str, str] = field(default_factory=dict)
    path: Path | None = None
    true_times: Callable[[np.ndarray], np.ndarray] | None = None
    held_bytes: int = 0
    known_fault: str = ""
    warnings: tuple[str, ...] = ()
    source_warnings: tuple[str, ...] = ()
    label_choices: tuple[str, ...] = ()


def sampled(name: object, values: np.ndarray, fs_hz: float, start_s: float = 0.0) -> Reference:
    """A reference signal with an even clock.

    Args:
        name: How messages refer to it, such as its file.
        values: The samples.
        fs_hz: The sampling rate.
        start_s: The time of the first sample.
    """
    return Reference(str(name), values, start_s + np.arange(len(values)) / fs_hz)
