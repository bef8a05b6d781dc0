"""Taking out of colour traces the steps that a jump of the region leaves."""

import numpy as np

from rppgkit.unsupervised_methods.steps import ratio
from rppgkit.unsupervised_methods.traces import ColourTraces

# A change of colour this many times the usual one is a step, where the region has jumped.
_STEP = 4.0
_BLOCK_FRAMES = 2400


def remove_steps(traces: ColourTraces, jumps: np.ndarray) -> None:
    """A region that jumps takes in other pixels. Rescale what follows, so the colour does not.

    Each block of frames slowly gives back the gains of the block before. Over an hour they would
    multiply, until most of the video looked black beside the rest.
    """
    if not len(jumps):
        return
    means_TRC, moments = traces.mean_TRC, traces.moment_TRCC
    changes = np.zeros(len(means_TRC) - 1)
    for own_TC in means_TRC.swapaxes(0, 1):  # all at once, they would be copied twice
        changes += abs(np.diff(own_TC, axis=0)).sum(axis=1)
    steps = jumps[changes[jumps - 1] > _STEP * np.median(changes)]
    before_SRC, after_SRC = (means_TRC[at].astype(float) for at in (steps - 1, steps))
    gains_SRC = np.where(before_SRC > 0, ratio(before_SRC, after_SRC, otherwise=1.0), 1.0)
    logs_SRC = np.log(np.concatenate([np.ones_like(means_TRC[:1]), gains_SRC])).cumsum(axis=0)

    def log_gain(frames: np.ndarray | int) -> np.ndarray:
        return logs_SRC[np.searchsorted(steps, frames, "right")]

    for first in range(0, len(means_TRC) if len(steps) else 0, _BLOCK_FRAMES):
        places = np.arange(min(_BLOCK_FRAMES, len(means_TRC) - first))
        given_RC, due_RC = log_gain(first - _BLOCK_FRAMES), log_gain(first)
        share_T11 = np.sin(np.pi / 2 * places / _BLOCK_FRAMES)[:, None, None] ** 2
        gain_TRC = np.exp(log_gain(first + places) - given_RC - share_T11 * (due_RC - given_RC))
        block = slice(first, first + len(places))
        means_TRC[block] *= gain_TRC
        if moments is not None:
            moments[block] *= gain_TRC[..., :, None] * gain_TRC[..., None, :]
