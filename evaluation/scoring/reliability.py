"""Whether a recording's rates can be relied on, and its beats if so. No label is ever seen here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rppgkit.core.predictions import Waves
from rppgkit.core.signals.beats import Beats, find_beats
from rppgkit.core.signals.false_rhythms import false_rhythm
from rppgkit.core.signals.quality import RELIABLE_WINDOW_S, Rhythm, least_quality
from rppgkit.core.signals.variability import Variability, variability

# Below this, noise makes and hides beats, though the rate may still be right.
BEAT_QUALITY = 0.6

_NOISY = (
    "The pulse does not stand out from the noise, so the rate may be wrong. Steady light, a still "
    "head and less compression help."
)
_SHORT = (
    f"The face is in view for less than {RELIABLE_WINDOW_S:g} s on end, which is too short to tell "
    "a pulse from noise."
)


@dataclass(frozen=True)
class Piece:
    """An unbroken part of a recording, with a finite pulse that is no derivative."""

    start_s: float
    waves: Waves
    fs_hz: float

    @cached_property
    def rhythm(self) -> Rhythm:
        return Rhythm(self.waves.pulse, self.fs_hz)

    @property
    def end_s(self) -> float:
        return self.start_s + self.rhythm.duration_s

    @cached_property
    def fault(self) -> str:
        """Why none of its windows can be relied on, however clear they are."""
        if self.rhythm.duration_s < RELIABLE_WINDOW_S - 0.1:
            return _SHORT
        waves = self.waves.during(0, len(self.waves.pulse))
        if waves.skin_TC is None:
            return ""
        return false_rhythm(self.rhythm, waves.skin_TC, waves.around_TK)

    def beats(self) -> Beats:
        return find_beats(self.waves.pulse, self.fs_hz, self.rhythm.rate_at_samples_bpm)


@dataclass(frozen=True)
class Verdict:
    """`qualities` and `is_reliable` have an entry for each window. `quality` is their median.

    `beats` has those of each piece that is clear enough, and `variability` is of the longest.
    """

    qualities: np.ndarray
    is_reliable: np.ndarray
    quality: float
    doubts: tuple[str, ...]
    beats: tuple[tuple[Piece, Beats], ...] = ()
    variability: Variability = Variability()

    @property
    def longest(self) -> tuple[Piece, Beats] | None:
        return max(self.beats, key=lambda pair: pair[0].rhythm.duration_s, default=None)


def judge(pieces: Sequence[Piece], spans_s: np.ndarray, rates_bpm: np.ndarray) -> Verdict:
    """`spans_s` has the start and the end of each window that has a rate."""
    ends_s = np.array([piece.end_s for piece in pieces])
    places = np.searchsorted(ends_s, spans_s.mean(axis=1)).clip(max=len(pieces) - 1)
    owners = [pieces[place] for place in places]
    qualities = np.array(
        [
            piece.rhythm.quality_of(rate_bpm, *(span_s - piece.start_s))
            for piece, span_s, rate_bpm in zip(owners, spans_s, rates_bpm, strict=True)
        ]
    )
    quality = float(np.median(qualities))
    # Each piece is followed on its own, so many short ones give noise as many chances.
    least = float(np.median([least_quality(piece.rhythm.duration_s) for piece in owners]))
    faults = [piece.fault for piece in owners]
    doubts = [_NOISY] * (quality < least)
    if np.mean([bool(fault) for fault in faults]) >= 0.5:
        doubts += [fault for fault in dict.fromkeys(faults) if fault]

    # In a recording that is in doubt, a window has to stand out by itself.
    needed = least_quality(0) if doubts else least
    is_reliable = (qualities >= needed) & np.array([not fault for fault in faults])
    clear = [p for p in pieces if not (doubts or p.fault) and p.rhythm.quality >= BEAT_QUALITY]
    beats = tuple((piece, piece.beats()) for piece in clear)
    verdict = Verdict(qualities, is_reliable, quality, tuple(doubts), beats)
    if verdict.longest is None:
        return verdict
    piece, longest = verdict.longest
    figures = variability(longest, piece.rhythm.duration_s)
    return Verdict(qualities, is_reliable, quality, tuple(doubts), beats, figures)
