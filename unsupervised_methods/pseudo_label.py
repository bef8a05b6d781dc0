"""A pulse wave to train on where there is no contact sensor."""

import numpy as np
import scipy

from rppgkit.core.errors import RecordingError
from rppgkit.core.signals.filters import band_pass
from rppgkit.unsupervised_methods.skin_plane import unfiltered_pos
from rppgkit.unsupervised_methods.steps import ratio
from rppgkit.unsupervised_methods.traces import ColourTraces

BAND_HZ = (0.7, 3.0)


def pseudo_label(scene: ColourTraces, fs_hz: float) -> np.ndarray:
    """POS on the whole frame's colour, band-passed and divided by its Hilbert envelope."""
    if scene.is_grey:
        raise RecordingError(
            "pseudo labels come from POS, which needs colour, and the video is grey or still. "
            "Use contact labels."
        )
    pulse = band_pass(unfiltered_pos(scene, fs_hz)[0], fs_hz, BAND_HZ, order=2)
    return ratio(pulse, np.abs(scipy.signal.hilbert(pulse)))
