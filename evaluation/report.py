"""report.html: one file that needs nothing else to be read."""

import base64
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2

from evaluation.plots import AgreementPlots
from evaluation.results import Evaluation, results_notes, results_table
from evaluation.windows import SCORED
from rppg_core.names import file_safe

_WORST_SHOWN = 10


def draw_plots(evaluation: Evaluation) -> dict[str, bytes]:
    """Both plots of each result, by file name."""
    figure = AgreementPlots()
    plots = {}
    for result in evaluation.results:
        if windows := evaluation.scored_windows(result):
            name = file_safe(result.method)
            plots[f"{name}_scatter.png"] = figure.scatter(windows, result.method)
            plots[f"{name}_bland_altman.png"] = figure.bland_altman(windows, result.method)
    return plots


def render_report(
    evaluation: Evaluation, summary: Mapping[str, Any], plots: Mapping[str, bytes], config_yaml: str
) -> bytes:
    source = files("evaluation").joinpath("report.html.j2").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    scored = [window for window in evaluation.windows if window.status == SCORED]
    page = environment.from_string(source).render(
        datasets=", ".join(dict.fromkeys(result.dataset for result in evaluation.results)),
        protocol=evaluation.protocol,
        table=results_table(evaluation.results),
        notes=results_notes(evaluation.results),
        skipped=evaluation.skipped,
        worst=sorted(scored, key=lambda w: -abs(w.estimate_bpm - w.label_bpm))[:_WORST_SHOWN],
        plots={name: base64.b64encode(content).decode() for name, content in plots.items()},
        summary=summary,
        config_yaml=config_yaml,
    )
    return page.encode(errors="replace")
