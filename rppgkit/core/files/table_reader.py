"""Reading a table by the names of its columns, as spreadsheets and loggers really save it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rppgkit.core.errors import InputError, NoHeaderError
from rppgkit.core.files.text import Row, is_comment, read_text
from rppgkit.core.files.workbook import is_workbook, read_sheets
from rppgkit.core.names import abridged, counted

# None stands for runs of spaces.
DELIMITERS = ("\t", ";", ",", "|", None)
_MOST_TITLE_LINES = 100
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+")


@dataclass(frozen=True)
class Table:
    """Every row has a cell for each heading."""

    path: Path
    headings: list[str]
    rows: list[Row]

    def column(self, name: re.Pattern[str]) -> int | None:
        """The one column whose `plain_name` matches."""
        found = [i for i, text in enumerate(self.headings) if name.fullmatch(plain_name(text))]
        if len(found) > 1:
            names = " and ".join(f"'{self.headings[index]}'" for index in found)
            raise InputError(f"{self.path}: the columns {names} mean the same. Keep one.")
        return found[0] if found else None

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def numbers(self, column: int) -> np.ndarray:
        """NaN where a cell is empty."""
        texts = self.texts(column)
        grouping = _grouping_mark(texts)
        numbers = [parse_number(text.replace(grouping, "")) for text in texts]
        if None in numbers:
            raise self.bad_cell(self.rows[numbers.index(None)], column, "a number")
        return np.array(numbers)

    def bad_cell(self, row: Row, column: int, wanted: str) -> InputError:
        return InputError(
            f"{self.path}, line {row.line}: {self.headings[column] or 'the value'} is "
            f"'{row.cells[column][:40]}', which is not {wanted}. Correct it."
        )


def plain_name(heading: str) -> str:
    """`Time (ms)` as time_ms, and `HeartRate` as heartrate."""
    return "_".join(re.findall(r"[^\W_]+", heading.casefold()))


def parse_number(text: str) -> float | None:
    """NaN for a cell that says it has no value, and None for one that is no number."""
    text = re.sub(r"[\s'\u2019]", "", unicodedata.normalize("NFKC", text)).replace("\u2212", "-")
    if text.casefold() in _NO_VALUE:
        return np.nan
    if "," in text and "." in text:  # the first of the two marks groups the thousands
        text = text.replace(min(",.", key=text.index), "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def read_table(
    path: Path, is_heading: Callable[[str], object], wanted: str, code_page: str | None = None
) -> Table:
    """The table whose header has the most cells that `is_heading` knows by their `plain_name`.

    `wanted` describes such a header. Lines above it are a title.
    """
    lines = read_lines(path, lambda sheet: _find_header(path, sheet, is_heading)[0], code_page)
    n_known, index, delimiter = _find_header(path, lines, is_heading)
    if not n_known:
        first = next(
            (f"begins '{line.strip()[:60]}'" for line in lines if line.strip()), "is empty"
        )
        raise NoHeaderError(
            f"{path}: no header fits; the file {first}. Its first line needs {wanted}."
        )
    below = [lines[index].lstrip("#"), *lines[index + 1 :]]
    header, *rows = split_rows(path, below, delimiter, index)
    return table_of(path, header.cells, rows)


def read_lines(
    path: Path, fit: Callable[[list[str]], int], code_page: str | None = None
) -> list[str]:
    """Of a text file, or of the one sheet of a workbook that has the highest `fit`."""
    if not is_workbook(path):
        return read_text(path, code_page).split("\n")
    sheets = read_sheets(path)
    fits = {title: fit(lines) for title, lines in sheets.items()}
    best = [title for title in sheets if fits[title] == max(fits.values())]
    if len(best) > 1:
        raise InputError(
            f"{path}: any of the sheets {abridged(best)} could be meant. Hide or remove the others."
        )
    return sheets[best[0]] if best else []


def table_of(path: Path, headings: list[str], rows: list[Row]) -> Table:
    """Without blank rows and repeats of the header, and with short rows filled up."""
    width, names = len(headings), [*map(plain_name, headings)]
    rows = [row for row in rows if row.cells and not (any(names) and _repeats(row, names))]
    for row in rows:
        if len(row.cells) > width:
            raise InputError(
                f"{path}, line {row.line}: there are {len(row.cells)} cells under "
                f"{counted(width, 'heading')} ({abridged(headings)}). Name each column, and put "
                "quotes round a cell that has a comma."
            )
        row.cells.extend([""] * (width - len(row.cells)))
    if not rows:
        raise InputError(f"{path}: there are no rows below its header. Fill it, or copy it again.")
    return Table(path, headings, rows)


def _find_header(
    path: Path, lines: list[str], is_heading: Callable[[str], object]
) -> tuple[int, int, str | None]:
    """How many of its cells are known, its index and its delimiter."""
    best: tuple[int, int, str | None] = (0, 0, None)
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in DELIMITERS:
            cells = next(split_rows(path, [line.lstrip("#")], delimiter, 0)).cells
            n_known = sum(bool(is_heading(plain_name(cell))) for cell in cells)
            # Between spaces, any sentence that has one of the words would pass.
            if n_known > best[0] and (delimiter or (n_known == len(cells) and "\t" not in line)):
                best = (n_known, index, delimiter)
    return best


def read_column(path: Path) -> Table:
    """One number a line. Its heading is the last line of text above them, if there is one."""
    heading, rows = "", list[Row]()
    for line, text in enumerate(read_text(path).split("\n"), start=1):
        cell = text.strip(' \t\xa0,;"')
        if not cell or is_comment(text):
            continue
        # A first value with a slip in it is no heading: to skip it would shift all the others.
        if not rows and parse_number(cell) is None and not re.match(r"[-+#\d]", cell):
            heading = cell
        elif re.search(r"\d[ \t;|]+[-+\d]|,.*\.|\..*,", cell) and not _is_grouped(cell):
            raise InputError(
                f"{path}, line {line}: there are several columns where one is expected. Name "
                "them in the first line, as in time_s,ppg, or keep only the signal."
            )
        else:
            rows.append(Row(line, [cell]))
    if not rows:
        raise InputError(f"{path}: the file is empty or holds no numbers. Copy it again.")
    return Table(path, [heading], rows)


def _is_grouped(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[1-9]\d{0,2}([ .,]\d{3})+([.,]\d+)?", cell))


def split_rows(path: Path, lines: list[str], delimiter: str | None, skipped: int) -> Iterator[Row]:
    """`skipped` lines of the file come before these. A comment is a row without cells."""
    texts = ["" if is_comment(line) else line + "\n" for line in lines]
    if not delimiter:
        texts = [" ".join(text.split()) for text in texts]
    reader = csv.reader(texts, delimiter=delimiter or " ", skipinitialspace=True)
    try:
        for fields in reader:
            cells = [field.strip() for field in fields]
            while cells and not cells[-1]:
                cells.pop()
            yield Row(skipped + reader.line_num, cells)
    except csv.Error as error:
        raise InputError(
            f"{path}, line {skipped + reader.line_num}: this is not a table ({error}). "
            "Look above it for a quote that is never closed."
        ) from error


def _repeats(row: Row, names: list[str]) -> bool:
    """Files that were joined have their header again."""
    return plain_name(row.cells[0]) == names[0] and [*map(plain_name, row.cells)] == names


def _grouping_mark(texts: list[str]) -> str:
    """The mark in 1,002 groups thousands only beside the likes of 998 or 1,002.5."""
    marked = [text for text in texts if "," in text or "." in text]
    if firsts := {min(",.", key=text.index) for text in marked if "," in text and "." in text}:
        mark = firsts.pop()
        is_grouping = all(re.search(rf"[{mark}]\d{{3}}(\D|$)", t) for t in marked if mark in t)
        return mark if is_grouping and not firsts else "\0"
    has_hundreds = any(re.fullmatch(r"[-+]?[1-9]\d\d", text) for text in texts)
    marks = {text[-4:-3] for text in marked}
    is_grouped = has_hundreds and len(marks) == 1 and all(map(_GROUPED.fullmatch, marked))
    # 101.125 beside 101 is a fraction; grouped numbers run on from 999 to 1,000.
    if is_grouped and min(len(text.lstrip("+-")) for text in marked) == 5:
        return marks.pop()
    return "\0"
