"""LGI: Pilz, Zaunseder, Krajewski and Blazek, CVPR Workshops 2018."""

import numpy as np

from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.steps import green_without
from rppgkit.unsupervised_methods.traces import ColourTraces


@method("LGI", sign=-1)
def lgi(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """Removes the first singular vector of the colours."""
    colour_RCT = traces.mean_RCT
    directions_RCC, _, _ = np.linalg.svd(colour_RCT, full_matrices=False)
    return green_without(directions_RCC[..., 0], colour_RCT)
