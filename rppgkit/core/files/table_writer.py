"""Tables as CSV, Markdown and LaTeX, in each of which a user's text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

# The first row has the headings.
Table = list[list[Any]]

# A spreadsheet runs a cell that starts with one of these. A leading apostrophe keeps it text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    # After a line's end, these would be taken for its options.
    "[": "{[}",
    "*": "{*}",
}


class Formatted(NamedTuple):
    """A number for CSV, and how people are shown it."""

    number: float
    text: str


def as_text(table: Table) -> list[list[str]]:
    return [[_text(value) for value in row] for row in table]


def markdown_bytes(table: Table) -> bytes:
    head, *rows = (
        [re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", cell) for cell in row] for row in as_text(table)
    )
    rule = ["---" if side == "l" else "--:" for side in _sides(table)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows)).encode(
        errors="replace"
    )


def latex_bytes(table: Table) -> bytes:
    """A `tabular` that needs no package."""
    escapes = str.maketrans(_LATEX)
    head, *rows = (" & ".join(c.translate(escapes) for c in row) + r" \\" for row in as_text(table))
    lines = [rf"\begin{{tabular}}{{{_sides(table)}}}", r"\hline", head, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, "\\end{tabular}\n"]).encode(errors="replace")


def _sides(table: Table) -> str:
    columns = zip(*table, strict=True)
    return "".join("l" if all(isinstance(v, str) for v in column) else "r" for column in columns)


def _text(value: object) -> str:
    if isinstance(value, Formatted):
        return value.text
    if isinstance(value, float):
        return f"{round(value, 2) + 0:.2f}"
    return "n/a" if value is None else " ".join(str(value).split())


def csv_bytes(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def original_text(cell: str) -> str:
    """The text that `csv_bytes` was given for this cell."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _cell(value: object) -> object:
    if isinstance(value, Formatted):
        return value.number
    if isinstance(value, float) and math.isnan(value):
        return ""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
