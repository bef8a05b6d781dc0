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
from rppgkit.neural_methods.training.augmentation import Changes, draw_changes
from rppgkit.neural_methods.training.crop_batch import CropBatch, Excerpt
from rppgkit.neural_methods.training.tasks import Context
from rppgkit.neural_methods.transfer import CPU, host_buffer, sent

Item = TypeVar("Item")
Loaded = TypeVar("Loaded")

_MOST_LOADERS = 12
_MOST_UNLABELLED = 0.1
_UNCHANGED = Changes()


@dataclass(frozen=True)
class Batch:
    """`facts` have a value for each clip, such as its "number" and whether its label "has_wave".

    "weight" is the clip's share of the loss, by its teacher's quality, and is 1 on average.
    `clips` may be a function that finishes them on the device. It is called when they are first
    used, by the thread that runs the network. Labels and facts stay on the host.
    """

    clips: Tensor | Callable[[], Tensor]
    labels: Signals
    facts: Signals = field(default_factory=dict)

    @cached_property
    def clips_BTHWC(self) -> Tensor:
        return self.clips if isinstance(self.clips, Tensor) else self.clips()

    def __len__(self) -> int:
        return len(self.clips_BTHWC)

    def part(self, start: int, stop: int) -> "Batch":
        labels, facts = (
            {name: values[start:stop] for name, values in named.items()}
            for named in (self.labels, self.facts)
        )
        return Batch(self.clips_BTHWC[start:stop], labels, facts)

    def labels_on(self, device: torch.device) -> Signals:
        return {name: sent(label, device) for name, label in self.labels.items()}

    def context_on(self, device: torch.device, context: Context) -> Context:
        facts = {name: sent(fact, device) for name, fact in self.facts.items()}
        return replace(context, facts=facts, on_host={**self.labels, **self.facts})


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
        self,
        numbers: Sequence[int],
        augment: Augment | None = None,
        seed: Sequence[int] = (),
        device: torch.device = CPU,
    ) -> Batch:
        """A clip's augmentation depends on `seed` and its number, not on its batch or process."""
        chosen = []
        for number in numbers:
            (recording, index), changes = self.clips[number], _UNCHANGED
            if augment:
                random = np.random.default_rng([*seed, number])
                changes = draw_changes(recording, index, augment, random, self.context.fs_hz)
            chosen.append((recording, index, changes))
        clips, length = _clips_for(device, chosen)
        rows, is_derivative = [], self.context.is_derivative
        for recording, index, changes in chosen:
            span = slice(index * length, (index + 1) * length)
            rows.append(changes.labels(recording, span, is_derivative))
        labels = {
            name: torch.from_numpy(np.array([row[name] for row in rows], np.float32))
            for name in self.signals
        }
        facts = {
            "number": torch.tensor(numbers),
            "has_wave": torch.tensor([recording.has_wave for recording, _, _ in chosen]),
            "weight": torch.tensor(self._weights[list(numbers)], dtype=torch.float32),
        }
        return Batch(clips, labels, facts)


def _unlabelled_shares(recording: PreparedRecording) -> np.ndarray:
    """A clip that its teacher does not trust counts as having no label."""
    marks = covered(recording.unlabelled, len(recording.labels["pulse"]))
    return np.where(_weights(recording), marks.reshape(len(recording.clips), -1).mean(axis=1), 1)


def _weights(recording: PreparedRecording) -> Sequence[float]:
    return recording.clip_weights or [1.0] * len(recording.clips)


def _finished_on_host(recording: PreparedRecording, index: int, changes: Changes) -> np.ndarray:
    """One clip at a time, which stays in the processor's cache."""
    if recording.source and changes.playback is not None:
        excerpt = Excerpt.of(recording.source, index, changes)
        return CropBatch.read([excerpt], CPU).finished()[0].numpy()
    frames = recording.clips.frames(index)
    return frames[:, :, ::-1] if changes.is_flipped else frames


def _clips_for(
    device: torch.device, chosen: Sequence[tuple[PreparedRecording, int, Changes]]
) -> tuple[Tensor | Callable[[], Tensor], int]:
    """With their length. A cache that is read as it is has no crops, so its clips go finished."""
    if device.type != "cpu" and all(recording.source for recording, _, _ in chosen):
        excerpts = [
            Excerpt.of(recording.source, index, changes).past_the_codec()
            for recording, index, changes in chosen
            if recording.source
        ]
        return CropBatch.read(excerpts, device).finished, excerpts[0].n_frames
    clips = [_finished_on_host(*clip) for clip in chosen]
    clips_BTHWC = host_buffer((len(clips), *clips[0].shape), np.dtype(np.float32), device)
    np.stack(clips, out=clips_BTHWC.numpy())
    is_there = device.type == "cpu"
    return clips_BTHWC if is_there else lambda: sent(clips_BTHWC, device), len(clips[0])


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
