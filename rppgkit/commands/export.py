"""Save a checkpoint in another tool's format."""

import argparse
from pathlib import Path

from rppg_core.errors import InputError
from rppgkit.commands.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("checkpoint", type=Path, metavar="CHECKPOINT")
    add(
        "--format", required=True, choices=["toolbox"], help="toolbox: a bare .pth for rPPG-Toolbox"
    )
    add("--out", required=True, type=Path, metavar="FILE")
    add("--method", metavar="NETWORK", help="the network, where the file cannot tell")


def execute(arguments: argparse.Namespace) -> int:
    from neural_methods.checkpoints import write_torch_file
    from neural_methods.pretrained import load_model
    from neural_methods.toolbox_files import to_toolbox

    if arguments.out.resolve() == arguments.checkpoint.resolve():
        raise InputError(
            f"{arguments.out}: this is the checkpoint itself. Give --out another name."
        )
    model = load_model(arguments.checkpoint, arguments.method, device="cpu")
    name = model.description.network
    write_torch_file(arguments.out, to_toolbox(name, model.network.state_dict()))
    if arguments.json:
        print_json({"network": name, "format": arguments.format, "path": str(arguments.out)})
    else:
        print(f"Wrote {name} to {arguments.out}")
    return 0
