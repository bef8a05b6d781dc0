"""Save a checkpoint as ONNX, or for rPPG-Toolbox."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from rppgkit.commands.output import print_json
from rppgkit.core.errors import InputError, log

if TYPE_CHECKING:
    from rppgkit.neural_methods.weights.checkpoint import TrainedModel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("checkpoint", type=Path, metavar="CHECKPOINT", help="the checkpoint to convert")
    add(
        "--format",
        choices=["onnx", "toolbox"],
        default="onnx",
        help="the format to write (default: onnx)",
    )
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="the file to write (default: the checkpoint's name with .onnx, in the current folder)",
    )
    add(
        "--method",
        metavar="NETWORK",
        help="the name of the network, if it cannot be recognised from the checkpoint",
    )


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.neural_methods.weights.checkpoint import load_model

    is_onnx = arguments.format == "onnx"
    out = arguments.out or Path(
        arguments.checkpoint.stem + (".onnx" if is_onnx else "_toolbox.pth")
    )
    if is_onnx != (out.suffix.lower() == ".onnx"):
        raise InputError(
            f"{out}: an ONNX file ends in .onnx, and no other does. Change --out or --format."
        )
    if out.exists():
        raise InputError(f"{out}: it exists, and may hold weights. Give --out a new name.")
    model = load_model(arguments.checkpoint, arguments.method, device="cpu")
    name, distance = model.description.network, None
    if is_onnx:
        from rppgkit.core.files.writing import write_files
        from rppgkit.neural_methods.weights.onnx_export import export_model

        content, distance = export_model(model)
        write_files({out: content})
    else:
        _write_bare(model, out)
    if arguments.json:
        print_json(
            {"network": name, "format": arguments.format, "path": str(out), "distance": distance}
        )
    else:
        print(f"Wrote {name} to {out}" + (f", within {distance:.0e} of torch" if is_onnx else ""))
    return 0


def _write_bare(model: "TrainedModel", out: Path) -> None:
    from rppgkit.core.config.model import Model
    from rppgkit.experiment.config.checkpoint import network_settings
    from rppgkit.neural_methods.weights.checkpoint_file import write_torch_file
    from rppgkit.neural_methods.weights.toolbox_files import to_toolbox

    described, name = model.description, model.description.network
    write_torch_file(out, to_toolbox(name, model.network.state_dict()))
    if described.pulse_sign < 0:
        log.warning(
            "This network's BVP is upside down, and rPPG-Toolbox's format cannot record that."
        )
    published = network_settings(name, Model(), model.architecture.recipe)
    own = network_settings(name, described.model, described.preprocess)
    if changes := [f"{key} {value}" for key, value in own.items() if value != published[key]]:
        log.warning(
            "rPPG-Toolbox's format stores no settings. Its config will need: %s.",
            ", ".join(changes),
        )
