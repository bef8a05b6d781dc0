"""report.html: one file that needs nothing else to be read."""

from collections.abc import Mapping, Sequence
from typing import Any

from rppgkit.core.names import file_safe
from rppgkit.core.predictions import Prediction
from rppgkit.evaluation.metrics import SHAPE_METRICS
from rppgkit.evaluation.reports.pages import render_page
from rppgkit.evaluation.reports.score_tables import score_notes, score_tables, title
from rppgkit.evaluation.results import Evaluation
from rppgkit.evaluation.scoring.windows import SCORED

_WORST_SHOWN = 10
_COVERAGE, _BEATS = "error_against_coverage.png", "overlaid_beats.png"


def draw_plots(evaluation: Evaluation, predictions: Sequence[Prediction]) -> dict[str, bytes]:
    """Two plots of each result and those of them all, by file name."""
    # matplotlib takes half a second to load, which a run without plots is spared.
    from rppgkit.evaluation.plots.beats import overlaid_beats
    from rppgkit.evaluation.plots.scores import AgreementPlots, coverage_plot

    figure = AgreementPlots()
    plots, scored = {}, {}
    for result in evaluation.results:
        if windows := evaluation.scored_windows(result):
            name, scored[title(result)] = file_safe(result.method), windows
            plots[f"{name}_scatter.png"] = figure.scatter(windows, title(result))
            plots[f"{name}_bland_altman.png"] = figure.bland_altman(windows, title(result))
    has_shape = SHAPE_METRICS.keys() & evaluation.results[0].metrics
    if has_shape and (beats := overlaid_beats(evaluation, predictions)):
        plots[_BEATS] = beats
    return plots | ({_COVERAGE: coverage_plot(scored)} if scored else {})


def render_report(
    evaluation: Evaluation,
    summary: Mapping[str, Any],
    plots: Mapping[str, bytes],
    curves: Mapping[str, bytes],
    config_yaml: str,
) -> bytes:
    scored = [window for window in evaluation.windows if window.status == SCORED]
    scored.sort(key=lambda window: abs(window.estimate_bpm - window.label_bpm))
    worst = {(window.method, window.recording): window for window in scored}.values()
    return render_page(
        "run",
        title=", ".join(dict.fromkeys(result.dataset for result in evaluation.results)),
        protocol=evaluation.protocol,
        tables=score_tables(evaluation.results),
        notes=score_notes(evaluation.results, summary),
        skipped=evaluation.skipped,
        worst=sorted(worst, key=lambda w: -abs(w.estimate_bpm - w.label_bpm))[:_WORST_SHOWN],
        plots={name: content for name, content in plots.items() if name not in (_COVERAGE, _BEATS)},
        beats={name: content for name, content in plots.items() if name == _BEATS},
        coverage={name: content for name, content in plots.items() if name == _COVERAGE},
        curves=curves,
        summary=summary,
        config_yaml=config_yaml,
    )
