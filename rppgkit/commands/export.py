"""Save a checkpoint in another tool's format."""

import argparse
import logging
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
    from rppg_core.config.model import Model
    from rppgkit.starting_point import network_settings

    if arguments.out.exists():
        raise InputError(
            f"{arguments.out}: it exists, and may hold weights. Give --out a new name."
        )
    model = load_model(arguments.checkpoint, arguments.method, device="cpu")
    name = model.description.network
    write_torch_file(arguments.out, to_toolbox(name, model.network.state_dict()))
    described = model.description
    published = network_settings(name, Model(), model.architecture.recipe)
    own = network_settings(name, described.model, described.preprocess)
    if changes := [f"{key} {value}" for key, value in own.items() if value != published[key]]:
        logging.getLogger("rppgkit").warning(
            "A bare file holds no settings. Its config will need: %s.", ", ".join(changes)
        )
    if arguments.json:
        print_json({"network": name, "format": arguments.format, "path": str(arguments.out)})
    else:
        print(f"Wrote {name} to {arguments.out}")
    return 0
