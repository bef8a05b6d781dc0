"""GREEN: Verkruysse, Svaasand and Nelson, Optics Express 2008."""

import numpy as np

from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.traces import ColourTraces


@method("GREEN", needs_colour=False, sign=-1)
def green(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """The green channel as it is."""
    return traces.mean_RCT[:, 1]
