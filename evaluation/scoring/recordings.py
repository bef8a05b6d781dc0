"""One prediction as a whole: whether it can be relied on, and its beats against the label's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from rppgkit.core.predictions import Prediction, uncovered
from rppgkit.core.signals.beats import Beats, crest_beats
from rppgkit.core.signals.breathing import sensed_breaths_per_minute
from rppgkit.core.signals.filters import summed
from rppgkit.core.signals.heart_rate import is_measurable
from rppgkit.core.signals.heartbeat import heartbeat_of
from rppgkit.core.signals.variability import MEASURES, Variability, variability
from rppgkit.evaluation.scoring.reliability import Piece, judge, pieces_of
from rppgkit.evaluation.scoring.windows import NO_LABEL, SCORED, SHORTEST_WAVE_S, WindowScore

# A heart-rate monitor has no beats, and a pseudo label's are no reference.
_WITH_BEATS = ("contact", "ecg", "intervals")
_NO_BEATS = "The ground truth has no beat times from a sensor."


@dataclass(frozen=True)
class RecordingScore:
    """Where the video gives any figure, `estimated` and `labelled` are of the same time."""

    method: str
    dataset: str
    recording: str
    quality: float
    reliable: bool
    estimated: Variability
    labelled: Variability


def score_recording(
    prediction: Prediction, rows: list[WindowScore], by_window: bool = False
) -> tuple[list[WindowScore], RecordingScore | None]:
    """The rows with their quality, and the recording's own score if any of them has a rate."""
    rated = [index for index, row in enumerate(rows) if np.isfinite(row.estimate_bpm)]
    pieces = pieces_of(prediction)
    if not (rated and pieces):
        return rows, None
    spans_s = np.array([(rows[at].start_s, rows[at].start_s + rows[at].duration_s) for at in rated])
    verdict = judge(pieces, spans_s, np.array([rows[at].estimate_bpm for at in rated]), by_window)
    rows = rows.copy()
    for index, at in enumerate(rated):
        low_bpm, high_bpm = verdict.intervals_bpm_W2[index].tolist()
        rows[at] = replace(
            rows[at],
            quality=float(verdict.qualities[index]),
            reliable=bool(verdict.is_reliable[index]),
            hr_low_bpm=low_bpm,
            hr_high_bpm=high_bpm,
        )
    if not any(row.status in (SCORED, NO_LABEL) for row in rows):
        return rows, None
    has_figures = len(verdict.variability.withheld) < len(MEASURES)
    labelled = _of_label(prediction, [p for p, _ in verdict.beats] if has_figures else pieces)
    return rows, RecordingScore(
        prediction.method,
        prediction.dataset,
        prediction.recording,
        verdict.quality,
        not verdict.doubts,
        verdict.variability,
        labelled,
    )


def _of_label(prediction: Prediction, pieces: Sequence[Piece]) -> Variability:
    fs_hz, source = prediction.fs_hz, prediction.label_source
    spans = [(round(piece.start_s * fs_hz), round(piece.end_s * fs_hz)) for piece in pieces]
    figures = Variability.none(_NO_BEATS)
    if source in _WITH_BEATS:
        n_samples, runs = len(prediction.label), []
        for span in uncovered([*uncovered(spans, n_samples), *prediction.unlabelled], n_samples):
            label = summed(prediction.label[slice(*span)].astype(float), prediction.is_derivative)
            if len(label) >= SHORTEST_WAVE_S * fs_hz and is_measurable(label):
                beats = _label_beats(label.tobytes(), fs_hz, source != "contact")
                beats = beats.truly_timed(prediction.times_during(*span), fs_hz)
                runs.append((beats, len(label) / fs_hz))
        figures = variability(runs, is_contact=True)
    if prediction.breathing is None:
        return figures
    longest = slice(*max(spans, key=np.ptp))
    return figures.with_breathing(sensed_breaths_per_minute(prediction.breathing[longest], fs_hz))


@lru_cache(256)
def _label_beats(wave: bytes, fs_hz: float, is_drawn: bool) -> Beats:
    """Cached, since every method of a run has the same labels."""
    label = np.frombuffer(wave)
    return crest_beats(label, fs_hz) if is_drawn else heartbeat_of(label, fs_hz).beats()
