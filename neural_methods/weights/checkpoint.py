"""From a checkpoint of any kind to a network with its weights."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import torch

from rppgkit.core.config.data import Preprocess
from rppgkit.core.config.settings import from_tree, to_tree
from rppgkit.core.errors import InputError, log
from rppgkit.core.plugins import load_plugins
from rppgkit.neural_methods.memory import device_advice
from rppgkit.neural_methods.models.network import Network
from rppgkit.neural_methods.registry import NETWORKS, Architecture
from rppgkit.neural_methods.runtime import Runtime, choose_device
from rppgkit.neural_methods.weights import toolbox_files
from rppgkit.neural_methods.weights.checkpoint_file import Weights, is_described, read_torch_file
from rppgkit.neural_methods.weights.description import Description
from rppgkit.neural_methods.weights.locating import is_onnx, locate

# FactorizePhys's. The toolbox saves the first only on a CPU, and often runs without the others.
_MAY_BE_MISSING = "attention.offset"
_MAY_BE_SURPLUS = ("attention.", "rppg_head.fsam.", "rppg_head.bias1")


@dataclass(frozen=True)
class Checkpoint:
    """A file's weights. Those of a bare file still have the toolbox's names."""

    path: Path
    description: Description
    weights: Weights = field(repr=False)
    is_bare: bool

    def load_into(self, network: Network) -> None:
        """Refuse any mismatch: a network on half-loaded weights still gives a plausible rate."""
        name, wanted = self.description.network, network.state_dict()
        found = (
            toolbox_files.from_toolbox(name, self.weights, wanted) if self.is_bare else self.weights
        )
        if name == "FactorizePhys":
            found = {
                k: v for k, v in found.items() if k in wanted or not k.startswith(_MAY_BE_SURPLUS)
            }
            if _MAY_BE_MISSING in wanted:
                found.setdefault(_MAY_BE_MISSING, torch.tensor(1.0))
        problems = [
            *(f"it lacks {key}" for key in wanted if key not in found),
            *(f"it has a surplus {key}" for key in found if key not in wanted),
            *(
                f"its {key} is {tuple(found[key].shape)} and not {tuple(tensor.shape)}"
                for key, tensor in wanted.items()
                if key in found and found[key].shape != tensor.shape
            ),
        ]
        if problems:
            more = f", and {len(problems) - 1} more tensors differ" if problems[1:] else ""
            raise InputError(
                f"{self.path}: it does not fit {name} with these settings: {problems[0]}{more}. "
                "Use the MODEL settings and the RESIZE that it was trained with."
            )
        if broken := [key for key, tensor in found.items() if not tensor.isfinite().all()]:
            raise InputError(
                f"{self.path}: its {broken[0]} has NaN or infinite values. Use an earlier epoch."
            )
        network.load_state_dict(found)
        network.pulse_sign = self.description.pulse_sign


def read_checkpoint(path: Path, network: str | None = None) -> Checkpoint:
    """`path` may be a name. `network` is what the user says it holds, which is checked."""
    if is_onnx(path):
        raise InputError(
            f"{path}: an ONNX model can be run, but not trained, exported or used for attention "
            "maps. Give a .pth file here."
        )
    name = NETWORKS.spelling(network) if network else None
    path, release = locate(path)
    content = read_torch_file(path)
    if is_described(content):
        weights = toolbox_files.bare_weights(path, content["weights"])
        checkpoint = Checkpoint(path, Description.from_plain(path, content), weights, is_bare=False)
    else:
        weights = toolbox_files.bare_weights(path, content)
        held = toolbox_files.recognise(path, weights, release.network if release else name)
        description = _describe_bare(path, weights, held)
        if release:
            preprocess = from_tree(Preprocess, to_tree(description.preprocess) | release.preprocess)
            description = replace(description, preprocess=preprocess, training=release.training)
        checkpoint = Checkpoint(path, description, weights, is_bare=True)
    if checkpoint.description.network not in NETWORKS:
        raise InputError(
            f"{path}: it holds {checkpoint.description.network}, a network from a plug-in. Name "
            "that file with --plugin, or under PLUGINS in a config."
        )
    if name and name != checkpoint.description.network:
        raise InputError(
            f"{path}: it holds {checkpoint.description.network}, not {name}. "
            "Give another checkpoint, or name that network."
        )
    return checkpoint


def _describe_bare(path: Path, weights: Weights, name: str) -> Description:
    try:
        model, preprocess = toolbox_files.shipped_settings(name, weights)
    except (KeyError, IndexError, ValueError) as error:
        raise InputError(
            f"{path}: it looks like {name} but is not whole ({error!r}). Download it again."
        ) from error
    architecture = NETWORKS[name]
    n_channels = max(
        3 * len(preprocess.data_types), model.ibvpnet.channels, model.factorizephys.channels
    )
    signals = getattr(architecture.network, "signals", Network.signals)
    return Description(name, model, preprocess, architecture.fs_hz, n_channels, signals)


@dataclass(frozen=True)
class TrainedModel:
    """A trained network, ready to be passed to `estimate` or `Stream` as their `checkpoint`.

    Attributes:
        network: The torch module, in evaluation mode.
        description: What the checkpoint records, such as the preprocessing that the network needs.
    """

    description: Description
    network: Network = field(repr=False)
    runtime: Runtime = field(repr=False)

    @property
    def architecture(self) -> Architecture:
        return NETWORKS[self.description.network]

    @property
    def keeps_scale(self) -> bool:
        return self.architecture.task.keeps_scale and self.description.learnt_waveform

    @property
    def standardises_output(self) -> bool:
        """Whether, in a test, the pulse of each clip is standardised before they are joined."""
        return self.architecture.task.standardises_output or not self.description.learnt_waveform

    def predict(self, clips_BTHWC: np.ndarray) -> dict[str, np.ndarray]:
        """Predict the signals of preprocessed clips, (batch, time, height, width, channels)."""
        with torch.inference_mode(), device_advice(self.runtime):
            clips = torch.from_numpy(np.ascontiguousarray(clips_BTHWC, np.float32))
            outputs = self.runtime.forward(self.network, clips)
        return {name: outputs[name].cpu().numpy() for name in self.description.signals}


def load_model(
    checkpoint: str | os.PathLike[str], network: str | None = None, *, device: str = "auto"
) -> TrainedModel:
    """Load a trained network. No code in the file is run.

    Args:
        checkpoint: A checkpoint of rppgkit or of rPPG-Toolbox, the name of released weights that
            were fetched, or "builtin".
        network: The network's name, for a bare file that could be DeepPhys or TS-CAN.
        device: "auto", "cpu", "mps", "cuda" or "cuda:<number>".
    """
    load_plugins()
    found = read_checkpoint(Path(checkpoint), network)
    described = found.description
    built = NETWORKS[described.network].build(
        described.model, described.preprocess, described.n_channels
    )
    found.load_into(built)
    chosen, warnings = choose_device(device)
    for warning in warnings:
        log.warning("%s", warning)
    runtime = Runtime(chosen)
    with device_advice(runtime):
        runtime.place(built)
    return TrainedModel(described, built.eval(), runtime)
