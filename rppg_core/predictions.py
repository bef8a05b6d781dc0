"""What a method hands to the evaluation: a pulse wave, or the reason that there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

# From one sample up to another.
Span = tuple[int, int]

# The facial action units that BigSmall was built for, in the order of its outputs.
ACTION_UNITS = tuple(f"AU{unit:02}" for unit in (1, 2, 4, 6, 7, 10, 12, 14, 15, 17, 23, 24))


class SignalPair(NamedTuple):
    predicted: np.ndarray
    label: np.ndarray


@dataclass(frozen=True)
class Prediction:
    """One method's pulse wave for one recording, beside the reference wave.

    Both start at the same moment and are sampled at `fs_hz`. They may end a few samples apart.
    `is_derivative` says that both are first differences, to be summed before scoring.
    In the `blind` spans the picture was frozen, black or missing. `others` may hold
    "respiration" and "action_units". `label_source` is "contact", or "pseudo" for POS's estimate.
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
    others: Mapping[str, SignalPair] = field(default_factory=dict)
    label_source: str = "contact"


@dataclass(frozen=True)
class Skipped:
    """A recording with no prediction. `method` is empty when it failed for all methods.

    `split` is TRAIN or VALID, or empty for a recording that should have been scored.
    """

    dataset: str
    recording: str
    reason: str
    method: str = ""
    split: str = ""

    def __str__(self) -> str:
        where = self.method or self.split
        return f"{self.recording}{f' ({where})' if where else ''}: {self.reason}"
