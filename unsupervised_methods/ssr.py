"""SSR (2SR): Wang, Stuijk and de Haan, IEEE Trans. Biomedical Engineering 2016."""

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.steps import matched, overlap_add, ratio
from rppgkit.unsupervised_methods.traces import ColourTraces

WINDOW_S = 1.0

# The pixels of a region of one flat colour span no subspace. A floor under the eigenvalues,
# as a share of the largest, keeps rounding error from being magnified there.
_EIGENVALUE_FLOOR = 1e-9


@method("SSR")
def ssr(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """Follows the rotation of the subspace that the skin pixels span."""
    if traces.moment_TRCC is None:
        raise RecordingError(
            "SSR needs the covariance of the skin pixels, which is not available here. Use "
            "another method."
        )
    values_TRC, vectors_TRCC = np.linalg.eigh(traces.moment_TRCC)
    lengths_TRC = np.sqrt(np.maximum(values_TRC, _EIGENVALUE_FLOOR * values_TRC[..., -1:]))
    # The main axis is the skin colour. Its sign is arbitrary, and its entries share one sign.
    skin_TRC = np.abs(vectors_TRCC[..., 2]) * lengths_TRC[..., 2:]
    minor_TRCK = vectors_TRCC[..., :2]
    projector_TRCC = ratio(minor_TRCK, lengths_TRC[:, :, None, :2]) @ minor_TRCK.mT
    # Only the red and green rows of the back-projection are used.
    stacked = np.concatenate([skin_TRC, projector_TRCC[:, :, 0], projector_TRCC[:, :, 1]], axis=-1)
    return overlap_add(stacked.transpose(1, 2, 0), round(WINDOW_S * fs_hz), 1, _rotation)


def _rotation(windows: np.ndarray) -> np.ndarray:
    """Each frame's skin colour, seen in the minor axes of its window's first frame."""
    skin_RCWL, red_row, green_row = np.split(windows, 3, axis=1)
    red = (red_row[..., :1] * skin_RCWL).sum(axis=1)
    green = (green_row[..., :1] * skin_RCWL).sum(axis=1)
    pulse_RWL = red - matched(red, green)
    return pulse_RWL - pulse_RWL.mean(axis=-1, keepdims=True)
