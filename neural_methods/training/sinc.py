"""SiNC (Speth, Vance, Flynn and Czajka, CVPR 2023).

A pulse lies in a known band, has one narrow peak, and differs in rate from clip to clip.
Axes: B clips, T frames, F frequencies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from rppgkit.core.config.data import DIFFERENCE_TYPES
from rppgkit.core.config.schema import Augment, Sinc
from rppgkit.neural_methods.models.network import Signals
from rppgkit.neural_methods.training.batches import Batch, ClipSet
from rppgkit.neural_methods.training.losses import power_spectra
from rppgkit.neural_methods.training.tasks import Context
from rppgkit.neural_methods.transfer import CPU, sent_like

_BAND_HZ = (0.66666667, 3.0)
_PEAK_HZ = 0.1
_LEAST_FFT = 5400
_TINY = 1e-10


def sinc_terms(waves_BT: Tensor, speeds_B: Tensor, fs_hz: float) -> tuple[Tensor, Tensor, Tensor]:
    """Each clip's bandwidth and sparsity losses, and the batch's variance loss.

    A clip that is played at another speed has its band moved with it. A flat wave gets the worst
    bandwidth and sparsity, 1.
    """
    n_fft = max(_LEAST_FFT, waves_BT.shape[1])
    power_BF = power_spectra(waves_BT, n_fft)
    # The authors' labels of the bins, which decide on the bins at the band's ends.
    frequencies_F = sent_like(torch.arange(power_BF.shape[1]), power_BF) * (fs_hz / (n_fft + 1))
    low_B1, high_B1 = (edge_hz * speeds_B[:, None] for edge_hz in _BAND_HZ)
    in_band_BF = (frequencies_F >= low_B1) & (frequencies_F <= high_B1)
    banded_BF = power_BF * in_band_BF
    near_BF = (frequencies_F - frequencies_F[banded_BF.argmax(dim=1), None]).abs() <= _PEAK_HZ
    bandwidth_B = 1 - banded_BF.sum(dim=1) / (power_BF.sum(dim=1) + _TINY)
    sparsity_B = 1 - (banded_BF * near_BF).sum(dim=1) / (banded_BF.sum(dim=1) + _TINY)

    in_any_F = (frequencies_F >= low_B1.min()) & (frequencies_F <= high_B1.max())
    found_F, even_F = (
        (rows / (rows.sum(dim=1, keepdim=True) + _TINY)).mean(dim=0).cumsum(dim=0)
        for rows in (power_BF * in_any_F, in_band_BF.to(power_BF))
    )
    return bandwidth_B, sparsity_B, ((found_F - even_F).square() * in_any_F).sum() / in_any_F.sum()


def sinc_loss(outputs: Signals, labels: Signals, context: Context) -> Tensor:
    bandwidth_B, sparsity_B, variance = sinc_terms(
        outputs["pulse"], context.facts["speed"], context.fs_hz
    )
    return bandwidth_B.mean() + sparsity_B.mean() + variance


def sinc_criterion(outputs: Signals, labels: Signals, context: Context) -> Tensor:
    pulse_BT = outputs["pulse"]
    bandwidth_B, sparsity_B, _ = sinc_terms(
        pulse_BT, pulse_BT.new_ones(len(pulse_BT)), context.fs_hz
    )
    return bandwidth_B + sparsity_B


@dataclass(frozen=True)
class SincLoader:
    """Loads augmented clips with their speeds, and makes the two changes that are SiNC's own."""

    settings: Sinc
    data_types: tuple[str, ...]

    def __call__(
        self,
        clips: ClipSet,
        numbers: Sequence[int],
        augment: Augment | None,
        seed: Sequence[int],
        device: torch.device = CPU,
    ) -> Batch:
        augment, loaded, speeds = augment or Augment(), [], []
        for number in numbers:
            random, speed = np.random.default_rng([*seed, number, 1]), 1.0
            if augment.speed_range != Augment().speed_range:
                speed = random.uniform(*np.minimum(augment.speed_range, _fastest(clips, number)))
            at_speed = replace(augment, speed_range=(speed, speed))
            loaded.append((clips.batch([number], at_speed, seed, device), random))
            speeds.append(speed)

        def finish() -> Tensor:
            return torch.stack([self._changed(one.clips_BTHWC[0], own) for one, own in loaded])

        facts = {"speed": torch.tensor(speeds, dtype=torch.float32)}
        return Batch(finish() if device.type == "cpu" else finish, {}, facts)

    def _changed(self, clip_THWC: Tensor, random: np.random.Generator) -> Tensor:
        _, height, width, n_channels = clip_THWC.shape
        if self.settings.reverse and random.random() < 0.5:
            signs = [-1.0 if name in DIFFERENCE_TYPES else 1.0 for name in self.data_types]
            clip_THWC = clip_THWC.flip(0)
            clip_THWC *= sent_like(np.repeat(signs, n_channels // len(signs)), clip_THWC)
        if self.settings.crop == 1:
            return clip_THWC
        share = random.uniform(self.settings.crop, 1)
        rows, columns = (_stretch(side, share, random) for side in (height, width))
        part_TCHW = clip_THWC[:, rows, columns].permute(0, 3, 1, 2)
        resized = functional.interpolate(part_TCHW, (height, width), mode="bilinear")
        return resized.permute(0, 2, 3, 1)


def _fastest(clips: ClipSet, number: int) -> float:
    """The speed at which one clip takes the whole recording."""
    recording = clips.clips[number][0]
    n_frames = len(recording.labels["pulse"])
    return (n_frames - 1) / (n_frames // len(recording.clips))


def _stretch(side: int, share: float, random: np.random.Generator) -> slice:
    length = max(1, round(share * side))
    start = int(random.integers(side - length + 1))
    return slice(start, start + length)
