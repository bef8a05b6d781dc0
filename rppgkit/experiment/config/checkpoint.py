"""The checkpoint that a run tests or fine-tunes, and how it bears on the config."""

from pathlib import Path
from typing import Any

from rppgkit.core.config.data import Preprocess
from rppgkit.core.config.model import Model
from rppgkit.core.config.schema import Config
from rppgkit.core.config.settings import to_dotted
from rppgkit.core.errors import ConfigError
from rppgkit.experiment.config.network import label_type_warnings
from rppgkit.experiment.config.trained_model import FRAME_RATE_TOLERANCE, input_settings
from rppgkit.neural_methods.registry import NETWORKS
from rppgkit.neural_methods.weights.builtin import BUILTIN_FILE
from rppgkit.neural_methods.weights.checkpoint import Checkpoint, read_checkpoint
from rppgkit.neural_methods.weights.toolbox_files import is_named_in


def starting_checkpoint(config: Config) -> Checkpoint | None:
    path = config.starting_checkpoint
    return read_checkpoint(Path(path), config.model.name or None) if path else None


def compare_with_config(checkpoint: Checkpoint, config: Config) -> list[str]:
    """Warn where the network will be used otherwise than it was trained."""
    described, path = checkpoint.description, checkpoint.path
    is_test = config.mode == "only_test"
    data = config.test.data if is_test else config.train.data
    trained_types = f"[{', '.join(described.preprocess.data_types)}]"
    has_other_types = data.preprocess.data_types != described.preprocess.data_types
    warnings = []
    if is_test:
        warnings += label_type_warnings(described.label_type, "TEST", data.preprocess.label_type)
    if checkpoint.is_bare:  # its description is only the published recipe
        twin = {"DeepPhys": "TS-CAN", "TS-CAN": "DeepPhys"}.get(described.network)
        if twin and is_named_in(path, twin):
            warnings.append(f"{path} is run as {described.network}, though its name says {twin}.")
        if has_other_types:
            warnings.append(f"{described.network} was published with DATA_TYPE {trained_types}.")
        return warnings
    if is_test and has_other_types:
        raise ConfigError(f"{path}: TEST's DATA_TYPE must be {trained_types}, as in its training.")
    if path == BUILTIN_FILE and not is_test:  # a start for any crop, which training adapts it to
        return warnings
    stored = network_settings(described.network, described.model, described.preprocess)
    given = network_settings(described.network, config.model, data.preprocess)
    changes = [f"{key} {value}" for key, value in stored.items() if given[key] != value]
    if abs(data.fs_hz / described.fs_hz - 1) > FRAME_RATE_TOLERANCE:
        changes.append(f"FS {described.fs_hz:g}")
    if changes:
        warnings.append(f"The config differs from {path}, which had {', '.join(changes)}.")
    return warnings


def network_settings(network: str, model: Model, preprocess: Preprocess) -> dict[str, Any]:
    """By dotted key, the settings that shape this network or its input."""
    section = NETWORKS[network].section
    own = to_dotted(getattr(model, section)) if section else {}
    own.pop("FRAME_NUM", None)
    return own | input_settings(preprocess)
