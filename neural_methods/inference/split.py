"""Running a trained network over a split."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial

import numpy as np
import torch

from rppgkit.core.predictions import Prediction, SignalPair, Waves
from rppgkit.neural_methods.memory import halved, is_out_of_memory, memory_advice
from rppgkit.neural_methods.models.network import Network, Signals
from rppgkit.neural_methods.runtime import Runtime
from rppgkit.neural_methods.training.batches import Batch, ClipSet, prefetched
from rppgkit.neural_methods.training.losses import standardised
from rppgkit.neural_methods.training.tasks import Task
from rppgkit.neural_methods.weights.checkpoint import TrainedModel

Watch = Callable[[range], Iterable[int]]


def split_outputs(
    network: Network,
    clips: ClipSet,
    runtime: Runtime,
    batch_size: int,
    watch: Watch = iter,
    numbers: Sequence[int] | None = None,
) -> Iterator[tuple[Sequence[int], Batch, Signals]]:
    """This process's share of the clips, or of `numbers`. No share overlaps or is padded.

    It ends early if `watch` does.
    """
    mine = (numbers or range(len(clips)))[runtime.group.rank :: runtime.group.size]
    starts = range(0, len(mine), batch_size)
    parts = [mine[start : start + batch_size] for start in starts]
    network.eval()
    load, most_clips = partial(clips.batch, device=runtime.device), batch_size
    with closing(prefetched(load, parts, runtime.device)) as batches:
        for _, part, batch in zip(watch(starts), parts, batches, strict=False):
            outputs, most_clips = _outputs(network, batch.clips_BTHWC, runtime, most_clips)
            yield part, batch, outputs


@torch.no_grad()
def _outputs(
    network: Network, clips_BTHWC: torch.Tensor, runtime: Runtime, most_clips: int
) -> tuple[Signals, int]:
    """With how many clips fit in memory at once. A clip's output does not depend on the others."""
    while True:
        size = min(most_clips, len(clips_BTHWC))
        try:
            parts = [runtime.forward(network, part) for part in clips_BTHWC.split(size)]
            return {name: torch.cat([p[name] for p in parts]) for name in parts[0]}, most_clips
        except RuntimeError as error:
            if size == 1 or not is_out_of_memory(error):
                raise
        most_clips = halved(size, runtime)


def validation_criterion(
    network: Network, task: Task, clips: ClipSet, runtime: Runtime, batch_size: int, watch: Watch
) -> float:
    sums = []
    for _, batch, outputs in split_outputs(network, clips, runtime, batch_size, watch):
        context = batch.context_on(runtime.device, clips.context)
        sums.append(task.criterion_terms(outputs, batch.labels_on(runtime.device), context).sum())
    total = sum(value.item() for value in sums)
    return task.criterion(sum(runtime.group.gather(total)) / len(clips))


def predict_split(
    model: TrainedModel, clips: ClipSet, dataset: str, batch_size: int, watch: Watch
) -> list[Prediction]:
    """One prediction for each recording, its clips joined in order."""
    signals = [name for name in model.description.signals if name in clips.signals]
    mine = {}
    batches = split_outputs(model.network, clips, model.runtime, batch_size, watch)
    with memory_advice(model.runtime, "INFERENCE"):
        for numbers, batch, outputs in batches:
            if model.standardises_output:
                outputs["pulse"] = standardised(outputs["pulse"])
            waves = {name: outputs[name].cpu().numpy() for name in signals}
            for row, number in enumerate(numbers):
                mine[number] = {
                    name: (waves[name][row], batch.labels[name][row].numpy()) for name in signals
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
        wave = Waves(pulse, sign=model.description.wave_sign)
        prediction = recording.prediction(name, dataset, context.fs_hz, wave, label)
        predictions.append(
            dataclasses.replace(prediction, is_derivative=context.is_derivative, others=pairs)
        )
    return predictions
