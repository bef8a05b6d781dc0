"""What a method hands to the evaluation: a pulse wave, or the reason that there is none."""

from dataclasses import dataclass

import numpy as np

# From one sample up to another.
Span = tuple[int, int]


@dataclass(frozen=True)
class Prediction:
    """One method's pulse wave for one recording, beside the reference wave.

    Both start at the same moment and are sampled at `fs_hz`. They may end a few samples apart.
    `is_derivative` says that both are first differences, to be summed before scoring.
    In the `blind` spans the picture was frozen, black or missing.
    """

    method: str
    dataset: str
    recording: str
    subject: str
    fs_hz: float
    pulse: np.ndarray
    label: np.ndarray
    is_derivative: bool = False
    blind: tuple[Span, ...] = ()


@dataclass(frozen=True)
class Skipped:
    """A recording with no prediction. `method` is empty when it failed for all methods."""

    dataset: str
    recording: str
    reason: str
    method: str = ""

    def __str__(self) -> str:
        return f"{self.recording}{f' ({self.method})' if self.method else ''}: {self.reason}"
