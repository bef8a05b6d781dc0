"""Comparing the results of several runs."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from rppgkit.core.errors import InputError, offer_choices
from rppgkit.core.files.output_folder import OutputFolder
from rppgkit.core.files.table_reader import plain_name
from rppgkit.core.plugins import load_plugins
from rppgkit.evaluation.comparison.records import Question
from rppgkit.evaluation.comparison.report import Comparison
from rppgkit.evaluation.comparison.sections import compare_entries
from rppgkit.evaluation.metrics import METRICS
from rppgkit.evaluation.protocols import PROTOCOLS, Protocol
from rppgkit.evaluation.reports.score_tables import scoring_teacher
from rppgkit.runs.contenders import entries_of
from rppgkit.runs.pyvhr_tables import load_table, scoring_tool, table_notes
from rppgkit.runs.record import Run, load_scores
from rppgkit.runs.scoring import evaluate
from rppgkit.runs.sweep_record import SWEEP_FILE, load_sweep

_RECORD = "comparison.json"
# How a run warns that it was tested on its training data. The first release wrote the second.
_LEAK = re.compile("makes the scores look too good|flatters the scores")

Source = str | os.PathLike[str] | Run


def compare(
    runs: Source | Iterable[Source],
    *,
    metric: str = "MAE",
    pair_by: str = "recording",
    by: str | Sequence[str] = (),
    alpha: float = 0.05,
    protocol: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Test which methods differ.

    Args:
        runs: Run folders, sweep folders, `Run`s, or pyVHR's .h5 tables of results.
        metric: The metric to compare.
        pair_by: The unit of the tests: "recording", "subject" or "dataset".
        by: The conditions to break the scores down by, such as skin type.
        alpha: The level of significance.
        protocol: A protocol under which all runs are first scored again.
        out: A folder for the report, tables and plots. Without it, nothing is written.

    Returns:
        The rankings and the tests.
    """
    load_plugins()
    conditions = tuple(plain_name(name) for name in ([by] if isinstance(by, str) else by))
    question = Question(METRICS.spelling(metric), pair_by.lower(), conditions, alpha)
    folder = Path(out) if out else None
    if folder:
        claim_comparison(folder)
    found, problems = _gather([runs] if isinstance(runs, str | os.PathLike | Run) else list(runs))
    if protocol:
        found = _all_rescored(found, _protocol_for(found, protocol))
    comparison = compare_runs(found, question, problems)
    if not comparison.sections:
        names = ", ".join(
            dict.fromkeys(f"{e.contender} on {e.dataset}" for e in comparison.entries)
        )
        raise InputError(
            f"There is nothing to compare: no two methods have scores on "
            f"{'every' if pair_by == 'dataset' else 'the same'} dataset ({names or 'no labels'}). "
            "Give runs that share their test data."
        )
    if not any(section.units for section in comparison.sections):
        raise InputError(" ".join(["Nothing can be paired.", *comparison.sections[0].notes]))
    return write_comparison(comparison, folder) if folder else comparison


def compare_runs(runs: Sequence[Run], question: Question, problems: Sequence[str]) -> Comparison:
    _refuse_mixtures(runs)
    entries, protocol = entries_of(runs), runs[0].protocol
    if any(run.protocol != protocol for run in runs):
        protocol = _common_part(protocol)
    known = {name for e in entries for own in e.conditions.values() for name in own}
    for name in set(question.conditions) - known:
        remedy = offer_choices(name, sorted(known)) if known else "These recordings have none."
        raise InputError(f"No recording has the condition '{name}'. {remedy}")
    notes = table_notes(runs)
    if teacher := scoring_teacher(runs[0].summary):
        notes.append(f"The labels are {teacher}'s estimate: agreement with them is not accuracy.")
    leaks = (w for run in runs for w in run.summary["warnings"] if _LEAK.search(w))
    sections = compare_entries(entries, protocol, question)
    return Comparison(
        protocol, question, sections, entries, [*notes, *dict.fromkeys(leaks)], list(problems)
    )


def claim_comparison(folder: Path) -> None:
    OutputFolder(folder, "compare").claim([_RECORD, "report.html"])


def write_comparison(comparison: Comparison, folder: Path) -> Comparison:
    record = json.dumps(comparison.summary(), indent=2).encode()
    OutputFolder(folder, "compare").replace({_RECORD: record, **comparison.files()})
    return replace(comparison, folder=folder)


def _gather(sources: Sequence[Source]) -> tuple[list[Run], list[str]]:
    runs: dict[object, Run] = {}
    problems: list[str] = []
    # pyVHR's tables come last, to take their datasets' names from the others.
    for source in sorted(sources, key=_is_file):
        if isinstance(source, Run):
            found = [source]
        elif _is_file(source):
            found = [load_table(Path(source), list(runs.values()))]
        elif Path(source, SWEEP_FILE).is_file():
            sweep = load_sweep(Path(source))
            found, problems = sweep.scores(), problems + sweep.problems
        else:
            found = [load_scores(Path(source))]
        runs |= {run.folder.resolve() if run.folder else id(run): run for run in found}
    if not runs:
        raise InputError("There is no finished run to compare. Give the folders of runs or sweeps.")
    return list(runs.values()), problems


def _is_file(source: Source) -> bool:
    return not isinstance(source, Run) and Path(source).is_file()


def _protocol_for(runs: Sequence[Run], name: str) -> Protocol:
    """pyVHR's tables have no waves to score again, so the runs take their windows."""
    protocol = PROTOCOLS[name]
    if table := next(filter(scoring_tool, runs), None):
        protocol = replace(protocol, window_s=table.protocol.window_s)
        if _common_part(protocol) != table.protocol:
            raise InputError(
                f"{table.folder}: a table of pyVHR has heart rates but no waveforms, so it cannot "
                f"be scored under {name}. Give --protocol pyvhr or pyvhr-clustering."
            )
    return protocol


def _common_part(protocol: Protocol) -> Protocol:
    """Clustering is a way to estimate. It changes neither the windows nor the ground truth."""
    if protocol.name != "pyvhr-clustering":
        return protocol
    return replace(protocol, name="pyvhr", clusters_regions=False)


def _all_rescored(runs: Sequence[Run], wanted: Protocol) -> list[Run]:
    """If one run has to fall back to pyvhr-whole, all do, unless another has pyVHR's own scores."""
    scored = [_rescored(run, wanted) for run in runs]
    fallback = next((run.protocol for run in scored if not run.protocol.reads_as_pyvhr), None)
    if fallback and wanted.reads_as_pyvhr and not any(run.protocol.reads_as_pyvhr for run in runs):
        return [_rescored(run, fallback) for run in scored]
    return scored


def _rescored(run: Run, own: Protocol) -> Run:
    if run.folder is None:
        raise InputError("A run that was not saved cannot be scored again. Give evaluate an out.")
    if run.protocol == own or scoring_tool(run):
        return run
    scored = evaluate(
        run.folder, protocol=own.name, window_s=own.window_s or 0, rate_method=own.rate_method
    )
    return replace(scored, folder=run.folder, predictions=())


def _remedy(*pair: Run) -> str:
    tables = sum(bool(scoring_tool(run)) for run in pair)
    if tables == len(pair):
        return "Leave one of the tables out."
    if any(
        run.protocol.name.startswith("pyvhr") and not run.protocol.reads_as_pyvhr for run in pair
    ):
        return (
            "Under pyvhr a method runs on each window, which needs the colours, and one run did "
            "not keep them. Run its experiment again with INFERENCE.PROTOCOL=pyvhr"
            + ("." if tables else ", or give --protocol pyvhr-whole.")
        )
    if tables:
        return "--protocol pyvhr scores the runs again, with the table's windows."
    return "--protocol scores all runs again under one."


def _refuse_mixtures(runs: Sequence[Run]) -> None:
    first = runs[0]
    for run in runs:
        own, theirs = (asdict(_common_part(one.protocol)) for one in (run, first))
        if differing := [key for key in own if own[key] != theirs[key]]:
            raise InputError(
                f"{first.folder or 'One run'} was scored under the protocol "
                f"{first.protocol.describe()}, and {run.folder or 'another'} under "
                f"{run.protocol.describe()}. They differ in {', '.join(differing)}, so their "
                f"scores cannot be compared. {_remedy(first, run)}"
            )
    by_teacher = {scoring_teacher(run.summary): run for run in runs}
    if len(by_teacher) > 1:
        (one, kind), (other, other_kind) = [
            (run.folder, f"pseudo labels from {teacher}" if teacher else "a sensor")
            for teacher, run in by_teacher.items()
        ][:2]
        raise InputError(
            f"{one} was scored against {kind}, and {other} against {other_kind}. Leave one out."
        )
