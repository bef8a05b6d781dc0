"""Whether a recording's rates can be relied on, and its beats if so. No label is ever seen here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rppgkit.core.predictions import Prediction, Waves, uncovered
from rppgkit.core.signals.beats import Beats
from rppgkit.core.signals.confidence import interval_bpm, spanning, unknown_bpm
from rppgkit.core.signals.counting import AMBIGUOUS, IRREGULAR
from rppgkit.core.signals.false_rhythms import false_rhythm
from rppgkit.core.signals.filters import summed
from rppgkit.core.signals.heartbeat import MEASURED_BPM, Heartbeat, heartbeat_of, is_outside
from rppgkit.core.signals.quality import BEAT_QUALITY, RELIABLE_WINDOW_S, Rhythm, least_quality
from rppgkit.core.signals.variability import Variability, variability
from rppgkit.evaluation.scoring.windows import SHORTEST_WAVE_S

# A recording is in doubt if its rhythm is in this share of the windows.
_MOST_DOUBTED = 0.25
# Noise can look like fewer slow beats than these.
_LEAST_BEATS = 7
_MISREAD_SHARE = 0.2

_NOISY = (
    "The pulse does not stand out from the noise, so the rate may be wrong. Steady light, a still "
    "head and less compression help."
)
_SHORT = (
    f"The face is in view for less than {RELIABLE_WINDOW_S:g} s at a time, which is too short to "
    "tell a pulse from noise."
)
_OF_RHYTHM = {
    IRREGULAR: (
        "The rhythm is irregular: the time from beat to beat keeps jumping. A weak beat may not "
        "show in the skin, so the rate may be wrong. This is not a diagnosis: movement can look "
        "the same."
    ),
    AMBIGUOUS: (
        "The waveform repeats only every few peaks, as it does with an irregular rhythm, or a "
        "slow pulse with a strong dicrotic wave. The rate may be a multiple or a fraction of the "
        "true one."
    ),
}
# What the true rate may be, as a multiple of that which is read, under each doubt.
_MULTIPLES = {_OF_RHYTHM[IRREGULAR]: (0.9, 1.3), _OF_RHYTHM[AMBIGUOUS]: (0.5, 2.0)}
_BEYOND = (
    f"The rate lies outside {MEASURED_BPM[0]:g} to {MEASURED_BPM[1]:g} bpm, where a pulse cannot "
    "be told from other rhythms."
)
_RIVALLED = "Another rhythm stands out almost as well, and either may be the pulse."
_FEW_BEATS = (
    f"A pulse this slow needs {_LEAST_BEATS} beats to be distinguished from noise. Record for "
    "longer."
)
_FILTERED = (
    "The skin's colour shows a different heart rate from this method's BVP. The method's filters "
    "do not suit a pulse this slow, fast or irregular. Use the method MOSAIC."
)
_MISREAD = (
    "The protocol's heart rate differs from that of the counted beats, which happens outside its "
    "band or with an irregular rhythm. Use the protocol precise."
)
_DISCORD = (
    "The method gives one heart rate on the window alone, and another on the whole recording."
)
IN_DOUBT = "The rate is not reliable."
_UNTIMED = "The pulse is too noisy to time its beats."
_UNEVEN = "The rhythm is irregular or ambiguous for part of the time."


def is_misread(read_bpm: np.ndarray, true_bpm: np.ndarray) -> np.ndarray:
    return abs(read_bpm / true_bpm - 1) > _MISREAD_SHARE


@dataclass(frozen=True)
class Piece:
    """An unbroken part of a recording, with a finite pulse that is no derivative.

    `times_s` has the samples' true times, where `fs_hz` is only nominal.
    """

    start_s: float
    waves: Waves
    fs_hz: float
    times_s: np.ndarray | None = None

    @cached_property
    def heartbeat(self) -> Heartbeat:
        return heartbeat_of(self.waves.upright, self.fs_hz)

    @property
    def rhythm(self) -> Rhythm:
        return self.heartbeat.rhythm

    @property
    def end_s(self) -> float:
        return self.start_s + self.rhythm.duration_s

    @cached_property
    def surest(self) -> Heartbeat:
        """That of the skin's green, if its beats were counted and are of blood, or else its own.

        Most methods and networks keep only usual rates, and leave a harmonic of any other.
        """
        if self.waves.skin_TC is None:
            return self.heartbeat
        skin = heartbeat_of(self.waves.skin_TC[: len(self.waves.pulse), 1], self.fs_hz)
        is_counted = skin.is_counted.mean() > 0.5 and AMBIGUOUS not in skin.doubts
        is_pulse = is_counted and skin.is_clear and not self._false_rhythm_of(skin)
        return skin if is_pulse else self.heartbeat

    @cached_property
    def false_rhythm(self) -> str:
        return self._false_rhythm_of(self.heartbeat)

    @property
    def fault(self) -> str:
        """Why none of its windows can be relied on, however clear they are."""
        return _SHORT if self.rhythm.duration_s < RELIABLE_WINDOW_S - 0.1 else self.false_rhythm

    def doubt(self, rate_bpm: float, start_s: float, end_s: float) -> str:
        """Why this rate may not be that of the beats between these times, or nothing."""
        surest, within = self.surest, self.rhythm.windows_within(start_s, end_s)
        for doubt, message in _OF_RHYTHM.items():
            if np.mean(surest.doubts[within] == doubt) >= _MOST_DOUBTED:
                return message
        is_counted = surest.is_counted[within].mean() > 0.5
        if not (is_counted or surest.is_clear):
            return ""
        true_bpm, own_bpm = (h.rate_of(start_s, end_s) for h in (surest, self.heartbeat))
        if is_outside(np.array(true_bpm)):
            return _BEYOND
        if is_misread(np.array(rate_bpm), np.array(true_bpm)):
            return _FILTERED if is_misread(np.array(own_bpm), np.array(true_bpm)) else _MISREAD
        rivals_bpm = np.median(self.rhythm.rivals_bpm_W2[within], axis=0)
        if not is_counted and is_misread(rivals_bpm, np.array(true_bpm)).any():
            return _RIVALLED
        is_few = true_bpm * self.rhythm.duration_s / 60 < _LEAST_BEATS
        return _FEW_BEATS if is_counted and is_few else ""

    def discord(self, rate_bpm: float, start_s: float, end_s: float) -> str:
        own_bpm = self.heartbeat.rate_of(start_s, end_s)
        return _DISCORD if is_misread(np.array(rate_bpm), np.array(own_bpm)) else ""

    def interval_bpm(
        self, rate_bpm: float, start_s: float, end_s: float, doubt: str
    ) -> tuple[float, float]:
        """Where the true rate lies, nine times in ten, under this window's `doubt`."""
        if self.false_rhythm or doubt in (_BEYOND, _FEW_BEATS):
            return unknown_bpm(rate_bpm)
        ends_bpm = interval_bpm(self.heartbeat, rate_bpm, start_s, end_s)
        if not doubt:
            return ends_bpm
        surest_bpm = self.surest.rate_of(start_s, end_s)
        others_bpm = np.multiply(_MULTIPLES.get(doubt, (1.0,)), surest_bpm).clip(*MEASURED_BPM)
        surest_ends_bpm = interval_bpm(self.surest, surest_bpm, start_s, end_s)
        return spanning(*ends_bpm, *surest_ends_bpm, *others_bpm)

    def beats(self) -> Beats:
        return self.heartbeat.beats().truly_timed(self.times_s, self.fs_hz)

    def _false_rhythm_of(self, heartbeat: Heartbeat) -> str:
        waves = self.waves.during(0, len(self.waves.pulse))
        skin_TC, around_TK = waves.skin_TC, waves.around_TK
        if skin_TC is None:
            return ""
        fault = false_rhythm(heartbeat.rhythm, skin_TC, around_TK)
        if fault or heartbeat.is_counted.mean() < _MOST_DOUBTED:
            return fault
        around_TK = None if around_TK is None else heartbeat.steadied(around_TK)
        return false_rhythm(heartbeat.steady, heartbeat.steadied(skin_TC), around_TK)


def pieces_of(prediction: Prediction) -> list[Piece]:
    fs_hz, pulse = prediction.fs_hz, summed(prediction.pulse, prediction.is_derivative)
    waves = replace(prediction.waves, pulse=pulse)
    spans = uncovered(prediction.blind, len(pulse))
    long_enough = [span for span in spans if span[1] - span[0] >= SHORTEST_WAVE_S * fs_hz]
    return [
        Piece(span[0] / fs_hz, waves.during(*span), fs_hz, prediction.times_during(*span))
        for span in long_enough
    ]


@dataclass(frozen=True)
class Verdict:
    """The arrays have an entry for each window. `quality` is the median of `qualities`.

    `beats` has those of each piece that is clear enough, and `variability` is of them all.
    `notes` has the doubts that concern only a few windows.
    """

    qualities: np.ndarray
    is_reliable: np.ndarray
    intervals_bpm_W2: np.ndarray
    quality: float
    doubts: tuple[str, ...]
    beats: tuple[tuple[Piece, Beats], ...]
    variability: Variability
    notes: tuple[str, ...]


def judge(
    pieces: Sequence[Piece], spans_s: np.ndarray, rates_bpm: np.ndarray, by_window: bool = False
) -> Verdict:
    """`spans_s` has the start and the end of each window that has a rate.

    With `by_window`, each rate is from a wave of its window's own. The pieces' quality then speaks
    for it only where they have that rate too.
    """
    ends_s = np.array([piece.end_s for piece in pieces])
    places = np.searchsorted(ends_s, spans_s.mean(axis=1)).clip(max=len(pieces) - 1)
    owners = [pieces[place] for place in places]
    windows = [
        (piece, (rate_bpm, *(span_s - piece.start_s)))
        for piece, span_s, rate_bpm in zip(owners, spans_s, rates_bpm, strict=True)
    ]
    qualities = np.array([piece.heartbeat.quality_of(*window) for piece, window in windows])
    quality = float(np.median(qualities))
    # Each piece is followed on its own, so many short ones give noise as many chances.
    least = float(np.median([least_quality(piece.rhythm.duration_s) for piece in owners]))
    faults = [piece.fault for piece in owners]
    window_doubts = [
        "" if piece.false_rhythm else piece.doubt(*window) or by_window * piece.discord(*window)
        for piece, window in windows
    ]
    rhythms = ["" if fault else doubt for fault, doubt in zip(faults, window_doubts, strict=True)]
    doubts, notes = [_NOISY] * (quality < least), []
    if np.mean([bool(fault) for fault in faults]) >= 0.5:
        doubts += [fault for fault in dict.fromkeys(faults) if fault]
    of_rhythm = [doubt for doubt in dict.fromkeys(rhythms) if doubt]
    if np.mean([bool(doubt) for doubt in rhythms]) >= _MOST_DOUBTED:
        doubts = of_rhythm + doubts
    else:
        share = f"of the {len(rhythms)} windows are not reliable."
        notes = [f"{rhythms.count(doubt)} {share} {doubt}" for doubt in of_rhythm]

    # In a recording that is in doubt, a window has to stand out by itself.
    needed = least_quality(0) if doubts else least
    is_sound = np.array([not (a or b) for a, b in zip(faults, rhythms, strict=True)])
    is_reliable = (qualities >= needed) & is_sound
    clear = [p for p in pieces if not (doubts or p.fault or any(p.surest.doubts))]
    beats = tuple((p, p.beats()) for p in clear if p.heartbeat.quality >= BEAT_QUALITY)
    if beats:
        figures = variability([(found, piece.rhythm.duration_s) for piece, found in beats])
    else:
        figures = Variability.none(IN_DOUBT if doubts else _UNTIMED if clear else _UNEVEN)
    intervals_W2 = np.array(
        [
            piece.interval_bpm(*window, doubt)
            for (piece, window), doubt in zip(windows, window_doubts, strict=True)
        ]
    )
    return Verdict(
        qualities, is_reliable, intervals_W2, quality, tuple(doubts), beats, figures, tuple(notes)
    )
