"""From colour traces to one pulse wave: filters, a method, filters again, and the regions' mean."""

from dataclasses import dataclass, replace

import numpy as np

from rppgkit.core.predictions import Waves
from rppgkit.core.signals.false_rhythms import LIGHT, RIM
from rppgkit.core.signals.filter_chain import Step, run_chain
from rppgkit.unsupervised_methods.fusion import fuse
from rppgkit.unsupervised_methods.pyvhr import colours_for
from rppgkit.unsupervised_methods.registry import METHODS, Method, refuse_frozen
from rppgkit.unsupervised_methods.sign import sign_by_skin
from rppgkit.unsupervised_methods.steps import ratio
from rppgkit.unsupervised_methods.traces import ColourTraces


@dataclass(frozen=True)
class Pipeline:
    """`name` and `levels` are those of an entry of a config's PIPELINES."""

    method: str
    pre_filters: tuple[Step, ...] = ()
    post_filters: tuple[Step, ...] = ()
    name: str = ""
    levels: tuple[float, ...] = ()

    @property
    def title(self) -> str:
        return self.name or self.method

    def __call__(self, traces: ColourTraces, fs_hz: float) -> Waves:
        """With what pyVHR's protocols need to run the method again, on each window."""
        filters = (self.pre_filters, self.post_filters)
        chosen = filters if self.name or any(filters) else None
        colours = colours_for(self.method, traces, chosen, self.levels)
        return replace(self._waves(traces, fs_hz), colours=colours)

    def _waves(self, traces: ColourTraces, fs_hz: float) -> Waves:
        refuse_frozen(traces)
        method = METHODS[self.method]
        pulses_RT = run_chain(
            self.post_filters, method(self._filtered(traces, fs_hz), fs_hz), fs_hz
        )
        if len(pulses_RT) == 1:
            return _signed(traces, pulses_RT[0], method, fs_hz)
        is_finite_R = np.isfinite(pulses_RT).all(axis=1)
        pulses_RT = pulses_RT[is_finite_R] if is_finite_R.any() else pulses_RT[:1]
        # Only their rates are read, and a run holds a hundred of them for each prediction.
        centred_RT = pulses_RT - pulses_RT.mean(axis=1, keepdims=True)
        small_RT = ratio(centred_RT, centred_RT.std(axis=1, keepdims=True)).astype(np.float16)
        is_summed = method.pools_regions
        pulse = pulses_RT.sum(axis=0) if is_summed else fuse(pulses_RT, fs_hz, bool(method.sign))
        return replace(_signed(traces, pulse, method, fs_hz), regions_RT=small_RT)

    def _filtered(self, traces: ColourTraces, fs_hz: float) -> ColourTraces:
        """Each channel keeps its mean, which the methods divide by."""
        if not self.pre_filters:
            return traces

        def filtered(array: np.ndarray) -> np.ndarray:
            changes = run_chain(self.pre_filters, np.moveaxis(array, 0, -1).copy(), fs_hz)
            changes = np.moveaxis(changes, -1, 0)
            return changes - changes.mean(axis=0) + array.mean(axis=0)

        if traces.around_TK is None:
            return traces.mapped(filtered)
        around_TK = traces.around_TK.copy()
        for columns in (LIGHT, RIM):
            if around_TK[:, columns].size:
                around_TK[:, columns] = filtered(around_TK[:, columns])
        return replace(replace(traces, around_TK=None).mapped(filtered), around_TK=around_TK)


def _signed(traces: ColourTraces, pulse: np.ndarray, method: Method, fs_hz: float) -> Waves:
    return waves_beside(traces, pulse, method.sign or sign_by_skin(pulse, traces, fs_hz))


def waves_beside(traces: ColourTraces | None, pulse: np.ndarray, sign: int = 0) -> Waves:
    """A pulse, with the colours by which it can be told from a lamp."""
    if traces is None:
        return Waves(pulse, sign=sign)
    around_TK = None if traces.around_TK is None else traces.around_TK[:, : RIM.start].copy()
    return Waves(pulse, None, traces.skin_TC, around_TK, sign)
