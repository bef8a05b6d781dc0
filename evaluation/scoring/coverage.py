"""What is gained by believing only the clear windows, and how well beats were timed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rppgkit.core.signals.variability import MEASURES
from rppgkit.evaluation.metrics import Windows, mean_score, rates_bpm
from rppgkit.evaluation.scoring.recordings import RecordingScore


@dataclass(frozen=True)
class Reliability:
    """How many recordings are reliable, the share of windows that are, and the errors.

    `interval_held` is the share of windows whose 90% interval holds the label's rate, and
    `interval_width_bpm` the intervals' median width.
    """

    recordings: int = 0
    coverage: float | None = None
    mae_bpm: float | None = None
    others_mae_bpm: float | None = None
    interval_held: float | None = None
    interval_width_bpm: float | None = None


@dataclass(frozen=True)
class MeasureScore:
    """The mean absolute error, over the recordings where both video and label give the measure."""

    recordings: int
    mae: float | None
    se: float | None


def reliability(windows: Windows, recordings: Sequence[RecordingScore]) -> Reliability:
    is_reliable = np.array([window.reliable for window in windows], bool)
    errors_bpm = np.abs(np.subtract(*rates_bpm(windows)))
    bounded = [window for window in windows if np.isfinite(window.hr_low_bpm)]
    widths_bpm = [window.hr_high_bpm - window.hr_low_bpm for window in bounded]
    return Reliability(
        sum(recording.reliable for recording in recordings),
        mean_score(is_reliable).value,
        mean_score(errors_bpm[is_reliable]).value,
        mean_score(errors_bpm[~is_reliable]).value,
        mean_score(np.array([w.hr_low_bpm <= w.label_bpm <= w.hr_high_bpm for w in bounded])).value,
        float(np.median(widths_bpm)) if bounded else None,
    )


def error_against_coverage(windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    """The share of windows kept, the reliable and the clearest first, and their MAE."""
    ranked = sorted(windows, key=lambda w: (not w.reliable, -np.nan_to_num(w.quality)))
    counts = np.arange(1, len(ranked) + 1)
    return counts / len(ranked), np.abs(np.subtract(*rates_bpm(ranked))).cumsum() / counts


def measure_scores(recordings: Sequence[RecordingScore]) -> dict[str, MeasureScore]:
    scores = {}
    for name in MEASURES:
        pairs = [(getattr(r.estimated, name), getattr(r.labelled, name)) for r in recordings]
        errors = np.array([abs(a - b) for a, b in pairs if a is not None and b is not None])
        mean = mean_score(errors)
        scores[name] = MeasureScore(len(errors), mean.value, mean.se)
    return scores
