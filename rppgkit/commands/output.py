"""Printing results to standard output."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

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
    from evaluation.results import results_notes, results_table

    if as_json:
        print_json(run.summary)
        return
    results = run.results
    print(f"Dataset {results[0].dataset}, protocol {run.protocol.describe()}\n")
    print_table(results_table(results, decimals))
    print("", *results_notes(results), sep="\n")
    if run.folder:
        print(f"Report: {run.folder / 'report.html'}")
