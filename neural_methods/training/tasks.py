"""What differs between networks in training: loss, optimiser, schedule and validation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import torch
from torch import Tensor, nn
from torch.optim import lr_scheduler

from rppgkit.neural_methods.models.network import Signals
from rppgkit.neural_methods.training import losses

if TYPE_CHECKING:
    from rppgkit.neural_methods.training.batches import Batch


@dataclass(frozen=True)
class Context:
    """What a loss may need to know. `epoch` counts from 0. `facts` are a `Batch`'s.

    `on_host` has the labels and facts again, for what NumPy works out: to fetch them from a device
    would be to wait for it.
    """

    fs_hz: float
    is_derivative: bool
    epoch: int = 0
    facts: Signals = field(default_factory=dict)
    on_host: Signals = field(default_factory=dict)


Loss = Callable[[Signals, Signals, Context], Tensor]


def squared_error(outputs: Signals, labels: Signals, context: Context) -> Tensor:
    """Summed over the signals that have labels. Action units take cross-entropy."""
    # A head without labels still needs a gradient, or DDP would wait for it.
    total = sum(0 * output.flatten(1).sum(dim=1) for output in outputs.values())
    for name, label in labels.items():
        loss = losses.unit_cross_entropy if name == "action_units" else losses.squared_error
        total = total + loss(outputs[name], label)
    assert isinstance(total, Tensor)
    return total


def correlation(outputs: Signals, labels: Signals, context: Context) -> Tensor:
    return losses.negative_pearson(outputs["pulse"], labels["pulse"])


def physformer_loss(outputs: Signals, labels: Signals, context: Context) -> Tensor:
    bins_bpm = range(40, 180)
    spectrum = losses.rate_log_probabilities(outputs["pulse"], context.fs_hz, bins_bpm)
    rates_bpm = losses.welch_rates_bpm((labels | context.on_host)["pulse"], context.fs_hz)
    target = losses.rate_bins(rates_bpm, bins_bpm, spectrum.device)
    spectral = losses.frequency_cross_entropy(spectrum, target)
    spectral = spectral + losses.label_distribution(spectrum, target)
    temporal_weight, spectral_weight = (1.0, 1.0) if context.epoch <= 10 else (0.05, 5.0)
    return temporal_weight * correlation(outputs, labels, context) + spectral_weight * spectral


def rhythmformer_loss(outputs: Signals, labels: Signals, context: Context) -> Tensor:
    bins_bpm = range(45, 150)
    spectrum = losses.rate_log_probabilities(outputs["pulse"], context.fs_hz, bins_bpm)
    label = (labels | context.on_host)["pulse"]
    rates_bpm = losses.filtered_rates_bpm(label, context.fs_hz, context.is_derivative)
    target = losses.rate_bins(rates_bpm, bins_bpm, spectrum.device)
    spectral = losses.frequency_cross_entropy(spectrum, target)
    return 0.2 * correlation(outputs, labels, context) + spectral


def rtrppg_loss(outputs: Signals, labels: Signals, context: Context) -> Tensor:
    # The weight 1.32 is that of reproductions: the authors' repository gives none.
    snr_db = losses.spectral_snr_db(outputs["pulse"], labels["pulse"], context.fs_hz)
    return correlation(outputs, labels, context) - 1.32 * snr_db / 10.9


def squared_rate_error(outputs: Signals, labels: Signals, context: Context) -> Tensor:
    estimate, label = (
        torch.tensor(losses.welch_rates_bpm(signals["pulse"], context.fs_hz))
        for signals in (outputs, labels)
    )
    return (estimate - label) ** 2


@dataclass(frozen=True)
class Task:
    """`schedule` is "one-cycle", "halving" (every 50 epochs) or "constant".

    With `validates_on_rate`, the best epoch has the lowest rate RMSE and not the lowest loss.
    With `standardises_output`, each test clip's pulse is standardised before they are joined.
    Where the loss cannot settle the pulse's sign, it is set after each epoch by the `sign_guide`:
    "labels", or "skin" for a network that is shown no waveform.
    With `spans_batch`, the loss is one value for the whole batch, whose clips it compares. Such a
    task names a `validator`, which judges each clip alone. With `needs_regions`, a network that can
    gives the pulse of each part of the face too. A `loader` takes the place of `ClipSet.batch` in
    training.
    """

    loss: Loss
    optimiser: Callable[..., torch.optim.Optimizer] = torch.optim.Adam
    weight_decay: float = 0.0
    undecayed: tuple[str, ...] = ()
    schedule: str = "one-cycle"
    validates_on_rate: bool = False
    standardises_output: bool = False
    sign_guide: str = ""
    spans_batch: bool = False
    validator: tuple[str, Loss] | None = None
    needs_regions: bool = False
    loader: "Callable[..., Batch] | None" = None

    @property
    def keeps_scale(self) -> bool:
        """Whether the loss ties the output's scale and level to the label's."""
        return self.loss is squared_error

    @property
    def criterion_name(self) -> str:
        return self._validator[0]

    @property
    def _validator(self) -> tuple[str, Loss]:
        if self.validates_on_rate:
            return "rate RMSE (bpm)", squared_rate_error
        return self.validator or ("loss", self.loss)

    def criterion_terms(self, outputs: Signals, labels: Signals, context: Context) -> Tensor:
        return self._validator[1](outputs, labels, context)

    def criterion(self, mean_term: float) -> float:
        return mean_term**0.5 if self.validates_on_rate else mean_term

    def make_optimiser(
        self, network: nn.Module, lr: float, fused: bool = False
    ) -> torch.optim.Optimizer:
        decayed: list[nn.Parameter] = []
        exempt: list[nn.Parameter] = []
        for name, parameter in network.named_parameters():
            (exempt if name.endswith(self.undecayed) else decayed).append(parameter)
        groups: list[dict] = [{"params": decayed}, {"params": exempt, "weight_decay": 0.0}]
        # Fused SGD would start its momentum from garbage if its first step were skipped.
        is_adam = self.optimiser in (torch.optim.Adam, torch.optim.AdamW)
        options = {"weight_decay": self.weight_decay} | (
            {"fused": True} if fused and is_adam else {}
        )
        return self.optimiser(groups[: 2 if exempt else 1], lr, **options)

    def make_schedule(
        self, optimiser: torch.optim.Optimizer, lr: float, n_epochs: int, steps_per_epoch: int
    ) -> lr_scheduler.LRScheduler:
        """To be advanced after every batch."""
        if self.schedule == "one-cycle":
            return lr_scheduler.OneCycleLR(optimiser, lr, n_epochs * steps_per_epoch)
        factor = 0.5 if self.schedule == "halving" else 1.0
        return lr_scheduler.StepLR(optimiser, 50 * steps_per_epoch, factor)


def self_supervised_task(loss: Loss, validator: tuple[str, Loss]) -> Task:
    """Contrast-Phys and SiNC both train with this optimiser."""
    return Task(
        loss,
        torch.optim.AdamW,
        weight_decay=0.01,
        schedule="constant",
        sign_guide="skin",
        spans_batch=True,
        validator=validator,
    )
