"""Reading text and tables as editors and spreadsheets really save them."""

import codecs
import csv
import re
from dataclasses import dataclass
from pathlib import Path

from rppgkit.core.errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END_OF_FILE_MARK = "\x1a"
UNDECODABLE = "\ufffd"


def read_text(path: Path, code_page: str | None = None) -> str:
    """The file's text with plain line ends.

    Bytes that are not Unicode become `UNDECODABLE`, unless there is a `code_page` to read them in.
    """
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    text = raw.decode(_encoding(raw), errors="replace").replace("\ufeff", "")
    if code_page and UNDECODABLE in text:
        text = raw.decode(code_page, errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path}: this is not a text file. Save it as plain text in UTF-8.")
    return re.sub(r"\r+\n?", "\n", text.rstrip("\0" + _END_OF_FILE_MARK))


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Mostly-ASCII text in UTF-16 has a zero in every other byte.
    head = raw[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


def read_rows(path: Path) -> list[Row]:
    """The filled rows of a table with commas, semicolons, bars or tabs between its cells."""
    rows = [Row(line, _delimited_cells(text)) for line, text in _lines(path)]
    return [row for row in rows if row.cells]


def read_numbers(path: Path) -> list[list[float]]:
    """The equally long rows of a table of numbers, less any title or header above them."""
    table: list[list[float]] = []
    for line, text in _lines(path):
        cells = _numeric_cells(text)
        numbers = [_number(cell) for cell in cells]
        row = [number for number in numbers if number is not None]
        # A row with one bad cell is no title: to skip it would shift all the others up.
        is_title = not table and len(row) <= len(cells) / 2
        if not cells or is_title:
            continue
        if len(row) < len(cells):
            position = numbers.index(None)
            raise InputError(
                f"{path}, line {line}: value {position + 1} is '{cells[position][:30]}', "
                "which is not a number. Correct it, or fetch the file again."
            )
        if table and len(row) != len(table[0]):
            raise InputError(
                f"{path}, line {line}: there are {len(row)} values where the lines above have "
                f"{len(table[0])}. The file may be cut off: fetch it again."
            )
        table.append(row)
    if not table:
        raise InputError(f"{path}: the file is empty or holds no numbers. Fetch it again.")
    return table


def is_comment(line: str) -> bool:
    # A comment has a space after its hash. #DIV/0! is a cell, and must not vanish with its row.
    return bool(re.match(r'\s*(#+(\s|$)|"?sep=|```)', line))


def _lines(path: Path) -> list[tuple[int, str]]:
    lines = enumerate(read_text(path).split("\n"), start=1)
    return [(line, text) for line, text in lines if not is_comment(text)]


def _delimited_cells(text: str) -> list[str]:
    delimiter = next((mark for mark in "\t;|" if mark in text), ",")
    fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    cells = [field.strip() for field in fields]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numeric_cells(text: str) -> list[str]:
    words = text.split()
    # Among spaces, a comma with a digit on each side is a decimal comma.
    has_delimiter = re.search(r'[;|"]|(?<!\d),|,(?!\d)|,\S*,', text)
    if has_delimiter or (len(words) == 1 and "," in text):
        return _delimited_cells(text)
    return words


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None
