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
    """A ground-truth signal from a contact sensor.

    Attributes:
        name: How messages refer to the signal, such as by its file.
        values: The samples.
        times_s: The time of each sample from the video's first frame, or None if the file has none.
        per_frame: Whether sample k belongs to frame k.
        kind: For a pulse, "ppg", "pressure", "ecg", "hr" for a heart rate in bpm, or "intervals"
            for the seconds between beats, each at the time of the beat that ends it.
        sync: With "span", the signal must cover about the same time as its video. With "clock" it
            may be longer or shorter, and with "end" it starts early and stops with the video.
        trust: The dataset's own rating of each sample. Samples rated 0 or less are not used.
        advice: The remedy that an error suggests if the signal does not fit its video.
        warnings: Warnings about this signal.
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
    """One video and its ground truth, as a dataset reader returns it.

    Both are given as functions and opened later, so that a bad file fails only its own recording.

    Attributes:
        id: A name that is unique within the dataset.
        subject: The person's name, which keeps their recordings on one side of a split.
        open_frames: A function that opens the video, usually by calling `rppgkit.open_frames`.
        read_references: A function that returns the signals by name: "pulse", "respiration", and
            "action_units" with a column of 0 or 1 for each unit. A recording without ground truth
            has no "pulse".
        conditions: Properties to filter and group by, such as the lighting.
        path: The video's file or folder.
        true_times: A function that corrects the timestamps which the video gives its frames.
        held_bytes: The memory that the video takes, if it cannot be read one frame at a time.
        known_fault: A reason to leave the recording out, which is given as a warning.
        warnings: Warnings about this recording.
        source_warnings: Warnings about its whole dataset, which are given only once.
        label_choices: What the user specified about how to read the ground truth.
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
    """Make a `Reference` from samples that were taken at a constant rate.

    Args:
        name: How messages refer to it, such as its file.
        values: The samples.
        fs_hz: The sampling rate.
        start_s: The time of the first sample.
    """
    return Reference(str(name), values, start_s + np.arange(len(values)) / fs_hz)
