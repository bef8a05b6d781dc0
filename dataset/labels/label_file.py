"""A user's label file: a table with a time column, or a single column whose rate is given."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import scipy

from rppgkit.core.errors import InputError, NoHeaderError
from rppgkit.core.files.table_reader import Table, parse_number, plain_name, read_column, read_table
from rppgkit.core.limits import MIN_FS_HZ
from rppgkit.core.names import abridged
from rppgkit.dataset.labels.time_column import TIME_HEADING, read_times_s
from rppgkit.dataset.labels.timestamps import rising
from rppgkit.dataset.recording import Reference

Kind = Literal["ppg", "pressure", "ecg", "hr"]
_UNIT = r"(_?(raw|signal|value|wave|a_?u|[mμu]?v|volts|mmhg|bpm|1_min))*"
# In the order of preference.
_PULSES: dict[Kind, re.Pattern[str]] = {
    "ppg": re.compile(f"(ppg|bvp|pleth|wave|waveform){_UNIT}"),
    "pressure": re.compile(f"(a?bp|(blood_?)?pressure){_UNIT}"),
    "ecg": re.compile(f"(ecg|ekg){_UNIT}"),
    "hr": re.compile(f"(hr|bpm|(heart|pulse)_?rate){_UNIT}"),
}
_BREATHING = re.compile(f"(resp|respiration|breathing){_UNIT}")
_WANTED = "a time column and one of ppg, bp, ecg and hr, as in time_s,ppg"
_ADVICE = (
    "If the two belong together, say in a manifest how they line up: label_fs for a label without "
    "times, offset_s for one that starts or ends at another time, fps for a wrong frame rate."
)
# In pieces this short the baseline hardly wanders, and R peaks stand far out of the rest.
_PIECE_S, _SPIKY_KURTOSIS = 2.0, 4.0


def read_label(path: Path, fs_hz: float | None, offset_s: float | None) -> dict[str, Reference]:
    """`offset_s` is added to the label's times. With it, the label's span may be any."""
    table = _read(path)
    kind, column = _pulse_column(table, fs_hz)
    times_s, is_placed = _times_s(table, kind, fs_hz)
    if times_s is None and offset_s:
        raise InputError(f"{path}: offset_s needs the label's rate. Give label_fs as well.")
    columns = {"pulse": column, "respiration": table.column(_BREATHING)}
    references = {}
    for name, index in columns.items():
        if index is None:
            continue
        values = table.numbers(index)
        reference = Reference(str(path), values, None, per_frame=True, advice=_ADVICE)
        if times_s is not None:
            # An empty cell is a moment without a sample. Some apps list the newest first.
            rows = np.flatnonzero(~np.isnan(values))[:: -1 if times_s[0] > times_s[-1] else 1]
            clock_s = rising(times_s[rows]) + (offset_s or 0)
            sync: Literal["clock", "span"] = (
                "clock" if is_placed or offset_s is not None else "span"
            )
            reference = replace(
                reference, values=values[rows], times_s=clock_s, per_frame=False, sync=sync
            )
        references[name] = replace(reference, kind=kind) if name == "pulse" else reference
    return references


def _read(path: Path) -> Table:
    patterns = (TIME_HEADING, _BREATHING, *_PULSES.values())
    try:
        table = read_table(path, lambda name: any(p.fullmatch(name) for p in patterns), _WANTED)
    except NoHeaderError:
        return read_column(path)
    cells = [cell for cell in table.rows[0].cells if not re.fullmatch(r"\W*|1/min", cell)]
    if cells and all(parse_number(cell) is None and ":" not in cell for cell in cells):
        units, *rows = table.rows  # as in "s, mV" below "Time, ECG"
        headings = [
            f"{h} {u}" if TIME_HEADING.fullmatch(plain_name(f"{h} {u}")) else h
            for h, u in zip(table.headings, units.cells, strict=True)
        ]
        return replace(table, headings=headings, rows=rows) if rows else table
    return table


def _pulse_column(table: Table, fs_hz: float | None) -> tuple[Kind, int]:
    for kind, heading in _PULSES.items():
        column = table.column(heading)
        if column is not None and any(table.texts(column)):
            return kind, column
    if len(table.headings) > 1 or TIME_HEADING.fullmatch(plain_name(table.headings[0])):
        raise InputError(
            f"{table.path}: its columns are {abridged(table.headings)}. It needs {_WANTED}, with "
            "values below."
        )
    if fs_hz and fs_hz < MIN_FS_HZ:
        return "hr", 0
    if other := _looks_like(table.numbers(0), fs_hz or 30.0):
        raise InputError(
            f"{table.path}: this looks more like {other} than ppg. Name it in the first line."
        )
    return "ppg", 0


def _looks_like(values: np.ndarray, fs_hz: float) -> str | None:
    """Either of these, scored as a pulse wave, would give a rate that is wrong and looks fine."""
    values = values[np.isfinite(values)]
    if len(values) < 10 or not np.ptp(values):
        return None
    steps = np.diff(values)
    n_turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
    is_steady = np.mean(steps == 0) > 0.8 or n_turns < 4
    if is_steady and 30 <= np.median(values) <= 220:
        return "hr"
    pieces = np.array_split(values, max(1, round(len(values) / (_PIECE_S * fs_hz))))
    level = [scipy.signal.detrend(piece) for piece in pieces if np.ptp(piece)]
    is_spiky = level and np.median([*map(scipy.stats.kurtosis, level)]) > _SPIKY_KURTOSIS
    return "ecg" if is_spiky else None


def _times_s(table: Table, kind: Kind, fs_hz: float | None) -> tuple[np.ndarray | None, bool]:
    """With whether they are plainly on the video's clock, which a start before 0 shows."""
    column = table.column(TIME_HEADING)
    if column is None:
        column = table.column(re.compile("date"))
    if column is not None:
        times_s, is_elapsed = read_times_s(table, column, is_rate=kind == "hr")
        return times_s, is_elapsed and times_s.min() < 0
    return (np.arange(len(table.rows)) / fs_hz if fs_hz else None), False
