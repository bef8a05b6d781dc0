"""Gathering window scores into one result for each method and dataset."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rppgkit.core.predictions import Prediction, Skipped
from rppgkit.evaluation.metrics import METRICS, Score, score
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.pyvhr.reading import RunWindow, score_as_pyvhr
from rppgkit.evaluation.scoring.action_units import UnitScores, score_action_units
from rppgkit.evaluation.scoring.cautions import Cautions
from rppgkit.evaluation.scoring.coverage import (
    MeasureScore,
    Reliability,
    measure_scores,
    reliability,
)
from rppgkit.evaluation.scoring.recordings import RecordingScore, score_recording
from rppgkit.evaluation.scoring.windows import (
    NO_LABEL,
    SCORED,
    WindowScore,
    score_breathing,
    score_windows,
)

_Scores = tuple[list[WindowScore], RecordingScore | None]


@dataclass(frozen=True)
class Result:
    """`recordings` counts those with a scored window, and `skipped` those that failed.

    `unlabelled` has the median rate of each recording that has no label to be scored against.
    `label_source` is "pseudo" where the scores are against a teacher and not against a sensor.
    `respiration` scores breaths a minute as this scores beats. `variability` has the error of each
    measure that is taken from the beats.
    """

    method: str
    dataset: str
    recordings: int
    skipped: int
    windows: int
    windows_left_out: int
    bin_width_bpm: float | None
    metrics: dict[str, Score]
    label_source: str = "contact"
    respiration: "Result | None" = None
    action_units: UnitScores | None = None
    unlabelled: dict[str, float] = dataclasses.field(default_factory=dict)
    reliable: Reliability = Reliability()
    variability: dict[str, MeasureScore] = dataclasses.field(default_factory=dict)

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "Result":
        parts: dict[str, Any] = {
            "metrics": {name: Score(**figures) for name, figures in entry["metrics"].items()},
            "respiration": entry["respiration"] and cls.from_json(entry["respiration"]),
            "reliable": Reliability(**entry["reliable"]),
            "variability": {name: MeasureScore(**f) for name, f in entry["variability"].items()},
        }
        return cls(**(entry | parts))


@dataclass(frozen=True)
class Evaluation:
    protocol: Protocol
    results: list[Result]
    windows: list[WindowScore]
    breathing_windows: list[WindowScore]
    recordings: list[RecordingScore]
    skipped: list[Skipped]
    warnings: list[str] = dataclasses.field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not any(result.recordings or result.unlabelled for result in self.results)

    def scored_windows(self, result: Result) -> list[WindowScore]:
        return [w for w in _of(result.method, result.dataset, self.windows) if w.status == SCORED]


class Scorer:
    """Scores each prediction once, so that some can be scored while others are still being made.

    pyVHR's protocols need `run_window` for the predictions of unsupervised methods.
    """

    def __init__(self, protocol: Protocol, run_window: RunWindow | None = None) -> None:
        self.protocol, self._run_window = protocol, run_window
        self.cautions = Cautions(protocol)
        # With its prediction, whose id could otherwise pass to another.
        self._known: dict[int, tuple[Prediction, _Scores]] = {}

    def __call__(self, prediction: Prediction) -> _Scores:
        if id(prediction) not in self._known:
            self._known[id(prediction)] = prediction, self._scores(prediction)
        return self._known[id(prediction)][1]

    def _scores(self, prediction: Prediction) -> _Scores:
        if self.protocol.reads_as_pyvhr:
            rows = score_as_pyvhr(prediction, self.protocol, self._run_window)
        else:
            rows = list(score_windows(prediction, self.protocol))
        rows, recording = score_recording(prediction, rows, self.protocol.reads_as_pyvhr)
        self.cautions.check(prediction, rows)
        return rows, recording


def evaluate_predictions(
    predictions: Sequence[Prediction],
    skipped: Sequence[Skipped],
    protocol: Protocol,
    metric_names: Sequence[str],
    scorer: Scorer | None = None,
) -> Evaluation:
    """A `scorer` that is given must have the same protocol, and have scored no others."""
    skipped, scorer = list(skipped), scorer or Scorer(protocol)
    # A recording's methods come one after another, since they share its label's and skin's beats.
    for prediction in sorted(predictions, key=lambda p: (p.dataset, p.recording)):
        scorer(prediction)
    windows, breathing, recordings = [], [], []
    for prediction in predictions:
        rows, recording = scorer(prediction)
        windows += rows
        recordings += [recording] if recording else []
        breathing += list(score_breathing(prediction, protocol))
        if all(row.status not in (SCORED, NO_LABEL) for row in rows):
            reason = f"no window can be scored ({rows[0].status}). Check the video and its label."
            skipped.append(
                Skipped(prediction.dataset, prediction.recording, reason, prediction.method)
            )
    tried: list[Prediction | Skipped] = [*predictions, *skipped]
    results = []
    for group in dict.fromkeys((entry.method, entry.dataset) for entry in tried if entry.method):
        method, dataset = group
        n_skipped = sum(
            s.dataset == dataset and s.method in ("", method) and not s.split for s in skipped
        )
        result = _result(*group, _of(*group, windows), n_skipped, metric_names, protocol)
        own = [r for r in recordings if (r.method, r.dataset) == group]
        scored = [window for window in _of(*group, windows) if window.status == SCORED]
        result = dataclasses.replace(
            result, reliable=reliability(scored, own), variability=measure_scores(own)
        )
        if breaths := _of(*group, breathing):
            respiration = _result(*group, breaths, n_skipped, metric_names, protocol)
            result = dataclasses.replace(result, respiration=respiration)
        members = [p for p in predictions if (p.method, p.dataset) == group]
        if units := [p.others["action_units"] for p in members if "action_units" in p.others]:
            result = dataclasses.replace(result, action_units=score_action_units(units))
        results.append(result)
    return Evaluation(
        protocol, results, windows, breathing, recordings, skipped, scorer.cautions.warnings()
    )


def evaluation_of_windows(
    windows: list[WindowScore], skipped: list[Skipped], protocol: Protocol
) -> Evaluation:
    """Where another tool has read the rates, and kept no waves."""
    results = []
    for group in dict.fromkeys((window.method, window.dataset) for window in windows):
        n_skipped = sum((entry.method, entry.dataset) == group for entry in skipped)
        results.append(_result(*group, _of(*group, windows), n_skipped, list(METRICS), protocol))
    return Evaluation(protocol, results, windows, [], [], skipped)


def _of(method: str, dataset: str, windows: Iterable[WindowScore]) -> list[WindowScore]:
    return [window for window in windows if (window.method, window.dataset) == (method, dataset)]


def _result(
    method: str,
    dataset: str,
    windows: list[WindowScore],
    n_skipped: int,
    metric_names: Sequence[str],
    protocol: Protocol,
) -> Result:
    scored = [window for window in windows if window.status == SCORED]
    bin_widths = [w.bin_width_bpm for w in scored if np.isfinite(w.bin_width_bpm)]
    rates_bpm: dict[str, list[float]] = {}
    for window in windows:
        if window.status == NO_LABEL:
            rates_bpm.setdefault(window.recording, []).append(window.estimate_bpm)
    return Result(
        method,
        dataset,
        recordings=len({window.recording for window in scored}),
        skipped=n_skipped,
        windows=len(scored),
        windows_left_out=sum(window.status not in (SCORED, NO_LABEL) for window in windows),
        bin_width_bpm=max(bin_widths, default=None),
        metrics={name: score(name, scored, protocol) for name in metric_names},
        label_source=(scored or windows)[0].label_source if windows else "contact",
        unlabelled={name: float(np.median(rates)) for name, rates in rates_bpm.items()},
    )
