"""Metrics over scored windows, each with its standard error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rppgkit.core.registry import Registry
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.scoring.windows import WindowScore

Windows = Sequence[WindowScore]

_JACKKNIFE_GROUPS = 20


@dataclass(frozen=True)
class Score:
    """A metric's `value` and its standard error `se`. Either is None if it is undefined."""

    value: float | None = None
    se: float | None = None

    def text(self, decimals: int) -> str:
        known = (f"{number:.{decimals}f}" for number in (self.value, self.se) if number is not None)
        return " ± ".join(known) or "n/a"


@dataclass(frozen=True)
class Metric:
    compute: Callable[[Windows], Score]
    unit: str = ""
    higher_is_better: bool = False


METRICS: Registry[Metric] = Registry("metric")


def score(name: str, windows: Windows, protocol: Protocol) -> Score:
    """Windows that overlap are far from independent, so there the error is over recordings."""
    compute = METRICS[name].compute
    if not (protocol.hop_s or protocol.within_recordings):
        return compute(windows)
    groups = _by_recording(windows)
    if protocol.within_recordings:
        return mean_score(np.array([compute(group).value for group in groups], float))
    value = compute(windows).value
    return Score(value, None if value is None else _jackknife(lambda w: compute(w).value, groups))


def metric_value(name: str, windows: Windows, protocol: Protocol) -> float | None:
    """The value of `score`, without the cost of its error."""
    is_within = protocol.within_recordings
    return (score(name, windows, protocol) if is_within else METRICS[name].compute(windows)).value


def _by_recording(windows: Windows) -> list[list[WindowScore]]:
    groups: dict[tuple[str, str], list[WindowScore]] = {}
    for window in windows:
        groups.setdefault((window.dataset, window.recording), []).append(window)
    return list(groups.values())


def _jackknife(
    value_of: Callable[[Windows], float | None], groups: Sequence[Windows]
) -> float | None:
    """The standard error, from the values with each of up to 20 shares of the groups left out."""
    n_shares = min(len(groups), _JACKKNIFE_GROUPS)
    if n_shares < 2:
        return None
    rests = (
        [w for at, group in enumerate(groups) if at % n_shares != share for w in group]
        for share in range(n_shares)
    )
    values = np.array([value_of(rest) for rest in rests], float)
    return float(values.std() * np.sqrt(n_shares - 1)) if np.isfinite(values).all() else None


def heading(name: str) -> str:
    unit = METRICS[name].unit
    return f"{name} ({unit})" if unit else name


def rates_bpm(windows: Windows) -> tuple[np.ndarray, np.ndarray]:
    """The labels' rates and the estimated ones."""
    return np.array([w.label_bpm for w in windows]), np.array([w.estimate_bpm for w in windows])


def mean_score(values: np.ndarray) -> Score:
    values = values[np.isfinite(values)]
    if not len(values):
        return Score()
    # One value has no spread, which is not the same as no error.
    se = float(values.std() / np.sqrt(len(values))) if len(values) > 1 else None
    return Score(float(values.mean()), se)


def _mae(windows: Windows) -> Score:
    """Mean absolute error of the rate."""
    label, estimate = rates_bpm(windows)
    return mean_score(np.abs(estimate - label))


def _rmse(windows: Windows) -> Score:
    """Root mean square error of the rate."""
    label, estimate = rates_bpm(windows)
    square = mean_score((estimate - label) ** 2)
    if not square.value:
        return square
    root = square.value**0.5
    return Score(root, None if square.se is None else square.se / (2 * root))  # the delta method


def _mape(windows: Windows) -> Score:
    """Mean absolute error as a share of the label's rate."""
    label, estimate = rates_bpm(windows)
    return mean_score(100 * np.abs(estimate - label) / label)


def _max(windows: Windows) -> Score:
    """Largest absolute error of the rate in any window."""
    label, estimate = rates_bpm(windows)
    return Score(float(np.abs(estimate - label).max())) if len(windows) else Score()


def _is_two_points(windows: Windows) -> bool:
    """Any two lie on a line, and so, nearly, do the windows of any two recordings."""
    return len(windows) < 3 or len({(w.dataset, w.recording) for w in windows}) == 2


def _pearson(windows: Windows) -> Score:
    """Correlation of the estimated rates with the labels' rates."""
    label, estimate = rates_bpm(windows)
    if _is_two_points(windows) or not np.ptp(label) or not np.ptp(estimate):
        return Score()
    r = float(np.corrcoef(label, estimate)[0, 1])
    return Score(r, ((1 - r**2) / (len(windows) - 2)) ** 0.5)


def _ccc(windows: Windows) -> Score:
    """Lin's concordance of the rates: their correlation, less what bias and scale cost."""
    value = _concordance(windows)
    if value is None or len(windows) < 4:
        return Score(value)
    label, estimate = rates_bpm(windows)
    r = _pearson(windows).value
    if not r:
        return Score(value)
    # Lin's asymptotic variance, with its correction of 2000.
    shift = (label.mean() - estimate.mean()) ** 2 / (label.std() * estimate.std())
    variance = (
        (1 - r**2) * value**2 * (1 - value**2) / r**2
        + 2 * value**3 * (1 - value) * shift / r
        - value**4 * shift**2 / (2 * r**2)
    )
    return Score(value, float(np.sqrt(max(variance, 0) / (len(windows) - 2))))


def _concordance(windows: Windows) -> float | None:
    label, estimate = rates_bpm(windows)
    if _is_two_points(windows) or not (np.ptp(label) or np.ptp(estimate)):
        return None
    spread = label.var() + estimate.var() + (label.mean() - estimate.mean()) ** 2
    return float(2 * np.cov(label, estimate, bias=True)[0, 1] / spread)


def _snr(windows: Windows) -> Score:
    """The prediction's power at the label's rate and twice that, over the rest of the band."""
    return mean_score(np.array([window.snr_db for window in windows]))


def _macc(windows: Windows) -> Score:
    """Largest absolute correlation of the two waves over all shifts."""
    return mean_score(np.array([window.macc for window in windows]))


def _tmc(windows: Windows) -> Score:
    """Mean correlation of the prediction's beats with their own mean beat."""
    return mean_score(np.array([window.tmc for window in windows]))


def _smm_t(windows: Windows) -> Score:
    """Likeness of the two waves' shapes in time: their cosine."""
    return mean_score(np.array([window.smm_t for window in windows]))


def _smm_f(windows: Windows) -> Score:
    """Likeness of their shapes in frequency: the cosine of their magnitude spectra."""
    return mean_score(np.array([window.smm_f for window in windows]))


def _smm_p(windows: Windows) -> Score:
    """Likeness of their shapes in power: the cosine of their power spectra."""
    return mean_score(np.array([window.smm_p for window in windows]))


SHAPE_METRICS = {"SMM_T": _smm_t, "SMM_F": _smm_f, "SMM_P": _smm_p}

METRICS.add("MAE", Metric(_mae, "bpm"))
METRICS.add("RMSE", Metric(_rmse, "bpm"))
METRICS.add("MAPE", Metric(_mape, "%"))
METRICS.add("Pearson", Metric(_pearson, higher_is_better=True), aliases=("PCC",))
METRICS.add("SNR", Metric(_snr, "dB", higher_is_better=True))
METRICS.add("MACC", Metric(_macc, higher_is_better=True))
METRICS.add("CCC", Metric(_ccc, higher_is_better=True))
METRICS.add("TMC", Metric(_tmc, higher_is_better=True))
for _name, _compute in SHAPE_METRICS.items():
    METRICS.add(_name, Metric(_compute, higher_is_better=True))
METRICS.add("MAX", Metric(_max, "bpm"))
