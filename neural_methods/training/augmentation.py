"""Training-time changes to a clip: drawn on the host, and made on its raw crops on any device."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from rppgkit.core.config.schema import Augment
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.preprocessing.clips import ComputedClips
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.neural_methods.training.disturbances import compressed, shade, shaken, wobbles
from rppgkit.neural_methods.transfer import sent

# Slower than any pulse, as daylight and a camera's exposure are.
_LIGHT_DRIFT_CYCLES_A_FRAME = 0.01
# The shares of the clips that are disturbed. The others keep the network good at easy video.
_SHAKEN, _SHADED, _COMPRESSED = 0.8, 0.8, 0.25


@dataclass(frozen=True)
class Changes:
    """What chance chose for one clip. Arrays have one frame more than it, for its last difference.

    `playback` takes its frames from the recording's, and is None if the crops stay as they are.
    `codec` is the frame rate and the CRF of H.264.
    """

    playback: Resampler | None = None
    shake_4T: np.ndarray | None = None
    shade_3T: np.ndarray | None = None
    gain_T: np.ndarray | None = None
    noise_THWC: np.ndarray | None = None
    codec: tuple[float, float] | None = None
    is_flipped: bool = False

    def disturbed(self, crops_THWC: Tensor, n_colours: int) -> Tensor:
        """It may write into the crops. Channels after the colours, such as a mask, only move."""
        device = crops_THWC.device
        if self.shake_4T is not None:
            crops_THWC = shaken(crops_THWC, self.shake_4T)
        colours = crops_THWC[..., :n_colours]
        if self.shade_3T is not None:
            colours *= shade(colours.shape[1:3], self.shade_3T, device)
        if self.gain_T is not None:
            colours *= sent(self.gain_T, device)[:, None, None, None]
        if self.noise_THWC is not None:
            colours += sent(torch.from_numpy(self.noise_THWC), device)
        if self.codec:
            colours[..., :3] = torch.from_numpy(compressed(colours[..., :3].numpy(), *self.codec))
        return crops_THWC.clamp_(0, 255)

    def labels(
        self, recording: PreparedRecording, span: slice, is_derivative: bool
    ) -> dict[str, np.ndarray]:
        """`span` has the clip's frames as they were before any change."""
        if (playback := self.playback) is None:
            return {name: label[span] for name, label in recording.labels.items()}
        labels = {}
        for name, label in recording.labels.items():
            if name == "action_units":
                labels[name] = np.rint(playback[:-1].apply(label))
            elif is_derivative:
                labels[name] = np.diff(playback.apply(np.concatenate([[0], label.cumsum()])))
            else:
                labels[name] = playback[:-1].apply(label)
        return labels


def draw_changes(
    recording: PreparedRecording,
    index: int,
    settings: Augment,
    random: np.random.Generator,
    fs_hz: float,
) -> Changes:
    changes = Changes()
    if settings.needs_crops:
        source = recording.source
        assert source is not None and source.chunk_length is not None
        length, last = source.chunk_length, min(map(len, recording.labels.values())) - 1
        speed = min(np.exp(random.uniform(*np.log(settings.speed_range))), last / length)
        positions = min(index * length, last - length * speed) + speed * np.arange(length + 1)
        playback = Resampler.between(np.arange(last + 1.0), positions)
        changes = _draw_disturbances(playback, source, settings, random, fs_hz)
    return replace(changes, is_flipped=settings.flip and random.random() < 0.5)


def _draw_disturbances(
    playback: Resampler,
    source: ComputedClips,
    settings: Augment,
    random: np.random.Generator,
    fs_hz: float,
) -> Changes:
    n_frames = len(playback)
    shake_4T = shade_3T = gain_T = noise_THWC = codec = None
    if settings.motion or settings.shading:
        wobbles_5T = wobbles(5, n_frames, fs_hz, random)
    if settings.motion and random.random() < _SHAKEN:
        shake_4T = random.uniform(0, settings.motion) * wobbles_5T[:4]
    if settings.shading and random.random() < _SHADED:
        # The slopes keep time with the turn and the nod, as on a head that moves under a lamp.
        shade_3T = random.uniform(0, settings.shading) / 3 * wobbles_5T[[4, 2, 1]]
    if settings.light:
        level, swing = random.uniform(-settings.light, settings.light, 2) / 2
        cycles = random.uniform(0, _LIGHT_DRIFT_CYCLES_A_FRAME) * np.arange(n_frames)
        drift_T = np.sin(2 * np.pi * (cycles + random.random()))
        gain_T = (1 + level + swing * drift_T).astype(np.float32)
    if settings.noise:
        # Not on the device, whose generator would give other values on each kind of hardware.
        shape = (n_frames, *source.crops.crops.shape[1:3], source.n_colours)
        noise_THWC = random.uniform(0, settings.noise) * random.standard_normal(shape, np.float32)
    is_rgb = source.n_colours >= 3  # and not thermal alone
    if settings.compression and is_rgb and random.random() < _COMPRESSED:
        codec = (fs_hz, random.uniform(1, settings.compression))
    return Changes(playback, shake_4T, shade_3T, gain_T, noise_THWC, codec)
