"""pyVHR's result tables as runs, so that `compare` can set them beside ours."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rppgkit.core.names import abridged
from rppgkit.evaluation.predictions.hdf5 import SavedPredictions
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.pyvhr.datasets import reader_name
from rppgkit.evaluation.pyvhr.tables import read_result_table
from rppgkit.evaluation.results import evaluation_of_windows
from rppgkit.runs.record import Run, make_run

_SCORED_BY, _PYVHR = "scored_by", "pyVHR"


def load_table(path: Path, others: Sequence[Run]) -> Run:
    """Its datasets get our readers' names, unless a sweep among `others` uses pyVHR's own."""
    table = read_result_table(path)
    sets = {cell["test"].casefold(): cell["test"] for r in others if (cell := r.summary["cell"])}

    def ours(dataset: str) -> str:
        return sets.get(dataset.casefold()) or reader_name(dataset)

    evaluation = evaluation_of_windows(
        [replace(window, dataset=ours(window.dataset)) for window in table.windows],
        [replace(skipped, dataset=ours(skipped.dataset)) for skipped in table.skipped],
        replace(PROTOCOLS["pyvhr"], window_s=table.window_s),
    )
    run = make_run(evaluation, SavedPredictions(()), path)
    return replace(run, summary=run.summary | {_SCORED_BY: _PYVHR})


def scoring_tool(run: Run) -> str:
    """The other tool that made these scores. Empty for a run of ours."""
    return run.summary.get(_SCORED_BY, "")


def table_notes(runs: Sequence[Run]) -> list[str]:
    tables = [run.folder.name for run in runs if run.folder and scoring_tool(run)]
    if len(tables) in (0, len(runs)):
        return []
    return [
        f"The rates and the ground truth in {abridged(tables)} are pyVHR's own, and recordings are "
        "matched by name: check that both tools read the same copy of the videos. pyVHR's SNR uses "
        "the ground truth of half a window earlier, so it is lower than ours where the rate varies."
    ]
