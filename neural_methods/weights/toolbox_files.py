"""Bare files of weights, as rPPG-Toolbox and others save them: recognising, reading, writing."""

import dataclasses
import math
import re
from pathlib import Path
from typing import Any

import torch

from rppgkit.core.config.data import Preprocess, Resize
from rppgkit.core.config.model import FactorizePhys, IbvpNet, Model, PhysFormer
from rppgkit.core.errors import InputError
from rppgkit.neural_methods.models import skin_can
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.weights.checkpoint_file import Weights, portable
from rppgkit.neural_methods.weights.toolbox_keys import (
    PREFIXED,
    RULES,
    SIGNATURES,
    UNUSED,
    stored_shape,
    toolbox_key,
)

_PREFIX = "module."


class AmbiguousNetworkError(InputError):
    """A bare file's keys fit several networks."""


def bare_weights(path: Path, content: Any) -> Weights:
    for wrapper in ("model_state_dict", "state_dict"):
        if isinstance(content, dict) and wrapper in content:
            content = content[wrapper]
    tensors = content.values() if isinstance(content, dict) else ()
    if not tensors or not all(isinstance(tensor, torch.Tensor) for tensor in tensors):
        raise InputError(f"{path}: there are no network weights in it. Give a checkpoint.")
    return {str(key).removeprefix(_PREFIX): tensor for key, tensor in content.items()}


def recognise(path: Path, weights: Weights, name: str | None) -> str:
    """By the keys; where they cannot tell, by `name`, and then by the file's name."""
    candidates = next((names for key, names in SIGNATURES.items() if key in weights), ())
    if not candidates:
        raise InputError(
            f"{path}: its weights, which begin with {next(iter(weights))}, do not match any known "
            f"network. Give a checkpoint of one of: {', '.join(NETWORKS)}."
        )
    if name in candidates or len(candidates) == 1:
        return name if name in candidates else candidates[0]
    hinted = [candidate for candidate in candidates if is_named_in(path, candidate)]
    if name is None and len(hinted) == 1:
        return hinted[0]
    raise AmbiguousNetworkError(
        f"{path}: it holds {' or '.join(candidates)}, whose files look alike. "
        "Say which with --method, or with MODEL.NAME in a config."
    )


def is_named_in(path: Path, network: str) -> bool:
    return _letters(network) in _letters(path.stem)


def _letters(text: str) -> str:
    return re.sub("[^a-z]", "", text.lower())


def shipped_settings(network: str, weights: Weights) -> tuple[Model, Preprocess]:
    """The network's published recipe, adjusted to what the tensors' shapes give away."""
    model, side = Model(name=network), None

    def shape(key: str) -> tuple[int, ...]:
        return tuple(weights[toolbox_key(network, key)].shape)

    if "motion_conv1.weight" in weights:
        # Several sides give these features; the toolbox's are all of this form.
        side = 4 * math.isqrt(shape("heads.pulse.hidden.weight")[1] // 64) + 8
    elif network == "BigSmall":
        side = 16 * math.isqrt(shape("heads.pulse.hidden.weight")[1] // 64)
    elif network == "SkinCAN":
        side = skin_can.SHRINK * math.isqrt(shape("head.hidden.weight")[1] // 64)
    elif network == "iBVPNet":
        model = Model(name=network, ibvpnet=IbvpNet(channels=shape("spatial.0.conv.weight")[1]))
    elif network == "FactorizePhys":
        is_big = shape("head.0.conv.weight")[-1] == 4
        side = 128 if is_big else None
        settings = FactorizePhys(
            channels=shape("encoder.0.conv.weight")[1],
            type="Big" if is_big else "Standard",
            md_fsam=toolbox_key(network, "attention.narrow.weight") in weights,
        )
        model = Model(name=network, factorizephys=settings)
    elif network == "PhysFormer":
        dim, _, patch_size, *_ = shape("patches.weight")
        sizes = PhysFormer(
            patch_size=patch_size,
            dim=dim,
            ff_dim=shape("stages.0.0.feed_forward.widen.conv.weight")[0],
            num_layers=sum(key.endswith(".norm1.weight") for key in weights),
        )
        model = Model(name=network, physformer=sizes)
    recipe = NETWORKS[network].recipe
    return model, dataclasses.replace(recipe, resize=Resize(side, side)) if side else recipe


def from_toolbox(network: str, stored: Weights, wanted: Weights) -> Weights:
    """`stored` under our names and shapes. What has no place among `wanted` keeps its own."""
    weights = {key: tensor for key, tensor in stored.items() if not re.search(UNUSED, key)}
    for key, tensor in wanted.items():
        theirs = toolbox_key(network, key)
        if theirs in weights:
            found = weights.pop(theirs)
            is_same = found.shape == stored_shape(network, theirs, tensor.shape)
            weights[key] = found.reshape(tensor.shape) if is_same else found
    return weights


def to_toolbox(network: str, weights: Weights) -> Weights:
    """A state dict that the toolbox's trainer for this network loads."""
    if network not in RULES:
        raise InputError(
            f"rPPG-Toolbox has no network {network}, so there is no file to make for it."
        )
    if network == "SkinCAN" and "head.hidden.weight" not in weights:
        raise InputError(
            "This SkinCAN has the layers of rppgkit's first release, which no other project can "
            "load. Export it as ONNX."
        )
    stored = {}
    for key, tensor in portable(weights).items():
        theirs = toolbox_key(network, key)
        stored[theirs] = tensor.reshape(stored_shape(network, theirs, tensor.shape))
        if theirs.endswith("attn.lepe.bias"):  # RhythmFormer there has a layer that it never runs
            width, unused = len(tensor), theirs.replace("lepe.bias", UNUSED)
            stored[f"{unused}.weight"] = torch.zeros(3 * width, width, 1, 1, 1)
            stored[f"{unused}.bias"] = torch.zeros(3 * width)
    prefix = _PREFIX if network in PREFIXED else ""
    return {prefix + key: tensor for key, tensor in stored.items()}
