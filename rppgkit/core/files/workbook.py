"""An Excel workbook's sheets as text, so that one reader of tables serves both."""

import csv
import datetime
import io
import warnings
from pathlib import Path
from typing import Any

from rppgkit.core.errors import InputError
from rppgkit.core.files.matlab import explain_damage

_ZIP_MARK = b"PK\x03\x04"
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


def is_workbook(path: Path) -> bool:
    """By its content, since loggers also give Excel's endings to plain text."""
    try:
        with path.open("rb") as file:
            mark = file.read(4)
    except OSError:
        return False
    if path.suffix.lower() in _OTHER_SPREADSHEETS and mark in (_ZIP_MARK, b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this kind of spreadsheet is not read. Save it as .xlsx or CSV.")
    return mark == _ZIP_MARK


def read_sheets(path: Path) -> dict[str, list[str]]:
    """The lines of each visible sheet that holds anything, with tabs between the cells."""
    import openpyxl

    with explain_damage(path, "an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
        content = path.read_bytes()
        book = openpyxl.load_workbook(io.BytesIO(content))
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        formulas = [c for sheet in sheets for row in sheet for c in row if c.data_type == "f"]
        if formulas:
            results = openpyxl.load_workbook(io.BytesIO(content), data_only=True)
            for cell in formulas:
                result = results[cell.parent.title][cell.coordinate]
                if result.value is None and result.data_type == "n":
                    raise InputError(
                        f"{path}: the formula in {cell.coordinate} was saved without its result. "
                        "Open the file in a spreadsheet and save it again."
                    )
                cell.value = result.value
        texts = {sheet.title: _lines(sheet) for sheet in sheets}
    return {title: lines for title, lines in texts.items() if any(map(str.strip, lines))}


def _lines(sheet: Any) -> list[str]:
    rows = [[*map(_text, row)] for row in sheet.iter_rows(min_row=1, min_col=1, values_only=True)]
    for merged in sheet.merged_cells.ranges:  # a cell that spans several rows is meant for each
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    text = io.StringIO()
    # The empty cell at the end keeps a blank row of one column from being written as "".
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows([*row, ""] for row in rows)
    return text.getvalue().split("\n")


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).splitlines())
