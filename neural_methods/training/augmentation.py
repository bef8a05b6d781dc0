"""Training-time changes to a clip: made on its raw crops, before they are normalised."""

import dataclasses

import numpy as np

from rppgkit.core.config.data import SKIN_TYPE
from rppgkit.core.config.schema import Augment
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.preprocessing.normalisation import normalise_frames
from rppgkit.dataset.preprocessing.recordings import PreparedRecording

# Slower than any pulse, as daylight and a camera's exposure are.
_LIGHT_DRIFT_CYCLES_A_FRAME = 0.01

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
) -> Clip:
    if settings.needs_crops:
        frames, labels = _from_crops(recording, index, settings, is_derivative, random)
    else:
        frames, labels = plain_clip(recording, index)
    return (frames[:, :, ::-1] if settings.flip and random.random() < 0.5 else frames), labels


def _from_crops(
    recording: PreparedRecording,
    index: int,
    settings: Augment,
    is_derivative: bool,
    random: np.random.Generator,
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

    colours = crops[..., : -1 if SKIN_TYPE in source.data_types else None]
    if settings.light:
        level, swing = random.uniform(-settings.light, settings.light, 2) / 2
        cycles = random.uniform(0, _LIGHT_DRIFT_CYCLES_A_FRAME) * np.arange(length + 1)
        gain = 1 + level + swing * np.sin(2 * np.pi * (cycles + random.random()))
        colours *= gain[:, None, None, None].astype(np.float32)
    if settings.noise:
        colours += random.uniform(0, settings.noise) * random.standard_normal(
            colours.shape, np.float32
        )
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
