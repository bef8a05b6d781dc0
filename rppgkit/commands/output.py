"""Printing results to standard output."""

import json
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rppgkit.core.progress import is_main_process

if TYPE_CHECKING:
    from rppgkit.evaluation.comparison.report import Comparison
    from rppgkit.runs.record import Run


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]], n_left: int = 1) -> None:
    """The first columns flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            c.ljust(widths[at]) if at < n_left else c.rjust(widths[at]) for at, c in enumerate(row)
        )
        print("  ".join(cells).rstrip())


def print_run(run: "Run", as_json: bool, decimals: int = 2) -> None:
    from rppgkit.evaluation.reports.score_tables import score_notes, score_tables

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


def print_comparison(comparison: "Comparison") -> None:
    from rppgkit.core.files.table_writer import as_text
    from rppgkit.evaluation.comparison.tables import section_tables
    from rppgkit.evaluation.comparison.wording import conclusion
    from rppgkit.evaluation.metrics import heading

    print(f"{heading(comparison.question.metric)}, protocol {comparison.protocol.describe()}\n")
    print_table(table := as_text(comparison.score_table))
    notes = ["± is the standard deviation over seeds."] * any(
        "±" in c for row in table for c in row[1:]
    )
    for note in (*notes, *comparison.notes):
        print(textwrap.fill(note, 100))
    for section in comparison.sections:
        print(f"\n{section.title}")
        if tables := section_tables(section):
            print_table(as_text(tables["ranking"]))
        for text in (" ".join(conclusion(section)), *section.notes):
            print(textwrap.fill(text, 100))
    if comparison.folder:
        print(f"\nReport: {comparison.folder / 'report.html'}")
