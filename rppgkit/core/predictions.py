"""What a method hands to the evaluation: a pulse wave, or the reason that there is none."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

# From one sample up to another.
Span = tuple[int, int]

# The facial action units that BigSmall was built for, in the order of its outputs.
ACTION_UNITS = tuple(f"AU{unit:02}" for unit in (1, 2, 4, 6, 7, 10, 12, 14, 15, 17, 23, 24))


def covered(spans: Iterable[Span], n_samples: int) -> np.ndarray:
    """Marks the samples that lie in any of the spans."""
    marks = np.zeros(n_samples, bool)
    for span in spans:
        marks[slice(*span)] = True
    return marks


def uncovered(spans: Iterable[Span], n_samples: int) -> list[Span]:
    """The stretches between the spans."""
    edges = np.flatnonzero(np.diff(covered(spans, n_samples), prepend=True, append=True))
    return [(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


class SignalPair(NamedTuple):
    predicted: np.ndarray
    label: np.ndarray


@dataclass(frozen=True)
class Colours:
    """A method's input and settings, by which pyVHR's protocols run it again on each window.

    There a region is left out if all its channels fall below the first of `levels`, or all rise
    above the second. `mean_TRC` is None where a run did not keep it.
    """

    mean_TRC: np.ndarray | None
    moment_TRCC: np.ndarray | None
    method: str
    pre_filters: Sequence[str]
    post_filters: Sequence[str]
    levels: Sequence[float] = ()


@dataclass(frozen=True)
class Waves:
    """A pulse wave, and what is known beside it. The colours may run on after the pulse ends.

    `regions_RT` has each region's own pulse, where there are several. By `skin_TC` and `around_TK`,
    `false_rhythms` tells a pulse from a lamp. `pulse` is as its method gives it, and `sign` is 1 if
    it rises with the blood's volume, as a contact sensor's wave does, -1 if it falls, or else 0.
    """

    pulse: np.ndarray
    regions_RT: np.ndarray | None = None
    skin_TC: np.ndarray | None = None
    around_TK: np.ndarray | None = None
    sign: int = 0
    colours: Colours | None = None

    @property
    def upright(self) -> np.ndarray:
        return -self.pulse if self.sign < 0 else self.pulse

    def during(self, start: int, stop: int) -> "Waves":
        part = slice(start, min(stop, len(self.pulse)))
        regions_RT = None if self.regions_RT is None else self.regions_RT[:, part]
        skin_TC, around_TK = (
            None if a is None else a[part] for a in (self.skin_TC, self.around_TK)
        )
        return Waves(self.pulse[part], regions_RT, skin_TC, around_TK, self.sign)


@dataclass(frozen=True)
class Prediction:
    """One method's pulse wave for one recording, beside the reference wave.

    Both start at the same moment and are sampled at `fs_hz`. They may end a few samples apart.
    `is_derivative` says that both are first differences, to be summed before scoring.
    In the `blind` spans the picture was frozen, black or missing. `others` may hold
    "respiration" and "action_units". In the `unlabelled` spans the label only bridges a gap.

    `label_source` is "contact" for a sensor's wave, "ecg", "intervals" or "hr" for a wave that was
    drawn from R peaks, beat intervals or a heart rate, "pseudo" for a teacher's, or "none" for
    a label of zeros.
    `breathing` is a respiration sensor's wave. The other arrays are as in `Waves`.
    `video_digest` is equal for equal frames, whatever their name, and empty where it is not known.
    `times_s` has the samples' true times, where they are known to differ from those of `fs_hz`.

    `pulse` is as its method gives it, since other tools count its crests. Plot `upright` instead.
    `sign` is as in `Waves`. `label_sign` is -1 for rPPG-Toolbox's pseudo labels, which are POS's.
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
    unlabelled: tuple[Span, ...] = ()
    conditions: Mapping[str, str] = field(default_factory=dict)
    regions_RT: np.ndarray | None = None
    skin_TC: np.ndarray | None = None
    around_TK: np.ndarray | None = None
    breathing: np.ndarray | None = None
    video_digest: str = ""
    times_s: np.ndarray | None = None
    sign: int = 0
    label_sign: int = 1
    colours: Colours | None = None

    @property
    def waves(self) -> Waves:
        beside = (self.regions_RT, self.skin_TC, self.around_TK, self.sign, self.colours)
        return Waves(self.pulse, *beside)

    @property
    def upright(self) -> SignalPair:
        """The pulse and the label, both rising with the blood's volume like a contact sensor's."""
        return SignalPair(self.waves.upright, self.label_sign * self.label)

    def times_during(self, start: int, stop: int) -> np.ndarray | None:
        return None if self.times_s is None else self.times_s[start:stop]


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
