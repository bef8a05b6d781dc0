"""PBV: de Haan and van Leest, Physiological Measurement 2014."""

import numpy as np

from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.steps import ratio, relative
from rppgkit.unsupervised_methods.traces import ColourTraces


@method("PBV", sign=0)
def pbv(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """Keeps the changes of colour that follow the blood volume's signature."""
    colour_RCT = relative(traces.mean_RCT)
    spread_RC1 = colour_RCT.std(axis=-1, keepdims=True)
    signature_RC1 = ratio(spread_RC1, np.linalg.norm(spread_RC1, axis=1, keepdims=True))
    weights_RC1 = np.linalg.solve(colour_RCT @ colour_RCT.mT, signature_RC1)
    return ratio((weights_RC1 * colour_RCT).sum(axis=1), (weights_RC1 * signature_RC1).sum(axis=1))
