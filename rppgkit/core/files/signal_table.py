"""A table of samples as any sensor's software writes it.

The samples are found first, by their shape. The lines above them are then searched for a header.
"""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.files.signal_header import (
    is_unit_row,
    stated_names,
    stated_rate_hz,
    stated_sensors,
)
from rppgkit.core.files.signals import UNIX_S, Signal
from rppgkit.core.files.table_reader import (
    DELIMITERS,
    Table,
    parse_number,
    read_lines,
    split_rows,
    table_of,
)
from rppgkit.core.files.text import Row, is_comment

IsHeading = Callable[[str], object]
_MOST_HEADER_LINES = 500
_TRIED_LINES = 60
# So many rows of values in succession are the samples, and no date or number in a title.
_BODY_ROWS = 3
# Without a header, rows this long are signals that were saved lying down.
_LONG_ROW = 40
_COMMENT_MARK = re.compile(r"\s*(#+|%+|//)\s*")
_MOMENT = re.compile(
    r"(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[ T_]*)?(\d+:\d\d(:\d\d)?([.,]\d+)?\s*([AP]M|Z|UTC)?"
    r"\s*([-+]\d\d:?\d\d)?)?",
    re.I,
)
_ONE_NUMBER = re.compile(
    r"[-+\u2212]?(\d+(,\d+)?([eE][-+]?\d+)?|[1-9]\d{0,2}([ \xa0\u202f,.]\d{3})+([.,]\d+)?)"
)
# A value with a slip in it, or a spreadsheet's error. To skip it would shift all the others.
_SPOILT_VALUE = re.compile(r"[-+]?\.?\d\S*|#[A-Z/0]+[!?]")


def read_signal_table(path: Path, is_heading: IsHeading) -> list[Signal]:
    """Its columns. `is_heading` knows some names, by which a header is told from a title."""
    lines = read_lines(path, lambda sheet: _sheet_fit(sheet, is_heading))
    filled = [line for line in lines if re.search(r"\d", line) and not _COMMENT_MARK.match(line)]
    tried = filled[len(filled) // 2 :][:_TRIED_LINES]
    delimiter = _delimiter(path, tried, lines, is_heading)
    top = [_cells(path, line, delimiter) for line in lines[:_MOST_HEADER_LINES]]
    columns = _value_columns([_cells(path, line, delimiter) for line in tried])
    is_data = [
        _is_data(cells, columns) and not _COMMENT_MARK.match(line)
        for cells, line in zip(top, lines, strict=False)
    ]
    body = _body_start(top, lines, is_data)
    if body is None:
        raise InputError(f"{path}: the file is empty or holds no numbers. Copy it again.")

    width = max(columns) + 1
    header = _header_index(top[:body], lines, is_data, width, is_heading)
    below = range(0 if header is None else header + 1, body)
    start = next((i for i in below if _is_sample(top[i], lines[i], is_data[i], header)), body)
    above = lines[:start]
    rows = list(split_rows(path, [*map(_uncommented, lines[start:])], delimiter, start))
    if width == 1:  # which is how an empty cell in a single column differs from a blank line
        rows = [Row(r.line, [""]) if lines[r.line - 1] == '""' else r for r in rows]
    dashes = [row for row in rows if row.cells == ["-"]]
    if header is not None and dashes == rows[:1]:  # a unit, where no other sample is marked so
        rows = rows[1:]
    widest = max(len(row.cells) for row in rows)
    headings = top[header] if header is not None else []
    if not any(map(is_heading, headings)):
        headings = stated_names(above, widest) or headings
    table = table_of(path, headings or [""] * widest, rows)
    if not headings and widest > max(_LONG_ROW, len(table.rows)):
        table = _upright(table)
    table, fs_hz = _without_start_and_rate(table)

    units = [top[i] for i in below if i < start and header is not None and is_unit_row(top[i])]
    sensors, fs_hz = stated_sensors(above), fs_hz or stated_rate_hz(above)
    signals = []
    for index, name in enumerate(table.headings):
        notes = [sensors.get(name, ""), *(row[index] for row in units if index < len(row))]
        signals.append(Signal(name, (table, index), " ".join(notes).strip(), fs_hz))
    return signals


def _sheet_fit(lines: list[str], is_heading: IsHeading) -> int:
    """A sheet of samples comes before one of notes, and one with a known heading before both."""
    cells = [cell for line in lines[:_TRIED_LINES] for cell in line.split("\t")]
    has_samples = sum(map(_is_value, cells)) > len(lines[:_TRIED_LINES]) / 2
    return 2 * (has_samples and len(lines) > 10) + any(map(is_heading, cells))


def _uncommented(line: str) -> str:
    return "" if re.match(r"\s*(%|//)", line) else line


def _cells(path: Path, line: str, delimiter: str | None) -> list[str]:
    """Of one line, which may be a comment."""
    mark = None if _SPOILT_VALUE.match(line) else _COMMENT_MARK.match(line)
    text = line[mark.end() :] if mark else line
    if not delimiter:  # a unit in brackets belongs to the name before it
        text = re.sub(r"\s+(?=[\[(])", "", text) if re.match(r"\s*\w", text) else text
    return next(split_rows(path, [text], delimiter, 0)).cells


def _is_value(cell: str) -> bool:
    if not cell or _MOMENT.fullmatch(cell):
        return bool(cell)
    is_one = _ONE_NUMBER.fullmatch(cell) or not re.search(r"\s|,.*\.|\..*,", cell)
    return bool(is_one) and parse_number(cell) is not None


def _delimiter(path: Path, tried: list[str], lines: list[str], is_heading: IsHeading) -> str | None:
    """The one that gives the most values, and then the least else."""

    def fit(delimiter: str | None) -> tuple[int, int]:
        is_value = [_is_value(c) for line in tried for c in _cells(path, line, delimiter) if c]
        return sum(is_value), -len(is_value)

    has_tabs = all("\t" in line.strip() for line in tried)
    best = max((d for d in DELIMITERS if d or not has_tabs), key=fit)
    if best not in (",", None) or not all(_ONE_NUMBER.fullmatch(line.strip()) for line in tried):
        return best
    # 16,512 is two columns only under two headings, or where the first of them is a clock.
    pairs = [_cells(path, line, best) for line in tried]
    texts = (line for line in lines[:_MOST_HEADER_LINES] if not _ONE_NUMBER.fullmatch(line.strip()))
    headers = [cells for line in texts if (cells := _cells(path, line, best))]
    least = 1 if best else 2
    if any(
        len(cells) > 1 and sum(map(bool, map(is_heading, cells))) >= least for cells in headers[-3:]
    ):
        return best
    firsts = np.array([parse_number(cells[0]) for cells in pairs], float)
    is_clock = min(map(len, pairs)) > 1 and len(pairs) > 2 and np.all(np.diff(firsts) > 0)
    return best if is_clock and not any(is_heading(c[0]) for c in headers if len(c) == 1) else "\t"


def _value_columns(rows: list[list[str]]) -> list[int]:
    counts = Counter(at for cells in rows for at, cell in enumerate(cells) if _is_value(cell))
    return [at for at, count in counts.items() if 2 * count >= len(rows)] or [0]


def _is_data(cells: list[str], columns: list[int]) -> bool:
    is_value = [_is_value(cells[at]) for at in columns if at < len(cells) and cells[at]]
    return 2 * sum(is_value) > len(is_value)


def _body_start(top: list[list[str]], lines: list[str], is_data: list[bool]) -> int | None:
    filled = [at for at, cells in enumerate(top) if cells and not is_comment(lines[at])]
    runs = (filled[first : first + _BODY_ROWS] for first in range(len(filled)))
    return next((run[0] for run in runs if all(is_data[at] for at in run)), None)


def _header_index(
    top: list[list[str]], lines: list[str], is_data: list[bool], width: int, is_heading: IsHeading
) -> int | None:
    """The last line that is as wide as the samples and has a known name, or else the likeliest."""

    def rank(at: int) -> tuple[bool, ...]:
        n_known, is_wide = sum(map(bool, map(is_heading, top[at]))), len(top[at]) >= width
        is_named = bool(n_known) and not is_unit_row(top[at])
        return is_named and is_wide, n_known > 1, not is_unit_row(top[at]), not is_remark[at]

    def may_be(at: int) -> bool:
        cells = top[at]
        is_fact = re.search(r"[:=]\s*\S", re.sub(r"[\[(].*?[\])]", "", cells[0])) or (
            len(cells) > 1 and all(map(_is_value, cells[1:]))
        )
        if is_data[at] or is_fact or stated_rate_hz([lines[at]]):
            return False
        if any(map(is_heading, cells)):
            return len(cells) >= width or (len(cells) > 1 and not is_remark[at])
        is_spoilt = any(map(_SPOILT_VALUE.fullmatch, cells)) or any(is_data[:at])
        return len(cells) >= width and not (is_remark[at] or is_spoilt)

    is_remark = [bool(_COMMENT_MARK.match(line)) for line in lines[: len(top)]]
    found = [at for at, cells in enumerate(top) if cells and may_be(at)]
    named = [at for at in found if rank(at)[0]]
    if named:
        return max(named, key=lambda at: (not is_remark[at], at))
    return max(found, key=lambda at: (rank(at), at), default=None)


def _is_sample(cells: list[str], line: str, is_data: bool, header: int | None) -> bool:
    """Whether a line just above the samples is one of them, though perhaps a spoilt one."""
    is_remark = _COMMENT_MARK.match(line) and not _SPOILT_VALUE.match(line)
    if line == '""' and header is not None:
        return True
    if not cells or is_remark or is_unit_row(cells) or stated_rate_hz([line]):
        return False
    if header is None:  # a title may be a date, or have a number after a name
        return bool(_SPOILT_VALUE.fullmatch(cells[0])) and not _MOMENT.fullmatch(cells[0])
    has_number = re.search(r"\b\d", line) and not re.search(r"[^\W\d].*[:=]", line)
    return is_data or bool(has_number) or any(map(_SPOILT_VALUE.fullmatch, cells))


def _upright(table: Table) -> Table:
    cells = zip(*(row.cells for row in table.rows), strict=True)
    rows = [Row(table.rows[0].line, list(across)) for across in cells]
    return Table(table.path, [""] * len(table.rows), rows)


def _without_start_and_rate(table: Table) -> tuple[Table, float | None]:
    """A date atop a column of plain numbers is when it began. A whole number next is its rate."""

    def is_date(cell: str) -> bool:
        number = parse_number(cell)
        if number is None:
            return bool(_MOMENT.fullmatch(cell))
        return any(UNIX_S[0] <= number / per_s < UNIX_S[1] for per_s in (1, 1e3))

    if len(table.rows) < 4 or not all(map(is_date, table.rows[0].cells)):
        return table, None
    second, third = (parse_number(row.cells[0]) for row in table.rows[1:3])
    if second is None or third is None or not max(abs(second), abs(third)) < UNIX_S[0] / 10:
        return table, None
    is_rate = second >= 1 and second.is_integer()
    rest = Table(table.path, table.headings, table.rows[1 + is_rate :])
    return rest, second if is_rate else None
