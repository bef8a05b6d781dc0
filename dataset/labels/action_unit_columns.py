"""The columns of a label that say which facial action units show."""

import re
from pathlib import Path

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.files.signals import Signal
from rppgkit.core.files.table_reader import plain_name
from rppgkit.core.names import abridged
from rppgkit.core.predictions import ACTION_UNITS


def unit_columns(path: Path, signals: list[Signal]) -> tuple[list[Signal], list[str]]:
    """One for each of `ACTION_UNITS`, or none; and warnings. The pulse does without them."""
    found = {
        f"AU{int(match[1]):02}": signal
        for signal in signals
        if (match := re.fullmatch(r"au_?(\d\d?)", plain_name(signal.name)))
    }
    if not found:
        return [], []
    if lacking := [unit for unit in ACTION_UNITS if unit not in found]:
        problem = f"it lacks {abridged(lacking)}. Give all twelve"
    elif others := [unit for unit in ACTION_UNITS if not _is_on_or_off(found[unit])]:
        problem = f"{abridged(others)} must hold only 0 and 1. Correct that"
    elif len({len(found[unit]) for unit in ACTION_UNITS}) > 1:
        problem = "they differ in length. Correct that"
    else:
        return [found[unit] for unit in ACTION_UNITS], []
    return [], [f"the action units in {path} are not read: {problem}."]


def _is_on_or_off(signal: Signal) -> bool:
    try:
        values = signal.values
    except InputError:
        return False
    return not signal.is_empty and bool(np.isin(values[~np.isnan(values)], (0, 1)).all())
