"""Run many experiments from one file, and compare them."""

import argparse
import sys
from collections import Counter
from typing import TYPE_CHECKING

from rppgkit.commands.output import print_comparison, print_json, print_table

if TYPE_CHECKING:
    from rppgkit.runs.sweep_record import Sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a config with a section SWEEP")
    add(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="override a key or an axis, as in TRAIN.EPOCHS=2 or SWEEP.SEEDS=1,2",
    )
    add("--dry-run", action="store_true", help="show the plan, and check that the data exists")
    add("--out", metavar="DIR", help="the output folder (default: the file's name under LOG.PATH)")
    add(
        "--jobs",
        type=int,
        default=0,
        metavar="N",
        help="the number of jobs to run at once (default: one for each GPU)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.sweeps.running import sweep

    options = {name: getattr(arguments, name) for name in ("out", "jobs", "scheduler", "dry_run")}
    result = sweep(arguments.file, arguments.overrides, **options)
    if arguments.json:
        print_json({**result.summary, "comparisons": [c.summary() for c in result.comparisons]})
    else:
        if arguments.dry_run:
            _print_plan(result)
        for comparison in result.comparisons:
            print_comparison(comparison)
        _print_counts(result, arguments.dry_run)
    failed = [cell for cell in result.summary["cells"] if cell["status"] == "failed"]
    if not failed:
        return 0
    _print_failures(failed)
    return 2 if all(cell["bad_input"] for cell in failed) else 1


def _print_plan(result: "Sweep") -> None:
    head, *rows = result.table()
    shown = [
        at
        for at in range(head.index("status") + 1)
        if any(row[at] not in ("", None) for row in rows)
    ]
    cells = [["" if row[at] is None else str(row[at]) for at in shown] for row in (head, *rows)]
    print_table(cells, n_left=len(shown))


def _print_counts(result: "Sweep", is_plan: bool) -> None:
    from rppgkit.core.names import abridged, counted

    summary = result.summary
    statuses = Counter(cell["status"] for cell in summary["cells"])
    kinds = Counter(job["kind"] for job in summary["jobs"])
    work = ", ".join(f"{n} to {kind}" for kind, n in kinds.items())
    print(
        f"\n{counted(len(summary['cells']), 'cell')}: "
        f"{', '.join(f'{n} {s}' for s, n in statuses.items())}."
    )
    print(f"Jobs {'to do' if is_plan else 'this time'}: {work or 'none'}.")
    if pairs := list(dict.fromkeys(f"{c['train']} to {c['test']}" for c in summary["left_out"])):
        n_cells = counted(len(summary["left_out"]), "cell")
        print(
            f"Cells left out because they would test on training subjects: {n_cells} "
            f"({abridged(pairs)})."
        )
    if summary.get("missing_data"):
        print("Data is missing, as the warnings say. The cells that need it would fail.")
    if not is_plan:
        print(f"Every cell's scores: {result.folder / 'results.csv'}")


def _print_failures(failed: list[dict]) -> None:
    """Cells that fail for one reason, such as a missing dataset, make one entry."""
    from rppgkit.core.names import counted
    from rppgkit.runs.sweep_record import describe

    by_reason: dict[str, list[str]] = {}
    for cell in failed:
        by_reason.setdefault(cell["error"], []).append(describe(cell))
    lines = [f"error: {counted(len(failed), 'cell')} failed. A rerun tries only those again."]
    for reason, names in by_reason.items():
        others = f" (and {len(names) - 1} more)" * (len(names) > 1)
        lines.append(f"- {names[0]}{others}: {reason}")
    print("\n".join(lines), file=sys.stderr)
