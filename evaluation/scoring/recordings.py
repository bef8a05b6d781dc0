"""One prediction as a whole: whether it can be relied on, and its beats against the label's."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from rppgkit.core.predictions import Prediction, Waves, covered
from rppgkit.core.signals.beats import crest_beats
from rppgkit.core.signals.filters import summed
from rppgkit.core.signals.variability import Variability, sensed_breaths_per_minute, variability
from rppgkit.evaluation.scoring.reliability import Piece, judge, pieces_of
from rppgkit.evaluation.scoring.windows import NO_LABEL, SCORED, WindowScore


@dataclass(frozen=True)
class RecordingScore:
    """`estimated` and `labelled` are of the same stretch of time."""

    method: str
    dataset: str
    recording: str
    quality: float
    reliable: bool
    estimated: Variability
    labelled: Variability


def score_recording(
    prediction: Prediction, rows: list[WindowScore]
) -> tuple[list[WindowScore], RecordingScore | None]:
    """The rows with their quality, and the recording's own score if any of them has a rate."""
    rated = [index for index, row in enumerate(rows) if np.isfinite(row.estimate_bpm)]
    pieces = pieces_of(prediction)
    if not (rated and pieces):
        return rows, None
    spans_s = np.array([(rows[at].start_s, rows[at].start_s + rows[at].duration_s) for at in rated])
    verdict = judge(pieces, spans_s, np.array([rows[at].estimate_bpm for at in rated]))
    rows = rows.copy()
    for at, quality, is_reliable in zip(rated, verdict.qualities, verdict.is_reliable, strict=True):
        rows[at] = replace(rows[at], quality=float(quality), reliable=bool(is_reliable))
    if not any(row.status in (SCORED, NO_LABEL) for row in rows):
        return rows, None
    labelled = Variability()
    if verdict.longest and verdict.variability != labelled:
        labelled = _of_label(prediction, verdict.longest[0])
    return rows, RecordingScore(
        prediction.method,
        prediction.dataset,
        prediction.recording,
        verdict.quality,
        not verdict.doubts,
        verdict.variability,
        labelled,
    )


def _of_label(prediction: Prediction, piece: Piece) -> Variability:
    """A heart-rate monitor has no beats, and a pseudo label's are no reference."""
    fs_hz, source = prediction.fs_hz, prediction.label_source
    during = slice(round(piece.start_s * fs_hz), round(piece.end_s * fs_hz))
    has_gap = covered(prediction.unlabelled, len(prediction.label))[during].any()
    figures = Variability()
    if source in ("contact", "ecg", "intervals") and not has_gap:
        label = summed(prediction.label, prediction.is_derivative)[during]
        figures = _contact_figures(label.astype(float).tobytes(), fs_hz, source != "contact")
    if prediction.breathing is None:
        return figures
    sensed = sensed_breaths_per_minute(prediction.breathing[during], fs_hz)
    return replace(figures, breaths_per_minute=sensed)


@lru_cache(256)
def _contact_figures(wave: bytes, fs_hz: float, is_drawn: bool) -> Variability:
    """Cached, since every method of a run has the same labels."""
    label = np.frombuffer(wave)
    beats = crest_beats(label, fs_hz) if is_drawn else Piece(0, Waves(label), fs_hz).beats()
    return variability(beats, len(label) / fs_hz, is_contact=True)
