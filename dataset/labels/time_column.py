"""A label table's time column: numbers in some unit, times of day, or dates."""

import re

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.files.table_reader import Table, plain_name

_UNITS_S = {
    "s|sec|secs|second|seconds": 1.0,
    "ms|msec|millis|millisecond|milliseconds": 1e-3,
    "us|μs|usec|micros|microseconds": 1e-6,
    "ns|nanos|nanoseconds": 1e-9,
}
_UNIT = "|".join(_UNITS_S)
TIME_HEADING = re.compile(
    rf"((elapsed|unix|epoch|date)_?)?(time_?stamps?|times?|t|ts|elapsed)(_?(in_)?({_UNIT}|utc))?|{_UNIT}"
)
_CLOCK = re.compile(
    r"(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>\d\d(?:[.,]\d+)?)\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>[-+]\d\d:?\d\d)?",
    re.I,
)
_DAY_S = 86400
# From 1990 to 2100. A number of this size is a date, in whatever unit makes it so.
_UNIX_S = (6e8, 4e9)
# A wave has from 7.5 to 4000 samples a second, so its step is in this range in just one unit.
_WAVE_STEP_S = (2.4e-4, 0.24)
# Likewise for the time that readings of a heart rate cover.
_READINGS_SPAN_S = (3.0, 3000.0)


def read_times_s(table: Table, column: int, is_rate: bool) -> tuple[np.ndarray, bool]:
    """The times, and whether they count from the video's start. Dates count from the first."""
    if ":" in table.rows[0].cells[column]:
        times_s = _clock_times_s(table, column)
        is_elapsed = times_s.min() < 60 and bool(_CLOCK.fullmatch(table.rows[0].cells[column]))
    else:
        numbers = table.numbers(column)
        if not np.isfinite(numbers).all():
            raise table.bad_cell(table.rows[np.isfinite(numbers).argmin()], column, "a time")
        unit_s = _stated_unit_s(table.headings[column]) or _likely_unit_s(numbers, is_rate)
        if not unit_s:
            raise InputError(
                f"{table.path}: the unit of '{table.headings[column]}' is not clear, or its times "
                "do not advance. Give seconds or milliseconds, headed time_s or time_ms."
            )
        is_elapsed = numbers.min() * unit_s < _UNIX_S[0]
        times_s = (numbers - (0 if is_elapsed else numbers.min())) * unit_s
    return (times_s if is_elapsed else times_s - times_s.min()), is_elapsed


def _stated_unit_s(heading: str) -> float | None:
    name = re.sub(
        r"^(.*(times?_?stamps?|times?|elapsed)|ts?(?=_|$))_?(in_)?", "", plain_name(heading)
    )
    return next((unit_s for names, unit_s in _UNITS_S.items() if re.fullmatch(names, name)), None)


def _likely_unit_s(numbers: np.ndarray, is_rate: bool) -> float | None:
    span = np.ptp(numbers)
    size, usual = (span, _READINGS_SPAN_S) if is_rate else (span / len(numbers), _WAVE_STEP_S)
    for value, (low, high) in ((numbers.min(), _UNIX_S), (size, usual)):
        for unit_s in _UNITS_S.values():
            if low <= value * unit_s < high:
                return unit_s
    return None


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
