"""Printing results to standard output."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rppgkit.progress import is_main_process

if TYPE_CHECKING:
    from rppgkit.runs import Run


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first column flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        print(first.ljust(widths[0]), *cells, sep="  ")


def print_run(run: "Run", as_json: bool, decimals: int = 2) -> None:
    from evaluation.score_tables import score_notes, score_tables

    if not is_main_process():
        return
    if as_json:
        print_json(run.summary)
        return
    results = run.results
    print(f"Dataset {results[0].dataset}, protocol {run.protocol.describe()}")
    for title, table in score_tables(results, decimals).items():
        print(f"\n{title}" if title else "")
        print_table(table)
    print("", *score_notes(results, run.summary), sep="\n")
    if run.folder:
        print(f"Report: {run.folder / 'report.html'}")
