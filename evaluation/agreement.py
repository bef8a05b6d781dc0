"""How one method's heart rates agree with the ground truth, for the report and its figures."""

from dataclasses import dataclass

import numpy as np

from rppgkit.evaluation.metrics import Windows, rates_bpm
from rppgkit.evaluation.scoring.coverage import error_against_coverage

_AGREEMENT_SDS = 1.96
_CURVE_POINTS = 200


@dataclass(frozen=True)
class Agreement:
    """`limits_bpm` are Bland and Altman's 95% limits of agreement. One window has none.

    `coverage_N2` has the percentage of windows that are kept, the reliable and the clearest first,
    and their MAE. `reliable_point` is where the reliable windows end on that curve, if any are.
    """

    method: str
    title: str
    label_bpm: np.ndarray
    estimate_bpm: np.ndarray
    bias_bpm: float
    limits_bpm: tuple[float, ...]
    coverage_N2: np.ndarray
    reliable_point: tuple[float, float] | None

    @classmethod
    def of(cls, windows: Windows, title: str) -> "Agreement":
        label, estimate = rates_bpm(windows)
        error = estimate - label
        bias = float(error.mean())
        sides = (-1, 1) if len(error) > 1 else ()
        limits = tuple(bias + side * _AGREEMENT_SDS * float(error.std(ddof=1)) for side in sides)
        curve_N2 = np.column_stack(error_against_coverage(windows)) * (100, 1)
        last = sum(window.reliable for window in windows) - 1
        drawn = np.linspace(0, len(error) - 1, min(len(error), _CURVE_POINTS)).round().astype(int)
        coverage_N2 = curve_N2[np.union1d(drawn, [max(last, 0)])]
        point = tuple(curve_N2[last].tolist()) if last >= 0 else None
        return cls(windows[0].method, title, label, estimate, bias, limits, coverage_N2, point)

    @property
    def error_bpm(self) -> np.ndarray:
        return self.estimate_bpm - self.label_bpm

    @property
    def mean_bpm(self) -> np.ndarray:
        return (self.estimate_bpm + self.label_bpm) / 2

    def describe_bias(self) -> str:
        bias, *limits = (format(bpm, "z.1f") for bpm in (self.bias_bpm, *self.limits_bpm))
        return f"bias {bias}{', limits ' * bool(limits)}{' to '.join(limits)} bpm"


def shared_ranges(agreements: list[Agreement]) -> dict[str, tuple[float, float]]:
    """The axes of the rates and of the errors, which all methods share so that they compare."""
    rates = np.concatenate([side for a in agreements for side in (a.label_bpm, a.estimate_bpm)])
    errors = np.concatenate([side for a in agreements for side in (a.error_bpm, a.limits_bpm)])
    return {"rates": _padded(rates), "errors": _padded(errors)}


def _padded(values: np.ndarray) -> tuple[float, float]:
    margin = max(0.06 * float(np.ptp(values)), 2.0)
    return float(values.min()) - margin, float(values.max()) + margin
