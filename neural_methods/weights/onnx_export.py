"""Writing a network as ONNX."""

import json
import logging
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from rppgkit.core.errors import InputError, ModelError
from rppgkit.core.extras import import_extra
from rppgkit.neural_methods.inference.video import clip_length
from rppgkit.neural_methods.weights.checkpoint import TrainedModel
from rppgkit.neural_methods.weights.onnx_model import INPUT_NAME, METADATA_KEY, OnnxModel

# Of the output's size, or of 1 where that is less.
TOLERANCE = 1e-4


class _InOrder(nn.Module):
    def __init__(self, network: nn.Module, signals: Sequence[str]) -> None:
        super().__init__()
        self.network, self.signals = network, signals

    def forward(self, clips_BTHWC: Tensor) -> tuple[Tensor, ...]:
        outputs = self.network(clips_BTHWC)
        return tuple(outputs[name] for name in self.signals)


def onnx_bytes(
    module: nn.Module, example: Tensor, names: Sequence[str], metadata: Mapping[str, object]
) -> bytes:
    """For inputs of the example's shape. `names` are the input's and then the outputs'."""
    import_extra("onnxscript", "onnx", "Export to ONNX")
    with _quietly(), torch.no_grad():
        program = torch.onnx.export(
            module.eval(),
            (example,),
            input_names=names[:1],
            output_names=names[1:],
            dynamo=True,
            verbose=False,
        )
    assert program is not None
    program.model.metadata_props[METADATA_KEY] = json.dumps(metadata)
    graph = program.model_proto
    for node in graph.graph.node:
        del node.metadata_props[:]  # tracebacks, with the paths of this machine
    return graph.SerializeToString()


@contextmanager
def _quietly() -> Iterator[None]:
    """The exporter warns of libraries that no network of ours uses."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        logging.disable(logging.WARNING)
        try:
            yield
        finally:
            logging.disable(logging.NOTSET)


def export_model(model: TrainedModel) -> tuple[bytes, float]:
    """The file, and its distance from torch on another clip than the one that was traced."""
    described = model.description
    preprocess, size = described.preprocess, described.preprocess.resize
    shape = (2, 1, clip_length(preprocess), size.height, size.width, described.n_channels)
    noise = np.random.default_rng(0).standard_normal(shape, np.float32)
    traced, checked = 128 + 20 * noise if preprocess.channel_types == ("Raw",) else noise
    metadata = described.to_plain() | {
        "keeps_scale": model.keeps_scale,
        "standardises_output": model.standardises_output,
    }
    module, names = _InOrder(model.network, described.signals), (INPUT_NAME, *described.signals)
    model.network.use_channels_last(False)
    try:
        content = onnx_bytes(module, torch.from_numpy(traced), names, metadata)
    except (RuntimeError, torch.onnx.OnnxExporterError) as error:
        raise _unexportable(described.network, error) from error
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.onnx").write_bytes(content)
        try:
            found = OnnxModel(Path(scratch, "model.onnx")).predict(checked)
        except ModelError as error:
            raise _unexportable(described.network, error) from error
    distance = max(
        float(abs(found[name] - wanted).max() / max(1.0, abs(wanted).max()))
        for name, wanted in model.predict(checked).items()
    )
    if not distance <= TOLERANCE:
        raise InputError(
            f"{described.network} as ONNX differs from torch by {distance:.1e}, so it is not "
            "written. Use its .pth file."
        )
    return content, distance


def _unexportable(network: str, error: Exception) -> InputError:
    reason = str(error.__cause__ or error).partition("\n")[0][:300]
    return InputError(f"{network} cannot be exported to ONNX ({reason}). Use its .pth file.")
