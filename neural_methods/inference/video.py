"""Running a model over a stretch of video, whether torch or ONNX Runtime is behind it."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np

from rppgkit.core.config.data import Preprocess
from rppgkit.dataset.preprocessing.clips import AlignedCrops
from rppgkit.dataset.preprocessing.normalisation import normalise_frames
from rppgkit.neural_methods.inference.stateful import predict_frames
from rppgkit.neural_methods.weights.description import Description
from rppgkit.neural_methods.weights.foreign_models import StatefulModel

# A network that gives each frame its own value may take clips longer than it was trained on.
_SHORTEST_VIDEO_CLIP = 60


class ClipModel(Protocol):
    @property
    def description(self) -> Description: ...

    @property
    def keeps_scale(self) -> bool:
        """Whether the outputs of two clips are on one scale and level."""

    def predict(self, clips_BTHWC: np.ndarray) -> dict[str, np.ndarray]: ...


def clip_length(preprocess: Preprocess) -> int:
    return preprocess.chunk_length * -(-_SHORTEST_VIDEO_CLIP // preprocess.chunk_length)


def predict_stretch(
    model: ClipModel | StatefulModel, crops: AlignedCrops, watch: Callable[[range], Iterable[int]]
) -> np.ndarray:
    """The pulse of every frame."""
    if isinstance(model, StatefulModel):
        pulse = predict_frames(model, crops, watch)
    else:
        pulse = _from_clips(model, crops, watch)
    # A difference belongs between its frame and the next, so the sum up to a frame leaves it out.
    return pulse.cumsum() - pulse if model.description.label_type == "DiffNormalized" else pulse


def _from_clips(
    model: ClipModel, crops: AlignedCrops, watch: Callable[[range], Iterable[int]]
) -> np.ndarray:
    """They overlap by half, and fade into each other."""
    preprocess, n_frames = model.description.preprocess, len(crops)
    length = clip_length(preprocess)
    statistics = crops.statistics(preprocess.masks_skin)
    if n_frames < length:  # played backwards and forwards until it fills one clip
        order = np.pad(np.arange(n_frames), (0, length - n_frames), mode="reflect")
        crops = dataclasses.replace(crops, resampler=crops.resampler[order])
    last_start = len(crops) - length
    fade = np.hanning(length + 2)[1:-1]
    total, weight = np.zeros((2, len(crops)))
    for start in watch(range(0, last_start + length // 2, length // 2)):
        start = min(start, last_start)
        frames = crops.read(start, start + length + 1)
        clip = normalise_frames(frames, length, preprocess.channel_types, statistics)
        wave = model.predict(clip[None])["pulse"][0]
        if not model.keeps_scale:
            wave = (wave - wave.mean()) / (wave.std() or 1.0)
        total[start : start + length] += fade * wave
        weight[start : start + length] += fade
    return (total / weight)[:n_frames]
