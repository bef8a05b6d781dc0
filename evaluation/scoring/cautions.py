"""Warnings about scores that a protocol gives and that may be wrong. They change no number."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rppgkit.core.names import natural_key
from rppgkit.core.predictions import Prediction, covered
from rppgkit.core.signals.beats import crest_beats
from rppgkit.core.signals.counting import AMBIGUOUS, IRREGULAR
from rppgkit.core.signals.filters import summed
from rppgkit.core.signals.heart_rate import RATE_METHODS
from rppgkit.core.signals.heartbeat import MEASURED_BPM, Heartbeat, heartbeat_of, is_outside
from rppgkit.core.signals.spectrogram import windows_of
from rppgkit.core.signals.upstrokes import is_irregular
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.scoring.reliability import is_misread, pieces_of
from rppgkit.evaluation.scoring.windows import NO_LABEL, SCORED, SHAPED_LABELS, WindowScore

_OUTSIDE, _MISREAD, _UNCLEAR = "outside", "misread", "unclear"
# Of a recording's windows.
_NOTABLE_SHARE = 0.1
# Up to this multiple of the band's lower edge, the filters favour a pulse's harmonic.
_NEAR_EDGE = 1.2
# A shorter label needs a quality that an ordinary one may miss.
_JUDGED_S = 20.0
_RHYTHM_BEATS, _MOST_NAMED = 24, 5

# Each scored window's start, length and rate.
_Read = list[tuple[float, float, float]]
# What is amiss, and the true rate there.
_Findings = Iterator[tuple[str, float]]


class Cautions:
    """Gathers them over a run, into one warning for each kind."""

    def __init__(self, protocol: Protocol) -> None:
        self._counts_beats = RATE_METHODS[protocol.rate_method].counts_beats
        low_hz, high_hz = protocol.band_hz
        self._band_bpm = MEASURED_BPM if self._counts_beats else (60 * low_hz, 60 * high_hz)
        self._found: dict[tuple[str, str], dict[tuple[str, str], float]] = defaultdict(dict)
        self._labels: set[tuple[str, str]] = set()

    def check(self, prediction: Prediction, rows: Sequence[WindowScore]) -> None:
        recording = (prediction.dataset, prediction.recording)
        if rated := [row for row in rows if row.status in (SCORED, NO_LABEL)]:
            for kind, rate_bpm in self._of_prediction(prediction, rated):
                self._found["prediction", kind].setdefault(recording, rate_bpm)
        scored = [row for row in rows if row.status == SCORED]
        if scored and recording not in self._labels:  # every method has the same label
            self._labels.add(recording)
            for kind, rate_bpm in self._of_label(prediction, scored):
                self._found["label", kind][recording] = rate_bpm

    def warnings(self) -> list[str]:
        """In an order that does not depend on which recording was checked first."""
        return [
            self._worded(*key, dict(sorted(found.items(), key=lambda at: natural_key(at[0][1]))))
            for key, found in sorted(self._found.items())
        ]

    def _of_prediction(self, prediction: Prediction, rows: list[WindowScore]) -> _Findings:
        for piece in pieces_of(prediction):
            own = [
                row for row in rows if 0 <= row.start_s - piece.start_s < piece.rhythm.duration_s
            ]
            read = [(r.start_s - piece.start_s, r.duration_s, r.estimate_bpm) for r in own]
            for kind, rate_bpm in self._of_wave(piece.surest, read):
                if kind == _OUTSIDE and not piece.false_rhythm:
                    yield kind, rate_bpm

    def _of_label(self, prediction: Prediction, rows: list[WindowScore]) -> _Findings:
        label, fs_hz = summed(prediction.label, prediction.is_derivative), prediction.fs_hz
        is_known = ~covered(prediction.unlabelled, len(label))
        read = [(row.start_s, row.duration_s, row.label_bpm) for row in rows]
        if prediction.label_source in SHAPED_LABELS:
            return self._of_sensed(heartbeat_of(label, fs_hz), is_known, read)
        beats_s = crest_beats(label, fs_hz).times_s  # it was drawn, with a crest at each beat
        is_beat = is_known.take(np.rint(beats_s * fs_hz).astype(int), mode="clip")
        is_interval = is_beat[1:] & is_beat[:-1]
        return self._of_intervals(beats_s[1:][is_interval], np.diff(beats_s)[is_interval], read)

    def _of_sensed(self, heartbeat: Heartbeat, is_known: np.ndarray, read: _Read) -> _Findings:
        rhythm = heartbeat.rhythm
        is_whole = windows_of(is_known, rhythm.starts, rhythm.length).all(axis=1)
        for doubt in (IRREGULAR, AMBIGUOUS):
            if (is_doubted := is_whole & (heartbeat.doubts == doubt)).mean() >= _NOTABLE_SHARE:
                yield doubt, float(np.median(heartbeat.rates_bpm[is_doubted]))
                return
        if is_whole.mean() > 0.5 and rhythm.duration_s >= _JUDGED_S and not heartbeat.is_clear:
            yield _UNCLEAR, float(np.median(heartbeat.rates_bpm))
        yield from self._of_wave(heartbeat, read)

    def _of_intervals(self, ends_s: np.ndarray, intervals_s: np.ndarray, read: _Read) -> _Findings:
        if len(intervals_s) < 4:
            return
        parts = np.array_split(intervals_s, max(1, len(intervals_s) // _RHYTHM_BEATS))
        if np.mean([is_irregular(part) for part in parts]) >= 0.5:
            yield IRREGULAR, float(60 / intervals_s.mean())
            return
        inside = [
            intervals_s[abs(ends_s - at_s - span_s / 2) < span_s / 2] for at_s, span_s, _ in read
        ]
        rates_bpm, true_bpm = (
            np.array([60 / own.mean() if len(own) else np.nan for own in groups])
            for groups in (parts, inside)
        )
        yield from self._against_band(rates_bpm, true_bpm, read)

    def _of_wave(self, heartbeat: Heartbeat, read: _Read) -> _Findings:
        is_sure = heartbeat.is_clear | heartbeat.is_counted
        if read and is_sure.mean() >= _NOTABLE_SHARE:
            true_bpm = np.array(
                [heartbeat.rate_of(at_s, at_s + span_s) for at_s, span_s, _ in read]
            )
            true_bpm = true_bpm if heartbeat.is_clear else np.nan * true_bpm
            yield from self._against_band(
                np.where(is_sure, heartbeat.rates_bpm, np.nan), true_bpm, read
            )

    def _against_band(self, rates_bpm: np.ndarray, true_bpm: np.ndarray, read: _Read) -> _Findings:
        """The true rates are `rates_bpm` over time, and `true_bpm` in the windows of `read`."""
        band_bpm = self._band_bpm
        if (is_beyond := is_outside(rates_bpm, band_bpm)).mean() >= _NOTABLE_SHARE:
            yield _OUTSIDE, float(np.median(rates_bpm[is_beyond]))
        elif (is_wrong := is_misread(np.array(read)[:, 2], true_bpm)).mean() >= _NOTABLE_SHARE:
            rate_bpm = float(np.median(true_bpm[is_wrong]))
            is_near = not _NEAR_EDGE * band_bpm[0] < rate_bpm < band_bpm[1]
            yield _OUTSIDE if is_near else _MISREAD, rate_bpm

    def _worded(self, side: str, kind: str, rates_bpm: dict[tuple[str, str], float]) -> str:
        n_more = len(rates_bpm) - _MOST_NAMED
        named = [f"{name} ({rate_bpm:.0f} bpm)" for (_, name), rate_bpm in rates_bpm.items()]
        where = ", ".join(named[:_MOST_NAMED]) + f" and {n_more} more" * (n_more > 0)
        band = "{:.0f} to {:.0f} bpm".format(*self._band_bpm)
        problem = {
            _OUTSIDE: f"rate lies outside the protocol's band of {band}, or at its edge,",
            _MISREAD: (
                "beats give a different heart rate from the one that the protocol finds in its "
                "spectrum"
            ),
            _UNCLEAR: "pulse has no clear rate, from noise or an uneven rhythm,",
            IRREGULAR: "rhythm is irregular",
            AMBIGUOUS: (
                "waveform repeats only every few peaks, so its beats cannot be counted reliably,"
            ),
        }[kind]
        remedy = (
            "Check those recordings, or leave them out."
            if self._counts_beats or kind == _UNCLEAR
            else "The protocol precise counts the beats of such a pulse, from 30 to 250 bpm."
        )
        return f"The {side}'s {problem} in {where}. The scores there may be wrong. {remedy}"
