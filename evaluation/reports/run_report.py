"""A run's report.html, which needs nothing else to be read, and its figure files."""

from collections.abc import Mapping, Sequence
from typing import Any

from rppgkit.core.predictions import Prediction
from rppgkit.evaluation.agreement import Agreement, shared_ranges
from rppgkit.evaluation.metrics import METRICS, SHAPE_METRICS, heading
from rppgkit.evaluation.reports.breakdowns import breakdowns
from rppgkit.evaluation.reports.packing import packed_json
from rppgkit.evaluation.reports.pages import render_page
from rppgkit.evaluation.reports.recording_views import recording_views
from rppgkit.evaluation.reports.score_tables import further_tables, score_notes, score_tables, title
from rppgkit.evaluation.results import Evaluation, Result


def draw_plots(evaluation: Evaluation, predictions: Sequence[Prediction]) -> dict[str, bytes]:
    """By file name."""
    # matplotlib takes half a second to load, which a run without figure files is spared.
    from rppgkit.evaluation.plots.agreement import agreement_files, coverage_files
    from rppgkit.evaluation.plots.beats import overlaid_beats

    agreements = list(filter(None, _agreements(evaluation)))
    if not agreements:
        return {}
    has_shape = SHAPE_METRICS.keys() & evaluation.results[0].metrics
    beats = overlaid_beats(evaluation, predictions) if has_shape else {}
    return agreement_files(agreements) | coverage_files(agreements) | beats


def render_report(
    evaluation: Evaluation,
    predictions: Sequence[Prediction],
    summary: Mapping[str, Any],
    figures: Mapping[str, bytes],
    config_yaml: str,
    faces: Mapping[str, bytes],
) -> bytes:
    """`figures` are the run's figure files, and `faces` has a JPEG for each recording to show."""
    results, agreements = evaluation.results, _agreements(evaluation)
    recordings, waves = recording_views(evaluation, predictions, faces)
    scored = list(filter(None, agreements))
    data = {
        "band": [60 * edge_hz for edge_hz in evaluation.protocol.band_hz],
        "methods": [_method(*pair) for pair in zip(results, agreements, strict=True)],
        "ranges": shared_ranges(scored) if scored else None,
        "recordings": recordings,
        "breakdowns": breakdowns(evaluation, predictions),
    }
    return render_page(
        "run",
        title=", ".join(dict.fromkeys(result.dataset for result in results)),
        protocol=evaluation.protocol,
        n_methods=len(results),
        n_recordings=len(recordings),
        n_without_waves=sum(not any(t and "bvp" in t for t in r["traces"]) for r in recordings),
        tables=score_tables(results),
        best=_best(results),
        further_tables=further_tables(results),
        notes=score_notes(results, summary),
        skipped=evaluation.skipped,
        is_scored=bool(scored),
        has_breakdowns=bool(data["breakdowns"]),
        figures=figures,
        summary=summary,
        config_yaml=config_yaml,
        data=packed_json(data),
        waves=waves.packed(),
    )


def _agreements(evaluation: Evaluation) -> list[Agreement | None]:
    """One for each result that has a scored window."""
    scored = ((evaluation.scored_windows(result), title(result)) for result in evaluation.results)
    return [Agreement.of(windows, name) if windows else None for windows, name in scored]


def _method(result: Result, agreement: Agreement | None) -> dict[str, Any]:
    return {
        "name": title(result),
        "agreement": agreement
        and {
            "bias": agreement.bias_bpm,
            "limits": agreement.limits_bpm,
            "caption": agreement.describe_bias(),
            "coverage": agreement.coverage_N2.round(3).tolist(),
            "reliable": agreement.reliable_point,
        },
    }


def _best(results: Sequence[Result]) -> set[tuple[str, str]]:
    """The method and the column heading of each metric's best value, where the values differ."""
    best = set()
    for name in results[0].metrics:
        known = ((title(result), result.metrics[name].value) for result in results)
        values = {method: round(value, 2) for method, value in known if value is not None}
        if len(set(values.values())) > 1:
            top = (max if METRICS[name].higher_is_better else min)(values.values())
            best |= {(method, heading(name)) for method, value in values.items() if value == top}
    return best
