"""Clips that travel as the cache's uint8 crops, and are resampled and normalised on the device."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from rppgkit.core.files.npy import NpyFile, Rows
from rppgkit.core.signals.resampling import Resampler
from rppgkit.dataset.preprocessing.clips import ComputedClips
from rppgkit.dataset.preprocessing.normalisation import Scales, normalised
from rppgkit.neural_methods.training.augmentation import Changes
from rppgkit.neural_methods.transfer import CPU, host_buffer, sent


@dataclass(frozen=True)
class Excerpt:
    """The crops of one clip. `alignment` makes frames on the experiment's clock from them."""

    source: ComputedClips
    crops: Rows | np.ndarray
    alignment: Resampler
    changes: Changes

    @classmethod
    def of(cls, source: ComputedClips, index: int, changes: Changes) -> "Excerpt":
        aligned = source.crops
        if changes.playback is None:
            start, stop = source.bounds(index, len(aligned))
            # At the recording's end the last frame comes twice, which makes its difference zero.
            frames = np.minimum(np.arange(start, stop + 1), len(aligned) - 1)
        else:
            frames = np.arange(changes.playback.sources.min(), changes.playback.sources.max() + 1)
        return cls(source, aligned.crops, aligned.resampler[frames], changes)

    @property
    def n_frames(self) -> int:
        """Of the finished clip."""
        return len(self.changes.playback or self.alignment) - 1

    def past_the_codec(self) -> "Excerpt":
        """H.264 runs on the host, so a clip that meets it has its changes made there."""
        if not self.changes.codec:
            return self
        frames = CropBatch.read([self], CPU).changed_crops()[0].numpy()
        in_order = Resampler(np.arange(len(frames))[:, None], np.ones((len(frames), 1)))
        crops = frames.astype(np.uint8) if frames.shape[-1] == 3 else frames
        return Excerpt(self.source, crops, in_order, Changes(is_flipped=self.changes.is_flipped))


@dataclass(frozen=True)
class CropBatch:
    """`read` is all that the host does. `alignment` gives the excerpts' frames, end to end."""

    excerpts: Sequence[Excerpt]
    crops_NHWC: Tensor
    alignment: Resampler
    device: torch.device

    @classmethod
    def read(cls, excerpts: Sequence[Excerpt], device: torch.device) -> "CropBatch":
        alignment = _joined([excerpt.alignment for excerpt in excerpts])
        lengths = [len(excerpt.alignment) for excerpt in excerpts]
        starts = np.cumsum([0, *lengths[:-1]])
        firsts = np.minimum.reduceat(alignment.sources.min(axis=1), starts)
        counts = np.maximum.reduceat(alignment.sources.max(axis=1), starts) + 1 - firsts
        places = counts.cumsum() - counts

        is_uint8 = all(getattr(excerpt.crops, "dtype", None) == np.uint8 for excerpt in excerpts)
        shape = (int(counts.sum()), *excerpts[0].crops.shape[1:])
        crops_NHWC = host_buffer(shape, np.dtype(np.uint8 if is_uint8 else np.float32), device)
        parts = np.split(crops_NHWC.numpy(), places[1:])
        for excerpt, first, part in zip(excerpts, firsts.tolist(), parts, strict=True):
            _read_into(part, excerpt.crops, first)
        sources = alignment.sources + (places - firsts).repeat(lengths)[:, None]
        return cls(excerpts, crops_NHWC, Resampler(sources, alignment.weights), device)

    def changed_crops(self) -> Tensor:
        """Float32 of (batch, time + 1, height, width, channels), not yet flipped."""
        frames = _resampled(sent(self.crops_NHWC, self.device), self.alignment)
        if all(excerpt.changes.playback is None for excerpt in self.excerpts):
            return frames.unflatten(0, (len(self.excerpts), -1))
        clips = list(frames.split([len(excerpt.alignment) for excerpt in self.excerpts]))
        for row, excerpt in enumerate(self.excerpts):
            if (playback := excerpt.changes.playback) is not None:
                local = Resampler(playback.sources - playback.sources.min(), playback.weights)
                played = _resampled(clips[row], local)
                clips[row] = excerpt.changes.disturbed(played, excerpt.source.n_colours)
        return torch.stack(clips)

    def finished(self) -> Tensor:
        """What the network takes: (batch, time, height, width, channels)."""
        crops = self.changed_crops()
        is_flipped_B = np.array([excerpt.changes.is_flipped for excerpt in self.excerpts])
        if is_flipped_B.any():
            flips = sent(is_flipped_B, self.device).view(-1, 1, 1, 1, 1)
            crops = torch.where(flips, crops.flip(3), crops)
        scales_BS = np.array([e.source.statistics.scales for e in self.excerpts], np.float32)
        scales = Scales(*sent(scales_BS.T, self.device)[..., None, None, None, None])
        return normalised(crops, self.excerpts[0].source.data_types, scales, torch.cat).contiguous()


def _joined(resamplers: Sequence[Resampler]) -> Resampler:
    """Cameras of different rates average different numbers of frames. The surplus weighs 0."""
    width = max(resampler.sources.shape[1] for resampler in resamplers)
    sources, weights = [], []
    for resampler in resamplers:
        surplus = ((0, 0), (0, width - resampler.sources.shape[1]))
        is_full = resampler.sources.shape[1] == width
        sources.append(resampler.sources if is_full else np.pad(resampler.sources, surplus, "edge"))
        weights.append(resampler.weights if is_full else np.pad(resampler.weights, surplus))
    return Resampler(np.concatenate(sources), np.concatenate(weights))


def _read_into(target: np.ndarray, crops: Rows | np.ndarray, first: int) -> None:
    if isinstance(crops, NpyFile):
        crops.read_into(target, first)
    else:
        stop = first + len(target)
        target[:] = crops[first:stop] if isinstance(crops, np.ndarray) else crops.read(first, stop)


def _resampled(frames_THWC: Tensor, resampler: Resampler) -> Tensor:
    """`Resampler.apply` in float32, with the same operations in the same order."""
    sources = sent(resampler.sources.T, frames_THWC.device)
    weights = sent(resampler.weights.T.astype(np.float32), frames_THWC.device)
    result = first = frames_THWC.index_select(0, sources[0]).float()
    for point in range(1, len(sources)):
        if resampler.weights[:, point].any():
            step = frames_THWC.index_select(0, sources[point]) - first
            result = step.mul_(weights[point].view(-1, 1, 1, 1)).add_(result)
    return result
