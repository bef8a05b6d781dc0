"""A user's label file: a table, an array or a recording from any sensor, as references."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.files.signal_arrays import ARRAY_SUFFIXES, read_signal_arrays
from rppgkit.core.files.signal_table import read_signal_table
from rppgkit.core.files.signals import Signal
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.dataset.labels.action_unit_columns import unit_columns
from rppgkit.dataset.labels.beat_intervals import POSSIBLE_INTERVAL_S, beat_times_s, interval_unit_s
from rppgkit.dataset.labels.headings import KINDS, role_of, roles_of, whole_role
from rppgkit.dataset.labels.pulse_column import kind_of, pulse_index
from rppgkit.dataset.labels.time_column import counted_samples, is_unnamed_clock, read_clock
from rppgkit.dataset.labels.timestamps import rising
from rppgkit.dataset.recording import Kind, Reference

_ADVICE = (
    "If the two belong together, say in a manifest how they line up: label_fs for a label without "
    "times, offset_s for one that starts or ends at another time, fps for a wrong frame rate, "
    "label_kind for heart rates or beat intervals."
)
# What is assumed of a label with a value for each frame, to tell its kind.
_USUAL_FPS = 30.0


def read_label(
    path: Path,
    fs_hz: float | None,
    offset_s: float | None,
    column: str = "",
    kind: Kind | None = None,
    default_fs_hz: float | None = None,
) -> dict[str, Reference]:
    """`offset_s` is added to the label's times. With it, the label's span may be any.

    A label without times has the rate `fs_hz`, or the one that it states, or `default_fs_hz`.
    """
    is_array = path.suffix.lower() in ARRAY_SUFFIXES
    signals = read_signal_arrays(path) if is_array else read_signal_table(path, role_of)
    roles = _roles(signals)
    index = pulse_index(path, signals, roles, column, kind)
    pulse, role = signals[index], kind or roles[index]
    warnings = []

    def beside(signal: Signal, wanted: str) -> list[Signal]:
        found = (s for s, own in zip(signals, roles, strict=True) if own == wanted)
        return [s for s in found if s is not signal and len(s) == len(signal)]

    def clock(signal: Signal, given_hz: float | None) -> tuple[np.ndarray | None, bool]:
        """With whether it is plainly the video's, which a start before 0 shows."""
        rate_hz = given_hz or signal.fs_hz or default_fs_hz
        if found := read_clock(
            path, beside(signal, "time"), role in ("hr", "intervals"), bool(rate_hz)
        ):
            return found[0], found[1] and found[0].min() < 0
        if not rate_hz or role == "intervals":
            return None, False
        if signal.fs_hz and abs(rate_hz / signal.fs_hz - 1) > 0.01:
            warnings.append(
                f"{path} states {signal.fs_hz:g} samples a second, but label_fs, {rate_hz:g}, is "
                "taken as true."
            )
        return counted_samples(beside(signal, "counter"), len(signal)) / rate_hz, False

    times_s, is_placed = clock(pulse, fs_hz)
    if not kind:
        has_span = times_s is not None and np.ptp(times_s) > 0
        rate_hz = mean_rate_hz(np.sort(times_s)) if times_s is not None and has_span else _USUAL_FPS
        kind = kind_of(path, pulse.values, role, rate_hz)
        if role == "hr" and kind != "hr":
            warnings.append(
                f"the column '{pulse.name}' of {path} swings with each beat, so it is read as a "
                "PPG waveform and not as a heart rate. To choose yourself, set label_kind in a "
                "manifest."
            )
    is_poor = np.zeros(len(pulse), bool)
    for flags in beside(pulse, "invalid"):
        is_poor |= _flags(flags) > 0
    for flags in beside(pulse, "valid"):
        is_poor |= _flags(flags) == 0
    if kind == "intervals":
        reference = _intervals(path, pulse, times_s, is_poor)
    elif times_s is None and offset_s:
        raise InputError(f"{path}: offset_s needs the label's rate. Give label_fs as well.")
    else:
        is_poor |= _is_no_reading(pulse.values) & (kind != "hr")
        reference = _samples(path, pulse.values, times_s, is_poor)
    units, unit_warnings = unit_columns(path, signals)
    found = {"pulse": replace(reference, kind=kind, warnings=(*warnings, *unit_warnings))}

    def further(signal: Signal, values: np.ndarray) -> Reference:
        own_hz = fs_hz if len(signal) == len(pulse) else None
        return _samples(path, values, clock(signal, own_hz)[0], False)

    if breathing := _breathing(signals, roles, pulse):
        found["respiration"] = further(breathing, breathing.values)
    if units:
        found["action_units"] = further(units[0], np.column_stack([unit.values for unit in units]))
    return {name: _placed(each, offset_s, is_placed) for name, each in found.items()}


def _roles(signals: list[Signal]) -> list[str]:
    roles = roles_of([signal.name for signal in signals])
    for at, signal in enumerate(signals):
        if roles[at] in ("", "signal") and role_of(signal.note) in (*KINDS, "respiration"):
            roles[at] = role_of(signal.note)
    is_matrix = len(signals) > 1 and signals[0].name == signals[1].name
    if len(signals) > 1 and "time" not in roles and is_unnamed_clock(signals[0], is_matrix):
        roles[0] = "counter" if np.all(np.diff(signals[0].values) == 1) else "time"
    return roles


def _breathing(signals: list[Signal], roles: list[str], pulse: Signal) -> Signal | None:
    found = [s for s, role in zip(signals, roles, strict=True) if role == "respiration"]
    found = [signal for signal in found if signal is not pulse and not signal.is_empty]
    found = [signal for signal in found if whole_role(signal.name)] or found
    return found[0] if len(found) == 1 else None


def _flags(signal: Signal) -> np.ndarray:
    if not isinstance(signal.source, tuple):
        return signal.values
    meanings = {"0": 0, "0.0": 0, "false": 0, "no": 0, "1": 1, "1.0": 1, "true": 1, "yes": 1}
    table, column = signal.source
    return np.array([meanings.get(text.casefold(), np.nan) for text in table.texts(column)])


def _is_no_reading(values: np.ndarray) -> np.ndarray:
    """Marks the zeros of a wave that otherwise stays far from zero."""
    others = values[np.isfinite(values) & (values != 0)]
    low, high = np.percentile(others, [1, 99]) if others.size else (0, 0)
    return (values == 0) & (0 < high - low < 2 * low)


def _samples(
    path: Path, values: np.ndarray, times_s: np.ndarray | None, is_poor: np.ndarray | bool
) -> Reference:
    if times_s is None:
        return Reference(str(path), values, None, per_frame=True, advice=_ADVICE)
    # Some apps list the newest first. An empty cell is a moment without a sample.
    order = slice(None, None, -1 if times_s[0] > times_s[-1] else 1)
    is_kept = ~(np.isnan(values).reshape(len(values), -1).any(axis=1) | is_poor)[order]
    times_s = rising(times_s[order])
    return Reference(str(path), values[order][is_kept], times_s[is_kept], advice=_ADVICE)


def _intervals(
    path: Path, signal: Signal, stamps_s: np.ndarray | None, is_poor: np.ndarray
) -> Reference:
    unit_s = interval_unit_s(signal.values)
    if not unit_s:
        raise InputError(
            f"{path}: the values of '{signal.name or 'its column'}' are not beat intervals in "
            "seconds or milliseconds. Check label_column and label_kind in the manifest."
        )
    intervals_s = signal.values * unit_s
    rows = np.flatnonzero(intervals_s > 0)
    if stamps_s is not None:  # which tell how long a fault lasted, better than its code does
        rows = rows[intervals_s[rows] <= POSSIBLE_INTERVAL_S[1]]
        rows = rows[:: -1 if stamps_s[0] > stamps_s[-1] else 1]
    ends_s = beat_times_s(intervals_s[rows], None if stamps_s is None else stamps_s[rows])
    is_kept = ~is_poor[rows]
    return Reference(str(path), intervals_s[rows][is_kept], ends_s[is_kept], advice=_ADVICE)


def _placed(reference: Reference, offset_s: float | None, is_placed: bool) -> Reference:
    if reference.times_s is None:
        return reference
    reference = replace(reference, times_s=reference.times_s + (offset_s or 0))
    return replace(reference, sync="clock") if is_placed or offset_s is not None else reference
