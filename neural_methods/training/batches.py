"""A split's clips, in batches that are loaded while the network works on the last one."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import loky
import numpy as np
import torch
from torch import Tensor

from rppgkit.core.config.schema import Augment
from rppgkit.core.predictions import covered
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.neural_methods.models.network import Signals
from rppgkit.neural_methods.training.augmentation import augmented_clip, plain_clip
from rppgkit.neural_methods.training.tasks import Context

Item = TypeVar("Item")
Loaded = TypeVar("Loaded")

_MOST_LOADERS = 6
_MOST_UNLABELLED = 0.1


@dataclass(frozen=True)
class Batch:
    """`facts` have a value for each clip, such as its "number" and whether its label "has_wave".

    "weight" is the clip's share of the loss, by its teacher's quality, and is 1 on average.
    """

    clips_BTHWC: Tensor
    labels: Signals
    facts: Signals = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.clips_BTHWC)

    def part(self, start: int, stop: int) -> "Batch":
        labels, facts = (
            {name: values[start:stop] for name, values in named.items()}
            for named in (self.labels, self.facts)
        )
        return Batch(self.clips_BTHWC[start:stop], labels, facts)

    def labels_on(self, device: torch.device) -> Signals:
        return {name: label.to(device) for name, label in self.labels.items()}

    def context_on(self, device: torch.device, context: Context) -> Context:
        return replace(context, facts={name: fact.to(device) for name, fact in self.facts.items()})


class ClipSet:
    """All clips of the recordings, numbered in order. `signals` are those that all of them have.

    With `only_labelled`, a clip whose label has a gap is left out.
    """

    def __init__(
        self, recordings: Sequence[PreparedRecording], context: Context, only_labelled: bool = False
    ) -> None:
        self.recordings = recordings
        self.context = context
        self.clips = [
            (recording, index)
            for recording in recordings
            for index, share in enumerate(_unlabelled_shares(recording))
            if share <= _MOST_UNLABELLED or not only_labelled
        ]
        # What a teacher leaves out is made up for by repeats, or few clips would get few steps.
        n_untrusted = sum(r.clip_weights.count(0) for r in recordings) if only_labelled else 0
        self.epoch_length = len(self.clips) + n_untrusted
        weights = np.array([_weights(recording)[index] for recording, index in self.clips])
        self._weights = weights / weights.mean() if weights.any() else weights
        names = recordings[0].labels
        self.signals = tuple(name for name in names if all(name in r.labels for r in recordings))

    def __len__(self) -> int:
        return len(self.clips)

    @cached_property
    def videos(self) -> np.ndarray:
        """For each clip, the place of its recording among `recordings`."""
        places = {id(recording): place for place, recording in enumerate(self.recordings)}
        return np.array([places[id(recording)] for recording, _ in self.clips])

    @cached_property
    def is_labelled(self) -> np.ndarray:
        """For each clip, whether it has a label with no long gap."""
        shares = [_unlabelled_shares(recording) for recording in self.recordings]
        return np.array(
            [
                recording.label_source != "none" and shares[video][index] <= _MOST_UNLABELLED
                for video, (recording, index) in zip(self.videos, self.clips, strict=True)
            ]
        )

    def batch(
        self, numbers: Sequence[int], augment: Augment | None = None, seed: Sequence[int] = ()
    ) -> Batch:
        """A clip's augmentation depends on `seed` and its number, not on its batch or process."""
        loaded = [
            augmented_clip(
                *self.clips[number],
                augment,
                self.context.is_derivative,
                np.random.default_rng([*seed, number]),
                self.context.fs_hz,
            )
            if augment
            else plain_clip(*self.clips[number])
            for number in numbers
        ]
        labels = {name: _stack([labels[name] for _, labels in loaded]) for name in self.signals}
        facts = {
            "number": torch.tensor(numbers),
            "has_wave": torch.tensor([self.clips[number][0].has_wave for number in numbers]),
        }
        facts["weight"] = torch.tensor(self._weights[list(numbers)], dtype=torch.float32)
        return Batch(_stack([frames for frames, _ in loaded]), labels, facts)


def _unlabelled_shares(recording: PreparedRecording) -> np.ndarray:
    """A clip that its teacher does not trust counts as having no label."""
    marks = covered(recording.unlabelled, len(recording.labels["pulse"]))
    return np.where(_weights(recording), marks.reshape(len(recording.clips), -1).mean(axis=1), 1)


def _weights(recording: PreparedRecording) -> Sequence[float]:
    return recording.clip_weights or [1.0] * len(recording.clips)


def _stack(arrays: list[np.ndarray]) -> Tensor:
    return torch.from_numpy(np.stack(arrays, dtype=np.float32))


def prefetched(
    load: Callable[[Item], Loaded], items: Iterable[Item], device: torch.device
) -> Generator[Loaded, None, None]:
    """`load` of each item, in order, from threads: NumPy and file reads release the GIL."""
    n_threads = 1 if device.type == "cpu" else min(loky.cpu_count(), _MOST_LOADERS)
    pending: deque[Future[Loaded]] = deque()
    with ThreadPoolExecutor(n_threads) as threads:
        for item in items:
            pending.append(threads.submit(load, item))
            if len(pending) > n_threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
