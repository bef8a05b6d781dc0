"""Running a sweep, and comparing its cells."""

import json
import os
import sys
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from rppgkit.core.config.schema import Log
from rppgkit.core.errors import InputError, log
from rppgkit.core.files.output_folder import locked
from rppgkit.core.files.table_writer import csv_bytes
from rppgkit.core.files.writing import write_files
from rppgkit.core.names import counted
from rppgkit.core.plugins import load_plugins
from rppgkit.evaluation.comparison.records import Question
from rppgkit.evaluation.comparison.report import Comparison
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.reports.score_tables import scoring_teacher
from rppgkit.experiment.config.loading import Overrides, override_texts
from rppgkit.runs import sweep_record
from rppgkit.runs.comparison import claim_comparison, compare_runs, write_comparison
from rppgkit.runs.record import Run, load_scores
from rppgkit.runs.sweep_record import Sweep
from rppgkit.sweeps.executors import dask_cluster, local_processes, run_jobs, share_machine
from rppgkit.sweeps.jobs import PREPARE
from rppgkit.sweeps.keys import last_value
from rppgkit.sweeps.matrix import read_matrix
from rppgkit.sweeps.plan import Plan, plan_sweep


def sweep(
    file: str | os.PathLike[str],
    overrides: Overrides = (),
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 0,
    scheduler: str | None = None,
    dry_run: bool = False,
    progress: bool = True,
) -> Sweep:
    """Run the cells of a sweep that are not finished, and compare them all.

    A cell that fails raises nothing: it is in the result's `problems`.

    Args:
        file: A YAML file with a section SWEEP.
        overrides: `KEY=VALUE` strings, or a mapping from dotted keys to values.
        out: The sweep's folder. By default it is a folder under `LOG.PATH`.
        jobs: The number of jobs to run at a time. The default is one for each GPU.
        scheduler: The address of a Dask cluster to run them on.
        dry_run: Plan the cells and look for their data, and run none.
        progress: Whether to show progress bars.
    """
    if jobs < 0 or (jobs and scheduler):
        raise InputError(
            "--jobs must be 1 or more, and cannot be used on a cluster, where the number of "
            "workers sets it."
        )
    load_plugins()
    matrix = read_matrix(Path(file), override_texts(overrides))
    root = last_value(matrix.inherited + matrix.own + matrix.overrides, "LOG.PATH") or Log().path
    folder = Path(out or Path(str(root), Path(file).stem))
    _claim(folder)
    plan = plan_sweep(matrix, folder)
    for warning in plan.warnings:
        log.warning("%s", warning)
    to_do = {job.folder for job in plan.jobs}
    if dry_run:
        planned, missing = _record(plan, folder, to_do), plan.missing_data()
        for reason in missing:
            log.warning("%s", reason)
        return replace(planned, summary={**planned.summary, "missing_data": missing})
    with locked(folder):
        _write(_record(plan, folder, to_do))
        try:
            if plan.jobs:
                _work(plan, to_do, jobs, scheduler, progress)
        finally:
            finished = _write(_record(plan, folder, to_do))
        return replace(finished, comparisons=_compare(finished))


def _claim(folder: Path) -> None:
    claim_comparison(folder)
    is_ours = (folder / sweep_record.SWEEP_FILE).exists()
    for name in ("results.csv", "cells", "models"):
        if (folder / name).exists() and not is_ours:
            raise InputError(
                f"{folder}: its {name} is not from a sweep. Give --out a folder of its own."
            )


def _work(plan: Plan, to_do: set[str], n_jobs: int, scheduler: str | None, progress: bool) -> None:
    if scheduler:
        executor = dask_cluster(scheduler)
    else:
        executor = local_processes(*share_machine(plan.jobs, n_jobs))
    total = len(plan.jobs)
    with executor as submit:
        if progress:
            place = Path(plan.jobs[0].folder).parents[1]
            print(
                f"{counted(total, 'job')} to do. Each writes a log.txt below {place}.",
                file=sys.stderr,
            )
        for number, (job, failure) in enumerate(run_jobs(plan.jobs, submit), 1):
            to_do.remove(job.folder)
            if failure:
                plan.failures[job.folder] = failure
            if progress:
                ending = " FAILED" if failure and job.kind != PREPARE else ""
                print(f"[{number}/{total}] {job.kind}{ending}: {job.title}", file=sys.stderr)


def _record(plan: Plan, folder: Path, to_do: Collection[str]) -> Sweep:
    cells = []
    for place, cell in plan.cells.items():
        failure = plan.failures.get(place)
        status = (
            sweep_record.FAILED
            if failure
            else sweep_record.TO_DO
            if place in to_do
            else sweep_record.DONE
        )
        result: dict[str, Any] = {"recordings": None, "skipped": None, "metrics": {}}
        if status == sweep_record.DONE:
            result = {key: load_scores(Path(place)).summary["results"][0][key] for key in result}
        cells.append(
            {
                **cell.labels(),
                "folder": f"cells/{Path(place).name}",
                "status": status,
                "error": failure and failure.message,
                "bad_input": bool(failure and failure.is_bad_input),
                **result,
            }
        )
    summary = {
        "format": sweep_record.FORMAT_VERSION,
        "cells": cells,
        "left_out": [cell.labels() for cell in plan.left_out],
        "jobs": [{"kind": job.kind, "title": job.title} for job in plan.jobs],
        "warnings": plan.warnings,
    }
    return Sweep(folder, summary)


def _write(sweep: Sweep) -> Sweep:
    head, *rows = sweep.table()
    write_files(
        {
            sweep.folder / sweep_record.SWEEP_FILE: json.dumps(sweep.summary, indent=2).encode(),
            sweep.folder / "results.csv": csv_bytes(head, rows),
        }
    )
    return sweep


def _compare(sweep: Sweep) -> list[Comparison]:
    """Scores under different protocols, or against different kinds of label, never meet."""
    groups: dict[tuple[Protocol, str | None], list[Run]] = {}
    for run in sweep.scores():
        groups.setdefault((run.protocol, scoring_teacher(run.summary)), []).append(run)
    return [
        write_comparison(
            compare_runs(runs, Question(), sweep.problems),
            sweep.folder / f"protocol-{number}" if number > 1 else sweep.folder,
        )
        for number, runs in enumerate(groups.values(), 1)
    ]
