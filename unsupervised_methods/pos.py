"""POS: Wang, den Brinker, Stuijk and de Haan, IEEE Trans. Biomedical Engineering 2017."""

import numpy as np

from rppgkit.core.signals.filters import band_pass
from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.skin_plane import unfiltered_pos
from rppgkit.unsupervised_methods.traces import ColourTraces

BAND_HZ = (0.75, 3.0)


@method("POS", sign=-1)
def pos(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """Projects onto the plane orthogonal to the skin tone."""
    return band_pass(unfiltered_pos(traces, fs_hz), fs_hz, BAND_HZ, order=1)
