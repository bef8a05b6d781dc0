"""Running a trained network over a split, or over a stretch of video."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

import numpy as np
import torch

from dataset.clips import AlignedCrops
from dataset.normalisation import normalise_frames
from neural_methods.batches import Batch, ClipSet, prefetched
from neural_methods.losses import standardised
from neural_methods.models.network import Network, Signals
from neural_methods.pretrained import TrainedModel
from neural_methods.runtime import Runtime
from neural_methods.tasks import Task
from rppg_core.predictions import Prediction, SignalPair, Waves

Watch = Callable[[range], Iterable[int]]

# A network that gives each frame its own value may take clips longer than it was trained on.
_SHORTEST_VIDEO_CLIP = 60


def _outputs(
    network: Network, clips: ClipSet, runtime: Runtime, batch_size: int, watch: Watch = iter
) -> Iterator[tuple[range, Batch, Signals]]:
    """This process's share of the clips. The shares do not overlap, and are never padded."""
    mine = range(runtime.group.rank, len(clips), runtime.group.size)
    starts = range(0, len(mine), batch_size)
    parts = [mine[start : start + batch_size] for start in starts]
    network.eval()
    with closing(prefetched(clips.batch, parts, runtime.device)) as batches:
        for _, numbers, batch in zip(watch(starts), parts, batches, strict=True):
            with torch.no_grad():
                outputs = runtime.forward(network, batch.clips_BTHWC)
            yield numbers, batch, outputs


def validation_criterion(
    network: Network, task: Task, clips: ClipSet, runtime: Runtime, batch_size: int
) -> float:
    total = sum(
        task.criterion_terms(outputs, batch.labels_on(runtime.device), clips.context).sum().item()
        for _, batch, outputs in _outputs(network, clips, runtime, batch_size)
    )
    return task.criterion(sum(runtime.group.gather(total)) / len(clips))


def predict_split(
    model: TrainedModel, clips: ClipSet, dataset: str, batch_size: int, watch: Watch
) -> list[Prediction]:
    """One prediction for each recording, its clips joined in order."""
    task = model.architecture.task
    signals = [name for name in model.description.signals if name in clips.signals]
    mine = {}
    for numbers, batch, outputs in _outputs(model.network, clips, model.runtime, batch_size, watch):
        if task.standardises_output:
            outputs["pulse"] = standardised(outputs["pulse"])
        for row, number in enumerate(numbers):
            mine[number] = {
                name: (outputs[name][row].cpu().numpy(), batch.labels[name][row].numpy())
                for name in signals
            }
    by_number = {k: v for share in model.runtime.group.gather(mine) for k, v in share.items()}

    predictions, first = [], 0
    for recording in clips.recordings:
        pieces = [by_number[first + index] for index in range(len(recording.clips))]
        first += len(pieces)
        pairs = {
            name: SignalPair(
                *(np.concatenate([piece[name][side] for piece in pieces]) for side in (0, 1))
            )
            for name in signals
        }
        name, context = model.description.network, clips.context
        pulse, label = pairs.pop("pulse")
        prediction = recording.prediction(name, dataset, context.fs_hz, Waves(pulse), label)
        predictions.append(
            dataclasses.replace(prediction, is_derivative=context.is_derivative, others=pairs)
        )
    return predictions


def predict_stretch(model: TrainedModel, crops: AlignedCrops, watch: Watch) -> np.ndarray:
    """The pulse of every frame, from half-overlapping clips that fade into each other."""
    preprocess, n_frames = model.description.preprocess, len(crops)
    length = preprocess.chunk_length * -(-_SHORTEST_VIDEO_CLIP // preprocess.chunk_length)
    statistics = crops.statistics()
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
        if not model.architecture.task.keeps_scale:
            wave = (wave - wave.mean()) / (wave.std() or 1.0)
        total[start : start + length] += fade * wave
        weight[start : start + length] += fade
    pulse = (total / weight)[:n_frames]
    # A difference belongs between its frame and the next, so the sum up to a frame leaves it out.
    return pulse.cumsum() - pulse if model.description.label_type == "DiffNormalized" else pulse
