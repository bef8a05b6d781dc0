"""Which way up a wave is, where its method leaves that open. No label is ever seen here."""

import numpy as np

from rppgkit.core.signals.quality import in_band
from rppgkit.unsupervised_methods.steps import ratio
from rppgkit.unsupervised_methods.traces import ColourTraces

# Blood darkens green, and darkens it more than red. Shade spoils the first, a codec the second.
_BLOOD_MIXES = np.array([[0, -1, 0], [1, -1, 0]])
# A mix that varies less than this share of green is the rounding error of a grey video.
_LEAST_SHARE = 1e-4


def sign_by_skin(pulse: np.ndarray, traces: ColourTraces, fs_hz: float) -> int:
    """1 if the wave rises as the skin fills with blood, -1 if it falls, and 0 if it is flat."""
    if not np.isfinite(pulse).all():
        return 0
    blood_KT = in_band(_BLOOD_MIXES @ traces.skin_TC[: len(pulse)].T, fs_hz)
    sizes_K = np.linalg.norm(blood_KT, axis=1)
    sizes_K[sizes_K < _LEAST_SHARE * sizes_K[0]] = 0
    agreement = ratio(blood_KT @ in_band(pulse, fs_hz), sizes_K).sum()
    return int(agreement > 0) - int(agreement < 0)
