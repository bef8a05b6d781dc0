"""A label's time column: numbers in some unit, times of day, or dates."""

import re
from pathlib import Path

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.files.signals import UNIX_S, Signal
from rppgkit.core.files.table_reader import Table, parse_number
from rppgkit.dataset.labels.headings import UNITS_S, stated_unit_s, whole_role

_CLOCK = re.compile(
    r"(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>\d\d(?:[.,]\d+)?)\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>[-+]\d\d:?\d\d)?",
    re.I,
)
_DAY_S = 86400
# A clock that is further on than this counts from some date, and not from the video's start.
_LONGEST_ELAPSED_S = 1e7
# A spreadsheet's dates, from 1990 to 2100, where they have lost their format.
_SERIAL_DAYS = (32874, 73051)
# A wave has from 7.5 to 4000 samples a second, so its step is in this range in just one unit.
_WAVE_STEP_S = (2.4e-4, 0.24)
# Likewise for the time that readings of a heart rate cover.
_READINGS_SPAN_S = (3.0, 3000.0)


def read_clock(
    path: Path, columns: list[Signal], is_rate: bool, has_rate: bool
) -> tuple[np.ndarray, bool] | None:
    """The times of the finest column, and whether they count from the video's start.

    Dates count from the first. Where the label `has_rate`, it can do without a column that is
    only named like a time and holds none.
    """
    clocks, errors = [], []
    for column in columns:
        is_plain = whole_role(column.name) == "time"
        if not is_plain and column.is_constant:
            continue
        try:
            times_s, is_elapsed = _read_times_s(path, column, is_rate)
        except InputError as error:
            errors += [error] * (is_plain or not has_rate)
            continue
        steps_s = np.diff(times_s) * np.sign(times_s[-1] - times_s[0])
        if is_plain or not has_rate or (steps_s.any() and steps_s.min() >= 0):
            rank = (round(np.sum(steps_s > 0) / len(times_s), 1), is_plain, is_elapsed)
            clocks.append((rank, times_s, is_elapsed))
    if errors and not clocks:
        raise errors[0]
    return max(clocks, key=lambda clock: clock[0])[1:] if clocks else None


def is_unnamed_clock(column: Signal, is_matrix: bool) -> bool:
    """Whether a column without a name of its own only ever rises. Some are headed by their date."""
    if not is_matrix and parse_number(column.name) is None and ":" not in column.name:
        return False
    try:
        times = _clock_times_s(*source) if (source := _clock_cells(column)) else column.values
    except InputError:
        return False
    return bool(np.all(np.diff(times) >= 0) and times[-1] > times[0])


def counted_samples(counters: list[Signal], n_samples: int) -> np.ndarray:
    """Each sample's number from 0. A jump in a device's counter, which may wrap, is a loss."""
    for counter in counters:
        try:
            numbers = counter.values
        except InputError:
            continue
        if n_samples > 1 and np.isfinite(numbers).all():
            steps = np.diff(numbers) % (np.ptp(numbers) + 1)
            if steps.all() and np.mean(steps == 1) > 0.9:
                return np.append(0, np.cumsum(steps))
    return np.arange(n_samples)


def _clock_cells(column: Signal) -> tuple[Table, int] | None:
    source = column.source
    is_clock = isinstance(source, tuple) and ":" in source[0].rows[0].cells[source[1]]
    return source if isinstance(source, tuple) and is_clock else None


def _read_times_s(path: Path, column: Signal, is_rate: bool) -> tuple[np.ndarray, bool]:
    if source := _clock_cells(column):
        times_s, first = _clock_times_s(*source), source[0].rows[0].cells[source[1]]
        is_elapsed = times_s.min() < 60 and bool(_CLOCK.fullmatch(first))
        return (times_s if is_elapsed else times_s - times_s.min()), is_elapsed
    numbers = column.values
    if not np.isfinite(numbers).all():
        at = int(np.isfinite(numbers).argmin())
        if isinstance(column.source, tuple):
            table, index = column.source
            raise table.bad_cell(table.rows[at], index, "a time")
        raise InputError(f"{path}: time {at + 1} is NaN or infinite. Correct it.")
    stated_s = stated_unit_s(column.name) or stated_unit_s(column.note)
    unit_s = stated_s or _likely_unit_s(numbers, is_rate)
    if not unit_s:
        raise InputError(
            f"{path}: the unit of '{column.name or 'its first column'}' is not clear, or its times "
            "do not advance. Give seconds or milliseconds, headed time_s or time_ms."
        )
    is_elapsed = numbers.min() * unit_s < _LONGEST_ELAPSED_S
    return (numbers - (0 if is_elapsed else numbers.min())) * unit_s, is_elapsed


def _likely_unit_s(numbers: np.ndarray, is_rate: bool) -> float | None:
    span = np.ptp(numbers)
    size, usual = (span, _READINGS_SPAN_S) if is_rate else (span / len(numbers), _WAVE_STEP_S)
    for value, (low, high) in ((numbers.min(), UNIX_S), (size, usual)):
        for unit_s in UNITS_S.values():
            if low <= value * unit_s < high:
                return unit_s
    return _DAY_S if _SERIAL_DAYS[0] <= numbers.min() < _SERIAL_DAYS[1] and 0 < span < 0.1 else None


def _clock_times_s(table: Table, column: int) -> np.ndarray:
    """Only the time of day is read, so it does not matter how a date orders day and month."""
    times_s, turn_s = [], _DAY_S
    for row in table.rows:
        text = row.cells[column]
        clock = _CLOCK.search(text)
        # A spreadsheet shortens a date to 01/02/2024 10:15, and a time to 15:07.3.
        if not clock or not (clock["hours"] or clock[0] == text):
            raise table.bad_cell(row, column, "a time with seconds")
        hours, turn_s = int(clock["hours"] or 0), _DAY_S if clock["hours"] else 3600
        if clock["half"]:
            hours = hours % 12 + 12 * (clock["half"].upper() == "PM")
        zone = clock["zone"] or "+0000"
        minutes = int(clock["minutes"]) - int(zone[:3]) * 60 - int(zone[0] + zone[-2:])
        times_s.append(3600 * hours + 60 * minutes + float(clock["seconds"].replace(",", ".")))
    return np.unwrap(times_s, period=turn_s)
