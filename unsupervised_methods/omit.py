"""OMIT: Álvarez Casado and Bordallo López, IEEE J. Biomedical and Health Informatics 2023."""

import numpy as np

from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.steps import green_without, ratio
from rppgkit.unsupervised_methods.traces import ColourTraces


@method("OMIT", sign=-1)
def omit(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """Removes the first vector of the colours' QR factorisation."""
    colour_RCT = traces.mean_RCT
    # That vector is the first frame's colour at unit length, so no factorisation is needed.
    first_RC = colour_RCT[..., 0]
    direction_RC = ratio(first_RC, np.linalg.norm(first_RC, axis=-1, keepdims=True))
    return green_without(direction_RC, colour_RCT)
