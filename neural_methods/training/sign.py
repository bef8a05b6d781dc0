"""Which way up a network's pulse is.

A loss on spectra leaves the sign open. Beside a loss on waves it even holds a wrong sign in place,
since the way to the right one leads through no pulse at all.
"""

import numpy as np
from torch import Tensor

from rppgkit.core.config.data import DIFFERENCE_TYPES
from rppgkit.core.signals.filters import padded_band_pass
from rppgkit.neural_methods.inference.split import split_outputs
from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.runtime import Runtime
from rppgkit.neural_methods.training.batches import ClipSet

# Under this, the wave is about a quarter of a beat from its guide, or one of them has no pulse.
LEAST_CLEAR_CORRELATION = 0.2
_MOST_CLIPS = 16
_BAND_HZ = (0.7, 3.0)


def sign_correlation(
    network: Network, clips: ClipSet, guide: str, data_type: str, runtime: Runtime, batch_size: int
) -> float:
    """Of the pulse with the `guide`, "labels" or "skin", on a sample of the clips.

    `data_type` is that of the clips' first channels.
    """
    usable = [n for n, clip in enumerate(clips.clips) if guide == "skin" or clip[0].has_wave]
    sample = usable[:: -(-len(usable) // _MOST_CLIPS)]
    fs_hz, is_derivative, total = clips.context.fs_hz, clips.context.is_derivative, 0.0
    for _, batch, outputs in split_outputs(network, clips, runtime, batch_size, numbers=sample):
        upright = (
            _unit_waves(_darkening(batch.clips_BTHWC), data_type in DIFFERENCE_TYPES, fs_hz)
            if guide == "skin"
            else _unit_waves(batch.labels["pulse"], is_derivative, fs_hz)
        )
        total += float((upright * _unit_waves(outputs["pulse"], is_derivative, fs_hz)).sum())
    return sum(runtime.group.gather(total)) / len(sample)


def _darkening(clips_BTHWC: Tensor) -> Tensor:
    """Of green, in the middle of the crop. A contact sensor's wave rises with it."""
    height, width, n_channels = clips_BTHWC.shape[2:]
    rows, columns = (slice(side // 4, side - side // 4) for side in (height, width))
    return -clips_BTHWC[:, :, rows, columns, int(n_channels >= 3)].mean(dim=(2, 3))


def _unit_waves(waves_BT: Tensor, is_derivative: bool, fs_hz: float) -> np.ndarray:
    waves = waves_BT.cpu().numpy().astype(float)
    centred = waves - waves.mean(axis=1, keepdims=True)
    pulses = centred.cumsum(axis=1) - centred if is_derivative else centred
    filtered = padded_band_pass(pulses, fs_hz, _BAND_HZ, order=2)
    return filtered / np.linalg.norm(filtered, axis=1, keepdims=True).clip(1e-12)
