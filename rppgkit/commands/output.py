"""Printing results to standard output."""

import json
import textwrap
import unicodedata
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
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        padded = ((c, " " * (width - _width(c))) for c, width in zip(row, widths, strict=True))
        cells = (c + pad if at < n_left else pad + c for at, (c, pad) in enumerate(padded))
        print("  ".join(cells).rstrip())


def _width(text: str) -> int:
    """On a terminal, a Chinese character takes two columns and a combining accent none."""
    letters = (letter for letter in text if unicodedata.category(letter) != "Mn")
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)


def print_run(run: "Run", as_json: bool, decimals: int = 2) -> None:
    from rppgkit.evaluation.reports.score_tables import further_tables, score_notes, score_tables

    if not is_main_process():
        return
    if as_json:
        print_json(run.summary)
        return
    results = run.results
    print(f"Dataset {results[0].dataset}, protocol {run.protocol.describe()}")
    # A report holds the further tables, so they are printed only where none was written.
    further = {} if run.folder else further_tables(results)
    for title, table in (score_tables(results, decimals) | further).items():
        print(f"\n{title}" if title else "")
        print_table(table)
    print("", *score_notes(results, run.summary), sep="\n")
    if run.folder:
        print(f"Report, with each recording and more scores: {run.folder / 'report.html'}")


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
