"""One training step of a network on a device, against the same step on the CPU."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from rppgkit.core.config.data import Resize
from rppgkit.core.config.model import FactorizePhys, Model
from rppgkit.core.errors import InputError
from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.registry import NETWORKS, Architecture
from rppgkit.neural_methods.runtime import Runtime, choose_precision
from rppgkit.neural_methods.training.batches import Batch
from rppgkit.neural_methods.training.optimiser_step import Stepper
from rppgkit.neural_methods.training.tasks import Context

_N_CLIPS = 2
# The most by which the outputs and the gradient may differ, as a share of the CPU's. Rounding
# alone gave up to 0.0002 and 0.007 between a CPU's two layouts, and 0.07 and 0.34 in its bfloat16.
_TOLERANCES = {"float32": (0.003, 0.05), "bfloat16": (0.25, 0.7)}
_MODEL = Model(factorizephys=FactorizePhys(md_fsam=True))


@dataclass(frozen=True)
class StepCheck:
    """The differences are None if the step failed, or gave something that is no number."""

    network: str
    precision: str
    agrees: bool
    output_difference: float | None = None
    gradient_difference: float | None = None
    error: str | None = None


class _Step(NamedTuple):
    outputs: Tensor
    gradient: Tensor


def check_network(name: str, device_name: str) -> Iterator[StepCheck]:
    """In float32, and also in the precision that PRECISION: auto takes on a GPU."""
    architecture, device = NETWORKS[name], torch.device(device_name)
    usual = "float32" if device.type == "cpu" else choose_precision("auto", device)[0]
    expected = None
    for precision in dict.fromkeys(["float32", usual]):
        try:
            network, batch = _small_case(architecture)
            plain = Runtime(channels_last=False)
            expected = expected or _step(architecture, copy.deepcopy(network), batch, plain)
            found = _step(architecture, network, batch, Runtime(device, precision))
        except Exception as error:  # a device's faults are of any kind, and the others go on
            message = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
            yield StepCheck(architecture.name, precision, False, error=message)
        else:
            yield _compared(architecture.name, precision, found, expected)


def _compared(name: str, precision: str, found: _Step, expected: _Step) -> StepCheck:
    output, gradient = (
        float((one - other).norm() / other.norm())
        for one, other in zip(found, expected, strict=True)
    )
    if not math.isfinite(output + gradient):
        return StepCheck(
            name, precision, False, error="The step gave NaN, infinity or no gradient."
        )
    most_output, most_gradient = _TOLERANCES[precision]
    agrees = output <= most_output and gradient <= most_gradient
    return StepCheck(name, precision, agrees, output, gradient)


def _small_case(architecture: Architecture) -> tuple[Network, Batch]:
    """The smallest frames that the network takes, with noise in them and a sine as the label."""
    network, random = _small_network(architecture), torch.Generator().manual_seed(0)
    clip = network.clip_shape
    shape = (_N_CLIPS, clip.n_frames, clip.height, clip.width, clip.channels)
    clips_BTHWC = torch.randn(shape, generator=random)
    if architecture.recipe.data_types == ("Raw",):
        clips_BTHWC = 128 + 20 * clips_BTHWC
    wave_BT = torch.sin(0.3 * torch.arange(clip.n_frames)).repeat(_N_CLIPS, 1)
    labels = {signal: wave_BT for signal in network.signals if signal != "action_units"}
    return network, Batch(clips_BTHWC, labels)


def _small_network(architecture: Architecture) -> Network:
    recipe = architecture.recipe
    n_channels = 3 * len(recipe.channel_types)
    for side, n_frames in product(range(32, recipe.resize.width, 8), (30, 32)):
        small = replace(recipe, resize=Resize(side, side), chunk_length=n_frames)
        with suppress(InputError):
            return architecture.build(_MODEL, small, n_channels, seed=0)
    with suppress(InputError):
        return architecture.build(_MODEL, replace(recipe, chunk_length=32), n_channels, seed=0)
    return architecture.build(_MODEL, recipe, n_channels, seed=0)


def _step(architecture: Architecture, network: Network, batch: Batch, runtime: Runtime) -> _Step:
    outputs: list[Tensor] = []
    network.register_forward_hook(lambda _, __, signals: outputs.append(signals["pulse"].detach()))
    runtime.place(network)
    stepper = Stepper(network, architecture.task, runtime, 1e-3, n_epochs=1, steps_per_epoch=10)
    torch.manual_seed(0)
    with _WithoutDropout(), _without_tf32():
        stepper.step(batch, Context(architecture.fs_hz, is_derivative=False), 1 / _N_CLIPS)
    gradients = [weight.grad for weight in network.parameters() if weight.grad is not None]
    return _Step(_joined(outputs), _joined(gradients))


def _joined(tensors: list[Tensor]) -> Tensor:
    return torch.cat([tensor.cpu().double().flatten() for tensor in tensors])


class _WithoutDropout(TorchFunctionMode):
    """Two devices draw different numbers from one seed. All else stays as in training."""

    def __torch_function__(
        self, function: Callable, types: Any, arguments: tuple = (), options: dict | None = None
    ) -> Any:
        options = options or {}
        if "dropout" in getattr(function, "__name__", ""):
            return arguments[0]
        if "dropout_p" in options:
            options = options | {"dropout_p": 0.0}
        return function(*arguments, **options)


@contextmanager
def _without_tf32() -> Iterator[None]:
    """Its 10 bits would hide a fault among the rounding."""
    switches: tuple[Any, ...] = (torch.backends.cudnn, torch.backends.cuda.matmul)
    before = [switch.allow_tf32 for switch in switches]
    for switch in switches:
        switch.allow_tf32 = False
    try:
        yield
    finally:
        for switch, was_on in zip(switches, before, strict=True):
            switch.allow_tf32 = was_on
