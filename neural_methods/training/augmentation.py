"""Training-time changes to a clip: made on its raw crops, before they are normalised."""

import dataclasses

import numpy as np

from rppgkit.core.config.data import SKIN_TYPE
from rppgkit.core.config.schema import Augment
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.preprocessing.normalisation import normalise_frames
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.neural_methods.training.disturbances import compressed, shade, shaken, wobbles

# Slower than any pulse, as daylight and a camera's exposure are.
_LIGHT_DRIFT_CYCLES_A_FRAME = 0.01
# The shares of the clips that are disturbed. The others keep the network good at easy video.
_SHAKEN, _SHADED, _COMPRESSED = 0.8, 0.8, 0.25

Clip = tuple[np.ndarray, dict[str, np.ndarray]]


def plain_clip(recording: PreparedRecording, index: int) -> Clip:
    frames = recording.clips.frames(index)
    span = slice(index * len(frames), (index + 1) * len(frames))
    return frames, {name: label[span] for name, label in recording.labels.items()}


def augmented_clip(
    recording: PreparedRecording,
    index: int,
    settings: Augment,
    is_derivative: bool,
    random: np.random.Generator,
    fs_hz: float = 30.0,
) -> Clip:
    if settings.needs_crops:
        frames, labels = _from_crops(recording, index, settings, is_derivative, random, fs_hz)
    else:
        frames, labels = plain_clip(recording, index)
    return (frames[:, :, ::-1] if settings.flip and random.random() < 0.5 else frames), labels


def _from_crops(
    recording: PreparedRecording,
    index: int,
    settings: Augment,
    is_derivative: bool,
    random: np.random.Generator,
    fs_hz: float,
) -> Clip:
    source = recording.source
    assert source is not None and source.chunk_length is not None
    length, last = source.chunk_length, min(map(len, recording.labels.values())) - 1
    speed = min(np.exp(random.uniform(*np.log(settings.speed_range))), last / length)
    # One more than the clip has frames, for its last difference.
    positions = min(index * length, last - length * speed) + speed * np.arange(length + 1)
    resampler = Resampler.between(np.arange(last + 1.0), positions)
    first, stop = resampler.sources.min(), resampler.sources.max() + 1
    local = dataclasses.replace(resampler, sources=resampler.sources - first)
    crops = local.apply(source.crops.read(first, stop), np.float32)

    if settings.motion or settings.shading:
        wobbles_5T = wobbles(5, length + 1, fs_hz, random)
    if settings.motion and random.random() < _SHAKEN:
        crops = shaken(crops, random.uniform(0, settings.motion), wobbles_5T[:4])
    colours = crops[..., : -1 if SKIN_TYPE in source.data_types else None]
    if settings.shading and random.random() < _SHADED:
        # The slopes keep time with the turn and the nod, as on a head that moves under a lamp.
        depth = random.uniform(0, settings.shading)
        colours *= shade(colours.shape[1:3], depth, wobbles_5T[[4, 2, 1]])
    if settings.light:
        level, swing = random.uniform(-settings.light, settings.light, 2) / 2
        cycles = random.uniform(0, _LIGHT_DRIFT_CYCLES_A_FRAME) * np.arange(length + 1)
        gain = 1 + level + swing * np.sin(2 * np.pi * (cycles + random.random()))
        colours *= gain[:, None, None, None].astype(np.float32)
    if settings.noise:
        colours += random.uniform(0, settings.noise) * random.standard_normal(
            colours.shape, np.float32
        )
    is_rgb = colours.shape[-1] >= 3  # and not thermal alone
    if settings.compression and is_rgb and random.random() < _COMPRESSED:
        crf = random.uniform(1, settings.compression)
        colours[..., :3] = compressed(colours[..., :3], fs_hz, crf)
    frames = normalise_frames(crops.clip(0, 255), length, source.data_types, source.statistics)

    labels = {}
    for name, label in recording.labels.items():
        if name == "action_units":
            labels[name] = np.rint(resampler[:length].apply(label))
        elif is_derivative:
            labels[name] = np.diff(resampler.apply(np.concatenate([[0], label.cumsum()])))
        else:
            labels[name] = resampler[:length].apply(label)
    return frames, labels
