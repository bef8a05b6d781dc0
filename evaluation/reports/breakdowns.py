"""Each method's MAE under each value of a condition, and in each range of heart rates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rppgkit.core.names import natural_key
from rppgkit.core.predictions import Prediction
from rppgkit.evaluation.comparison.breakdown import is_category
from rppgkit.evaluation.metrics import metric_value
from rppgkit.evaluation.results import Evaluation
from rppgkit.evaluation.scoring.windows import WindowScore

Key = tuple[str, str]

_RATE_EDGES_BPM = (60, 80, 100, 120)
_RATE_RANGES = ("under 60", "60 to 80", "80 to 100", "100 to 120", "120 and over")


def breakdowns(evaluation: Evaluation, predictions: Sequence[Prediction]) -> list[dict[str, Any]]:
    """A level's `members` are its recordings, numbered in the order of their first predictions."""
    recordings = {(p.dataset, p.recording): p for p in predictions}
    numbers = {key: number for number, key in enumerate(recordings)}
    scored = [evaluation.scored_windows(result) for result in evaluation.results]
    labels_bpm = defaultdict(list)
    for window in (window for own in scored for window in own):
        labels_bpm[window.dataset, window.recording].append(window.label_bpm)
    conditions: dict[str, dict[Key, str]] = defaultdict(dict)
    for key in labels_bpm:
        for name, value in recordings[key].conditions.items():
            if value:
                conditions[name][key] = value
    tables = [
        (name, values, sorted(set(values.values()), key=natural_key))
        for name, values in conditions.items()
        if is_category(list(values.values()))
    ]
    ranges = {
        key: _RATE_RANGES[np.searchsorted(_RATE_EDGES_BPM, np.mean(own), side="right")]
        for key, own in labels_bpm.items()
    }
    if len(found := [name for name in _RATE_RANGES if name in ranges.values()]) > 1:
        tables.append(("Heart rate (bpm)", ranges, found))
    return [
        {
            "name": name,
            "levels": [
                {
                    "value": level,
                    "members": [numbers[key] for key, value in values.items() if value == level],
                    "errors": [_mae(own, values, level, evaluation) for own in scored],
                }
                for level in levels
            ],
        }
        for name, values, levels in tables
    ]


def _mae(
    windows: Sequence[WindowScore], values: Mapping[Key, str], level: str, evaluation: Evaluation
) -> float | None:
    own = [w for w in windows if values.get((w.dataset, w.recording)) == level]
    return metric_value("MAE", own, evaluation.protocol) if own else None
