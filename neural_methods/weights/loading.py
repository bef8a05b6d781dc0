"""Opening a model of any kind. torch is imported only for one that needs it."""

import os
import re
from typing import TYPE_CHECKING

from rppgkit.core.errors import InputError, log
from rppgkit.core.files.onnx_session import open_session
from rppgkit.neural_methods.weights.foreign_models import ForeignClipModel, StatefulModel
from rppgkit.neural_methods.weights.locating import PathOrName, is_onnx, locate
from rppgkit.neural_methods.weights.onnx_graph import Graph
from rppgkit.neural_methods.weights.onnx_model import METADATA_KEY, OnnxModel
from rppgkit.neural_methods.weights.onnx_settings import find_feeding

if TYPE_CHECKING:
    from rppgkit.neural_methods.weights.checkpoint import TrainedModel

AnyOnnxModel = OnnxModel | ForeignClipModel | StatefulModel


def load_model(
    checkpoint: str | os.PathLike[str], network: str | None = None, *, device: str = "auto"
) -> "TrainedModel | AnyOnnxModel":
    """Load a model once, for `estimate` and `Stream` to use many times.

    Args:
        checkpoint: A checkpoint of rppgkit or of rPPG-Toolbox, an ONNX file, or the name of
            weights that have been fetched. All but ONNX give a `TrainedModel`.
        network: The name of the network, which is checked against the file. It tells DeepPhys
            from TS-CAN in a checkpoint that holds only weights.
        device: Where a torch network runs. An ONNX file runs on the CPU.
    """
    if not is_onnx(checkpoint):
        from rppgkit.neural_methods.weights import checkpoint as with_torch

        return with_torch.load_model(checkpoint, network, device=device)
    model = open_onnx(checkpoint, network)
    for warning in model.warnings:
        log.warning("%s", warning)
    return model


def open_onnx(checkpoint: PathOrName, network: str | None = None) -> AnyOnnxModel:
    """The caller shows its `warnings`."""
    path, release = locate(checkpoint)
    session = open_session(path, "model")
    model: AnyOnnxModel
    if METADATA_KEY in session.get_modelmeta().custom_metadata_map:
        model = OnnxModel(path, session)
    elif not session.get_inputs():
        raise InputError(f"{path}: it has no input for frames. Give another model.")
    else:
        state = release.fetched_state() if release else None
        graph = Graph(path, session, find_feeding(path, session.get_inputs(), state))
        model = (StatefulModel if graph.state else ForeignClipModel)(graph, release)
    if network and _plain(network) != _plain(held := model.description.network):
        raise InputError(
            f"{checkpoint}: it holds {held}, not {network}. Give another checkpoint, or name "
            "that network."
        )
    return model


def _plain(network: str) -> str:
    """Tscan, TS_CAN and TS-CAN are one."""
    return re.sub(r"[\W_]", "", network.casefold())
