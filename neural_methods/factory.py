"""Networks and their losses by name, for a training loop that is not ours."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from rppgkit.core.arrays import checked_rate
from rppgkit.core.config.layers import read_file, read_override
from rppgkit.core.config.merging import merge_config
from rppgkit.core.config.model import Model
from rppgkit.core.config.settings import settings_of
from rppgkit.core.config.shipped import shipped_file
from rppgkit.core.errors import InputError, offer_choices
from rppgkit.core.plugins import load_plugins
from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.training.rate_labels import with_rate_labels
from rppgkit.neural_methods.training.tasks import Context, Loss, Task, correlation, squared_error

PLAIN_LOSSES: dict[str, Loss] = {"pearson": correlation, "mse": squared_error}
_CLIP_KEYS = {
    "chunk_length": "TRAIN.DATA.PREPROCESS.CHUNK_LENGTH",
    "height": "TRAIN.DATA.PREPROCESS.RESIZE.H",
    "width": "TRAIN.DATA.PREPROCESS.RESIZE.W",
}


def create_network(
    name: str, *, channels: int | None = None, seed: int | None = None, **settings: Any
) -> Network:
    """Build an untrained torch module, with the settings that the network was published with.

    It maps clips of (batch, time, height, width, channels) to `{"pulse": (batch, time)}`. Its
    `clip_shape` has the sizes that it was built for.

    Args:
        name: A network from `rppgkit list`.
        channels: The number of input channels. By default, three for each DATA_TYPE of the recipe.
        seed: Makes the first weights repeatable, and leaves torch's own generator as it was.
        **settings: What differs from the recipe: `chunk_length`, `height`, `width`, and the keys
            of the network's section of MODEL in lower case, such as `frame_depth` or `drop_rate`.
    """
    load_plugins()
    architecture = NETWORKS[name]
    recipe, section = architecture.recipe, architecture.section
    file = shipped_file("networks", architecture.name)
    assignments = [a for a in read_file(file) if a.key.startswith("MODEL.")] if file else []
    keys = {
        **_CLIP_KEYS,
        **({"drop_rate": "MODEL.DROP_RATE"} if architecture.uses_drop_rate else {}),
    }
    for entry in settings_of(getattr(Model(), section)) if section else ():
        keys.setdefault(entry.attribute, f"MODEL.{section}.{entry.key}")
    keys.pop("frame_num", None)  # which has no effect
    size = recipe.resize
    usual = {"chunk_length": recipe.chunk_length, "height": size.height, "width": size.width}
    for word, value in (usual | settings).items():
        if word not in keys:
            choices = offer_choices(word, [*keys, "channels", "seed"])
            raise InputError(f"{architecture.name} has no setting '{word}'. {choices}")
        assignments.append(read_override(f"{keys[word]}={value}"))
    if channels and "channels" in keys:
        assignments.append(read_override(f"{keys['channels']}={channels}"))
    config = merge_config(assignments, Path()).config
    given = config.train.data.preprocess
    preprocess = replace(recipe, chunk_length=given.chunk_length, resize=given.resize)
    n_channels = channels or 3 * len(recipe.channel_types)
    with torch.random.fork_rng(devices=[], enabled=seed is not None):
        network = architecture.build(config.model, preprocess, n_channels, seed)
    network.register_forward_pre_hook(_check_clips)
    return network


def _check_clips(network: torch.nn.Module, arguments: tuple[Tensor, ...]) -> None:
    assert isinstance(network, Network)
    n_channels = network.clip_shape.channels
    for clips in arguments[:1]:
        if clips.dim() != 5 or clips.shape[-1] != n_channels or not clips.is_floating_point():
            raise InputError(
                f"The clips are {clips.dtype} of the shape {tuple(clips.shape)}. Give floats, as "
                f"(batch, time, height, width, {n_channels})."
            )


@dataclass(frozen=True)
class BatchLoss:
    task: Task
    context: Context

    def __call__(
        self,
        outputs: Tensor | Mapping[str, Tensor],
        labels: Tensor | Mapping[str, Any],
        epoch: int = 0,
    ) -> Tensor:
        """The mean over the batch. `epoch` counts from 0, and only PhysFormer's loss reads it."""
        outputs = {"pulse": outputs} if isinstance(outputs, Tensor) else dict(outputs)
        labels = {"pulse": labels} if isinstance(labels, Tensor) else labels
        if "pulse" not in outputs or "pulse" not in labels:
            raise InputError('A loss takes two tensors, or dicts that have the key "pulse".')
        known = {n: labels[n].to(output.device) for n, output in outputs.items() if n in labels}
        shapes = tuple(outputs["pulse"].shape), tuple(known["pulse"].shape)
        if shapes[0] != shapes[1] or len(shapes[0]) != 2:
            raise InputError(
                f"The pulse has the shape {shapes[0]} and its label {shapes[1]}. Give both as "
                "(batch, time)."
            )
        has_wave = labels.get("has_wave", torch.ones(len(known["pulse"]), dtype=torch.bool))
        task = self.task if has_wave.all() else with_rate_labels(self.task, has_waves=True)
        facts = {"has_wave": has_wave.to(known["pulse"].device)}
        return task.loss(outputs, known, replace(self.context, epoch=epoch, facts=facts)).mean()


def create_loss(
    name: str, fps: float | None = None, *, is_derivative: bool | None = None
) -> BatchLoss:
    """Return the loss that a network was published with, as a function of outputs and labels.

    Both may be tensors of (batch, time), or dicts: the network's output and a batch of
    `clip_dataset`. It gives the mean over the batch. As in our own trainer, a clip whose label is
    only a heart rate gets a frequency loss.

    Args:
        name: A network from `rppgkit list`, or "pearson" or "mse".
        fps: The clips' frame rate, for the losses that look at a spectrum. The default is the
            recipe's.
        is_derivative: Whether the labels are first differences. The default is the recipe's.
    """
    load_plugins()
    if name.casefold() in PLAIN_LOSSES:
        return BatchLoss(
            Task(PLAIN_LOSSES[name.casefold()]), Context(checked_rate(fps or 30), False)
        )
    if name not in NETWORKS:
        choices = offer_choices(name, [*NETWORKS, *PLAIN_LOSSES])
        raise InputError(f"There is no loss '{name}'. {choices}")
    architecture = NETWORKS[name]
    if is_derivative is None:
        is_derivative = architecture.recipe.label_type == "DiffNormalized"
    fs_hz = architecture.fs_hz if fps is None else checked_rate(fps)
    return BatchLoss(architecture.task, Context(fs_hz, is_derivative))
