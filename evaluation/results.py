"""Gathering window scores into one result for each method and dataset."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from evaluation.metrics import METRICS, Score, heading
from evaluation.protocols import Protocol
from evaluation.windows import SCORED, WindowScore, score_windows
from rppg_core.predictions import Prediction, Skipped


@dataclass(frozen=True)
class Result:
    """`recordings` counts those with a scored window, and `skipped` all the others."""

    method: str
    dataset: str
    recordings: int
    skipped: int
    windows: int
    windows_left_out: int
    bin_width_bpm: float | None
    metrics: dict[str, Score]


@dataclass(frozen=True)
class Evaluation:
    protocol: Protocol
    results: list[Result]
    windows: list[WindowScore]
    skipped: list[Skipped]

    def scored_windows(self, result: Result) -> list[WindowScore]:
        return [w for w in _of(result.method, result.dataset, self.windows) if w.status == SCORED]


def evaluate_predictions(
    predictions: Sequence[Prediction],
    skipped: Sequence[Skipped],
    protocol: Protocol,
    metric_names: Iterable[str],
) -> Evaluation:
    skipped = list(skipped)
    windows = []
    for prediction in predictions:
        rows = list(score_windows(prediction, protocol))
        windows += rows
        if all(row.status != SCORED for row in rows):
            reason = f"no window can be scored ({rows[0].status}). Check the video and its label."
            skipped.append(
                Skipped(prediction.dataset, prediction.recording, reason, prediction.method)
            )
    tried: list[Prediction | Skipped] = [*predictions, *skipped]
    groups = dict.fromkeys((entry.method, entry.dataset) for entry in tried if entry.method)
    results = [_result(*group, windows, skipped, tuple(metric_names)) for group in groups]
    return Evaluation(protocol, results, windows, skipped)


def _of(method: str, dataset: str, windows: Iterable[WindowScore]) -> list[WindowScore]:
    return [window for window in windows if (window.method, window.dataset) == (method, dataset)]


def _result(
    method: str,
    dataset: str,
    all_windows: list[WindowScore],
    skipped: list[Skipped],
    metric_names: tuple[str, ...],
) -> Result:
    windows = _of(method, dataset, all_windows)
    scored = [window for window in windows if window.status == SCORED]
    bin_widths = [w.bin_width_bpm for w in scored if np.isfinite(w.bin_width_bpm)]
    return Result(
        method,
        dataset,
        recordings=len({window.recording for window in scored}),
        skipped=sum(s.dataset == dataset and s.method in ("", method) for s in skipped),
        windows=len(scored),
        windows_left_out=len(windows) - len(scored),
        bin_width_bpm=max(bin_widths, default=None),
        metrics={name: METRICS[name].compute(scored) for name in metric_names},
    )


def results_table(results: Sequence[Result], decimals: int = 2) -> list[list[str]]:
    """A heading row and a row for each result, as the terminal and the report show them."""
    names = list(results[0].metrics)
    table = [["Method", "Recordings", "Skipped", *map(heading, names)]]
    for result in results:
        scores = (result.metrics[name].text(decimals) for name in names)
        table.append([result.method, str(result.recordings), str(result.skipped), *scores])
    return table


def results_notes(results: Sequence[Result]) -> list[str]:
    """What a reader of the table has to know."""
    notes = ["± is the standard error over windows."]
    if bin_width_bpm := max(result.bin_width_bpm or 0 for result in results):
        notes.append(f"Rates fall on spectral bins up to {bin_width_bpm:.2f} bpm apart.")
    if left_out := [f"{r.method} {r.windows_left_out}" for r in results if r.windows_left_out]:
        notes.append(f"Windows left out as short, frozen, flat or NaN: {', '.join(left_out)}.")
    return notes
