"""Running a trained network over a split."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial

import numpy as np
import torch

from rppgkit.core.predictions import Prediction, SignalPair, Waves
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
    """This process's share of the clips, or of `numbers`. No share overlaps or is padded."""
    mine = (numbers or range(len(clips)))[runtime.group.rank :: runtime.group.size]
    starts = range(0, len(mine), batch_size)
    parts = [mine[start : start + batch_size] for start in starts]
    network.eval()
    load = partial(clips.batch, device=runtime.device)
    with closing(prefetched(load, parts, runtime.device)) as batches:
        for _, part, batch in zip(watch(starts), parts, batches, strict=True):
            with torch.no_grad():
                outputs = runtime.forward(network, batch.clips_BTHWC)
            yield part, batch, outputs


def validation_criterion(
    network: Network, task: Task, clips: ClipSet, runtime: Runtime, batch_size: int
) -> float:
    total = 0.0
    for _, batch, outputs in split_outputs(network, clips, runtime, batch_size):
        context = batch.context_on(runtime.device, clips.context)
        terms = task.criterion_terms(outputs, batch.labels_on(runtime.device), context)
        total += terms.sum().item()
    return task.criterion(sum(runtime.group.gather(total)) / len(clips))


def predict_split(
    model: TrainedModel, clips: ClipSet, dataset: str, batch_size: int, watch: Watch
) -> list[Prediction]:
    """One prediction for each recording, its clips joined in order."""
    signals = [name for name in model.description.signals if name in clips.signals]
    mine = {}
    batches = split_outputs(model.network, clips, model.runtime, batch_size, watch)
    for numbers, batch, outputs in batches:
        if model.standardises_output:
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
