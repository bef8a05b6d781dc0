"""Settings that rPPG-Toolbox accepts and that change nothing. The user is told of each."""

from rppgkit.core.config.model import Model
from rppgkit.core.config.schema import Optimizer
from rppgkit.neural_methods.registry import Architecture


def ignored_in_network(architecture: Architecture, model: Model, chunk_length: int) -> list[str]:
    notes = []
    given, default = (
        getattr(getattr(m, architecture.section, m), "frame_num", None) for m in (model, Model())
    )
    if given not in (default, chunk_length):
        notes.append(f"FRAME_NUM has no effect: the length is CHUNK_LENGTH's {chunk_length}.")
    if architecture.name == "PhysFormer" and (n_layers := model.physformer.num_layers) % 3:
        notes.append(f"NUM_LAYERS {n_layers} gives {n_layers // 3 * 3}, in three equal stages.")
    if architecture.name == "FactorizePhys" and model.factorizephys.md_r > 1:
        notes.append("MD_R has no effect: the factorisation has rank 1, as it has in rPPG-Toolbox.")
    return notes


def ignored_in_training(
    architecture: Architecture, model: Model, optimizer: Optimizer
) -> list[str]:
    notes = []
    if model.drop_rate and not architecture.uses_drop_rate:
        notes.append(f"MODEL.DROP_RATE has no effect: {architecture.name} has its own fixed rates.")
    if optimizer != Optimizer():
        notes.append("TRAIN.OPTIMIZER has no effect: each network has its published optimiser.")
    if model.model_dir != Model().model_dir:
        notes.append("MODEL.MODEL_DIR has no effect: checkpoints go into the run folder.")
    return notes
