"""Which of a label's signals is the pulse, and of what kind it is."""

from pathlib import Path
from typing import cast

import numpy as np
import scipy

from rppgkit.core.errors import InputError, nearest
from rppgkit.core.files.signals import Signal
from rppgkit.core.files.table_reader import plain_name
from rppgkit.core.limits import MIN_FS_HZ
from rppgkit.core.names import abridged
from rppgkit.core.signals.ecg import looks_like_ecg
from rppgkit.dataset.labels.beat_intervals import interval_unit_s
from rppgkit.dataset.labels.headings import KINDS, whole_role
from rppgkit.dataset.recording import Kind

_USUAL_BPM = (30, 220)
# A heart rate changes with each beat at most, and swings with the breath but not with the pulse.
_MOST_READINGS_HZ, _BREATH_HZ, _PULSE_BAND_HZ = 5.0, 0.15, (0.6, 5.0)


def pulse_index(
    path: Path, signals: list[Signal], roles: list[str], column: str, kind: Kind | None
) -> int:
    """`column` and `kind` are what a manifest says, if anything."""
    if column:
        return _named(path, signals, column)
    filled = [at for at, signal in enumerate(signals) if not signal.is_empty]
    others = [at for at in filled if roles[at] not in ("time", "counter", "respiration")]
    for role in (*([kind] if kind else KINDS), "signal"):
        found = [at for at in filled if roles[at] == role]
        if role == "intervals" and "hr" in roles and not kind:
            # A monitor's RR may be its rate of breathing, and its interval that of its readings.
            found = [at for at in found if not plain_name(signals[at].name).startswith("interval")]
            found = [at for at in found if interval_unit_s(signals[at].values)]
        found = [at for at in found if whole_role(signals[at].name) == role] or found
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{path}: any of the columns {_listed(signals, found)} could be the label. Name "
                "one in a manifest's column label_column, or keep only one."
            )
    if len(others) == 1 and (kind or len(signals) == 1 or not signals[others[0]].name):
        return others[0]
    raise InputError(
        f"{path}: its columns are {_listed(signals, range(len(signals)))}, and none is known as "
        f"{kind or 'a pulse'} and has values. Name the right one in a manifest's column "
        "label_column, or give it the heading ppg, bp, ecg, ibi or hr, as in time_s,ppg."
    )


def kind_of(path: Path, values: np.ndarray, role: str, fs_hz: float) -> Kind:
    """By its heading's `role`, and by its values where that says nothing or cannot be right."""
    values = values[np.isfinite(values)]
    if role in KINDS and not (role == "hr" and _pulsates(values, fs_hz)):
        return cast(Kind, role)
    if fs_hz < MIN_FS_HZ:
        other = "intervals" if interval_unit_s(values) else None
    else:
        other = _looks_like(values, fs_hz)
    usual: Kind = "hr" if fs_hz < MIN_FS_HZ else "ppg"
    if other:
        raise InputError(
            f"{path}: this looks more like {other} than {usual}. Say which it is in a manifest's "
            "column label_kind, or name it in the file's first line."
        )
    return usual


def _named(path: Path, signals: list[Signal], column: str) -> int:
    """By its heading, its heading's last part or its sensor, or else by its number from 1."""
    for names in (
        [signal.name for signal in signals],
        [plain_name(signal.name) for signal in signals],
        [plain_name(signal.name.rpartition(".")[2]) for signal in signals],
        [plain_name(signal.note) for signal in signals],
    ):
        found = [at for at, n in enumerate(names) if n and n in (column, plain_name(column))]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{path}: several columns are named '{column}'. Give label_column as a number: "
                f"{abridged([str(at + 1) for at in found])}."
            )
    if column.isdecimal() and 1 <= int(column) <= len(signals):
        return int(column) - 1
    guess = nearest(column, [signal.name for signal in signals])
    raise InputError(
        f"{path}: label_column is '{column}', but its columns are "
        f"{_listed(signals, range(len(signals)))}. "
        + (f"Did you mean {guess}?" if guess else "Give a heading, or a number that counts from 1.")
    )


def _listed(signals: list[Signal], indices: range | list[int]) -> str:
    return abridged([signals[at].name or f"number {at + 1}" for at in indices], most=12)


def _pulsates(values: np.ndarray, fs_hz: float) -> bool:
    """Whether it is a wave, which some programs head hr."""
    if fs_hz < MIN_FS_HZ or len(values) < 2 * fs_hz:
        return False
    values = values.clip(*np.percentile(values, [1, 99]))
    level = np.median(values)
    is_calm_rate = _USUAL_BPM[0] <= level <= _USUAL_BPM[1] and values.std() < 0.05 * level
    if is_calm_rate or np.mean(np.diff(values) != 0) * fs_hz < _MOST_READINGS_HZ:
        return False
    rates_hz, power = scipy.signal.periodogram(values, fs_hz, "hann", detrend="linear")
    is_pulse = (rates_hz >= _PULSE_BAND_HZ[0]) & (rates_hz <= _PULSE_BAND_HZ[1])
    return bool(power[is_pulse].sum() > power[rates_hz >= _BREATH_HZ].sum() / 2)


def _looks_like(values: np.ndarray, fs_hz: float) -> str | None:
    """Either of these, scored as a pulse wave, would give a rate that is wrong and looks fine."""
    if len(values) < 10 or not np.ptp(values):
        return None
    steps = np.diff(values)
    n_turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
    is_steady = np.mean(steps == 0) > 0.8 or n_turns < 4
    if is_steady and _USUAL_BPM[0] <= np.median(values) <= _USUAL_BPM[1]:
        return "hr"
    return "ecg" if looks_like_ecg(values, fs_hz) else None
