"""Which results of several runs are one contender's, and what each is called."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rppgkit.core.errors import InputError
from rppgkit.core.names import digest
from rppgkit.evaluation.comparison.entries import Entry
from rppgkit.evaluation.scoring.windows import SCORED
from rppgkit.runs.pyvhr_tables import scoring_tool
from rppgkit.runs.record import Run
from rppgkit.unsupervised_methods.registry import METHODS

# What a config may differ in, and still be a repeat or a fold of the same experiment.
_REPEATS = re.compile(rb"(?m)^(SEED|  INDEX|      KEEP|  OUTPUT_SAVE_DIR|  PATH): .*$")
_NO_CONDITIONS = ["dataset", "recording", "subject", "label_source"]


@dataclass(frozen=True)
class _Result:
    """`traits` tell results of one method apart. Equal `experiment`s differ in seed or fold."""

    run: Run
    place: str
    figures: dict[str, Any]
    method: str
    dataset: str
    traits: dict[str, str]
    experiment: str


def entries_of(runs: Sequence[Run]) -> list[Entry]:
    places = _places(runs)
    results = [
        _result(run, place, figures)
        for run, place in zip(runs, places, strict=True)
        for figures in run.summary["results"]
        if figures["recordings"]
    ]
    names = _names(results)
    entries = [_entry(result, name) for result, name in zip(results, names, strict=True)]
    # An unsupervised method gives the same under every seed, and a run may be there twice.
    distinct = {
        (
            entry.contender,
            entry.dataset,
            entry.seed,
            result.traits.get("fold"),
            *entry.windows,
        ): entry
        for entry, result in zip(entries, results, strict=True)
    }
    return list(distinct.values())


def _places(runs: Sequence[Run]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart. A cell has its sweep's."""
    paths = []
    for number, run in enumerate(runs, 1):
        parts = (run.folder or Path(f"run {number}")).resolve().parts
        paths.append(parts[:-2] if run.summary["cell"] and parts[-2] == "cells" else parts)
    for depth in range(1, max(map(len, paths)) + 1):
        if len({parts[-depth:] for parts in paths}) == len(set(paths)):
            break
    return ["/".join(parts[-depth:]) for parts in paths]


def _result(run: Run, place: str, figures: dict[str, Any]) -> _Result:
    tool = {"by": scoring_tool(run)}
    if cell := run.summary["cell"]:
        traits = {"trained on": cell["train"], **cell["settings"], "fold": cell["fold"], **tool}
        return _Result(run, place, figures, cell["method"], cell["test"], traits, place)
    training, checkpoint = run.summary["training"], run.summary["tested_checkpoint"]
    traits = tool
    if figures["method"] not in METHODS:
        trained_on = training and "+".join([training["dataset"], *training["more_datasets"]])
        traits |= {"trained on": trained_on or "", "from": Path(checkpoint or "").stem}
    config = run.folder / "config.yaml" if run.folder else None
    settings = _REPEATS.sub(b"", config.read_bytes()) if config and config.is_file() else b""
    experiment = digest(settings.decode(errors="replace")) if settings else place
    return _Result(run, place, figures, figures["method"], figures["dataset"], traits, experiment)


def _names(results: Sequence[_Result]) -> list[str]:
    """The method, with the traits in which its results differ, and then with the folder."""
    values: dict[tuple[str, str], set[str]] = defaultdict(set)
    for result in results:
        for trait, value in result.traits.items():
            values[result.method, trait].add(value)
    # Beside ours, another tool's results say so even where we have no such method.
    for result in results:
        values[result.method, "by"] = {other.traits["by"] for other in results}
    details = [
        [
            f"{trait} {value}"
            for trait, value in result.traits.items()
            if value and trait != "fold" and len(values[result.method, trait]) > 1
        ]
        for result in results
    ]
    places: dict[tuple, dict[str, str]] = defaultdict(dict)
    for result, own in zip(results, details, strict=True):
        places[result.method, result.dataset, *own].setdefault(result.experiment, result.place)
    names = []
    for result, own in zip(results, details, strict=True):
        rivals = places[result.method, result.dataset, *own]
        own = own + [rivals[result.experiment]] * (len(rivals) > 1)
        names.append(f"{result.method} ({', '.join(own)})" if own else result.method)
    return names


def _entry(result: _Result, name: str) -> Entry:
    run, figures = result.run, result.figures
    try:
        table, recordings = run.windows, run.recordings
        is_own = (table.method == figures["method"]) & (table.dataset == figures["dataset"])
        table = table[is_own & (table.status == SCORED)].assign(dataset=result.dataset)
        own = recordings[recordings.dataset == figures["dataset"]].set_index(
            "recording", drop=False
        )
        conditions = own.drop(columns=_NO_CONDITIONS)
        # Runs of the first release have none.
        digests = dict(conditions.pop("video_digest")) if "video_digest" in conditions else {}
    except (ValueError, KeyError, AttributeError, StopIteration) as error:
        raise InputError(
            f"{run.folder}: its tables have been changed, as a spreadsheet does when it saves "
            f"({error}). 'rppgkit evaluate' with --out writes them again."
        ) from error
    windows = defaultdict(list)
    for row in table.itertuples(index=False):
        windows[row.recording].append(row)
    if sum(map(len, windows.values())) != figures["windows"]:
        raise InputError(
            f"{run.folder}: windows.csv does not have the rows that summary.json counts. "
            "'rppgkit evaluate' with --out writes it again."
        )
    is_trained = bool(run.summary["training"] or run.summary["folds"])
    is_seeded = (
        is_trained and figures["method"] not in METHODS and not run.summary["tested_checkpoint"]
    )
    seed = (
        cell["seed"]
        if (cell := run.summary["cell"])
        else run.summary["seed"]
        if is_seeded
        else None
    )
    return Entry(
        name,
        result.dataset,
        seed,
        dict(windows),
        conditions.to_dict("index"),
        figures["skipped"],
        digests,
    )
