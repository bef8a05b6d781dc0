"""Metrics over scored windows, each with its standard error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from evaluation.windows import WindowScore
from rppg_core.registry import Registry

Windows = Sequence[WindowScore]


@dataclass(frozen=True)
class Score:
    """None stands for a value that the windows do not determine."""

    value: float | None = None
    se: float | None = None

    def text(self, decimals: int) -> str:
        known = (f"{number:.{decimals}f}" for number in (self.value, self.se) if number is not None)
        return " ± ".join(known) or "n/a"


@dataclass(frozen=True)
class Metric:
    compute: Callable[[Windows], Score]
    unit: str = ""


METRICS: Registry[Metric] = Registry("metric")


def heading(name: str) -> str:
    unit = METRICS[name].unit
    return f"{name} ({unit})" if unit else name


def rates_bpm(windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    """The labels' rates and the estimated ones."""
    return np.array([w.label_bpm for w in windows]), np.array([w.estimate_bpm for w in windows])


def _mean(values: np.ndarray) -> Score:
    values = values[np.isfinite(values)]
    if not len(values):
        return Score()
    # One value has no spread, which is not the same as no error.
    se = float(values.std() / np.sqrt(len(values))) if len(values) > 1 else None
    return Score(float(values.mean()), se)


def _mae(windows: Windows) -> Score:
    """Mean absolute error of the rate."""
    label, estimate = rates_bpm(windows)
    return _mean(np.abs(estimate - label))


def _rmse(windows: Windows) -> Score:
    """Root mean square error of the rate."""
    label, estimate = rates_bpm(windows)
    square = _mean((estimate - label) ** 2)
    if not square.value:
        return square
    root = square.value**0.5
    return Score(root, None if square.se is None else square.se / (2 * root))  # the delta method


def _mape(windows: Windows) -> Score:
    """Mean absolute error as a share of the label's rate."""
    label, estimate = rates_bpm(windows)
    return _mean(100 * np.abs(estimate - label) / label)


def _pearson(windows: Windows) -> Score:
    """Correlation of the estimated rates with the labels' rates."""
    label, estimate = rates_bpm(windows)
    if len(windows) < 2 or not np.ptp(label) or not np.ptp(estimate):
        return Score()
    r = float(np.corrcoef(label, estimate)[0, 1])
    return Score(r, ((1 - r**2) / (len(windows) - 2)) ** 0.5 if len(windows) > 2 else None)


def _snr(windows: Windows) -> Score:
    """The prediction's power at the label's rate and twice that, over the rest of the band."""
    return _mean(np.array([window.snr_db for window in windows]))


def _macc(windows: Windows) -> Score:
    """Largest absolute correlation of the two waves over all shifts."""
    return _mean(np.array([window.macc for window in windows]))


METRICS.add("MAE", Metric(_mae, "bpm"))
METRICS.add("RMSE", Metric(_rmse, "bpm"))
METRICS.add("MAPE", Metric(_mape, "%"))
METRICS.add("Pearson", Metric(_pearson))
METRICS.add("SNR", Metric(_snr, "dB"))
METRICS.add("MACC", Metric(_macc))
