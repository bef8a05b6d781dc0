"""Comparing the results of several runs."""

import json
import os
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
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.reports.score_tables import scoring_teacher
from rppgkit.runs.contenders import entries_of
from rppgkit.runs.record import Run, load_scores
from rppgkit.runs.scoring import evaluate
from rppgkit.runs.sweep_record import SWEEP_FILE, load_sweep

_RECORD = "comparison.json"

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
        runs: Run folders, sweep folders or `Run`s.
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
        found = [_rescored(run, protocol) for run in found]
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
    known = {name for e in entries for own in e.conditions.values() for name in own}
    for name in set(question.conditions) - known:
        remedy = offer_choices(name, sorted(known)) if known else "These recordings have none."
        raise InputError(f"No recording has the condition '{name}'. {remedy}")
    notes = []
    if teacher := scoring_teacher(runs[0].summary):
        notes.append(f"The labels are {teacher}'s estimate: agreement with them is not accuracy.")
    leaks = (w for run in runs for w in run.summary["warnings"] if "flatters the scores" in w)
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
    for source in sources:
        if isinstance(source, Run):
            found = [source]
        elif Path(source, SWEEP_FILE).is_file():
            sweep = load_sweep(Path(source))
            found, problems = sweep.scores(), problems + sweep.problems
        else:
            found = [load_scores(Path(source))]
        runs |= {run.folder.resolve() if run.folder else id(run): run for run in found}
    if not runs:
        raise InputError("There is no finished run to compare. Give the folders of runs or sweeps.")
    return list(runs.values()), problems


def _rescored(run: Run, name: str) -> Run:
    if run.folder is None:
        raise InputError("A run that was not saved cannot be scored again. Give evaluate an out.")
    own = PROTOCOLS[name]
    if run.protocol == own:
        return run
    scored = evaluate(
        run.folder, protocol=name, window_s=own.window_s or 0, rate_method=own.rate_method
    )
    return replace(scored, folder=run.folder, predictions=())


def _refuse_mixtures(runs: Sequence[Run]) -> None:
    first = runs[0]
    for run in runs:
        own, theirs = asdict(run.protocol), asdict(first.protocol)
        if differing := [key for key in own if own[key] != theirs[key]]:
            raise InputError(
                f"{first.folder or 'One run'} was scored under the protocol "
                f"{first.protocol.describe()}, and {run.folder or 'another'} under "
                f"{run.protocol.describe()}. They differ in {', '.join(differing)}, so their "
                "scores "
                "cannot be compared. --protocol scores all runs again under one."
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
