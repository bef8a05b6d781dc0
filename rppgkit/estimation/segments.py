"""Running a method over a long stretch a few minutes at a time, so that memory stays small."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from rppgkit.core.predictions import Waves
from rppgkit.dataset.faces.stretches import Stretch
from rppgkit.unsupervised_methods.pipeline import waves_beside
from rppgkit.unsupervised_methods.traces import ColourTraces

# A method on a hundred regions needs about 35 MB for each minute.
_LONGEST_S = 150.0
# Where two segments meet, each loses its last seconds, which filters bend, and then they fade.
_EDGE_S, _FADE_S = 10.0, 10.0


def in_segments(
    method: Callable[[ColourTraces, float], Waves], stretch: Stretch, fs_hz: float
) -> Waves:
    """A short stretch, or one of a single region, is taken whole."""
    n_samples, longest = len(stretch.resampler), round(_LONGEST_S * fs_hz)
    if n_samples <= longest or stretch.colours.mean_TRC.shape[1] == 1:
        return method(stretch.traces, fs_hz)
    edge, fade = round(_EDGE_S * fs_hz), round(_FADE_S * fs_hz)
    overlap = 2 * edge + fade
    n_segments = -(-(n_samples - overlap) // (longest - overlap))
    seams = np.linspace(0, n_samples - overlap, n_segments + 1).astype(int)

    pulse, regions_RT, beside, n_given = np.zeros(n_samples), None, [], n_samples
    for start, following in pairwise(seams.tolist()):
        is_last = following == seams[-1]
        traces = stretch.colours.resampled(stretch.resampler[start : following + overlap])
        waves = method(traces, fs_hz)
        places = np.arange(len(waves.pulse))
        rising = np.clip((places - edge) / fade, 0, 1) if start else 1
        falling = 1 if is_last else np.clip((len(traces) - edge - places) / fade, 0, 1)
        at, share_T = slice(start, start + len(places)), rising * falling
        # A method's scale, and for some its sign, are its own in each segment.
        pulse[at] += share_T * (waves.upright - waves.upright.mean()) / (waves.pulse.std() or 1.0)
        if waves.regions_RT is not None:
            if regions_RT is None:
                regions_RT = np.zeros((len(waves.regions_RT), n_samples), waves.regions_RT.dtype)
            regions_RT = regions_RT[: len(waves.regions_RT)]
            own_RT = waves.regions_RT[: len(regions_RT)]
            regions_RT[:, at] += share_T * _turned_like(own_RT, regions_RT[:, at])
        beside.append(waves_beside(traces[: None if is_last else following - start], pulse[:0]))
        n_given = at.stop

    skin_TC = np.concatenate([part.skin_TC for part in beside])
    has_around = beside[0].around_TK is not None
    around_TK = np.concatenate([part.around_TK for part in beside]) if has_around else None
    return Waves(pulse, regions_RT, skin_TC, around_TK, abs(waves.sign)).during(0, n_given)


def _turned_like(waves_RT: np.ndarray, earlier_RT: np.ndarray) -> np.ndarray:
    """Two waves of opposite sign would cancel as they fade, and give another rate there."""
    agreement_R = np.einsum("rt,rt->r", waves_RT, earlier_RT, dtype=float)
    return np.where(agreement_R[:, None] < 0, -waves_RT, waves_RT)
