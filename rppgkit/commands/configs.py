"""List the configs that come with rppgkit, or copy them."""

import argparse
from pathlib import Path

from rppgkit.commands.output import print_json
from rppgkit.core.config.shipped import SHIPPED
from rppgkit.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--copy", type=Path, metavar="DIR", help="copy all the configs into this folder"
    )


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.core.files.writing import write_files

    files = {path.relative_to(SHIPPED): path for path in sorted(SHIPPED.rglob("*.yaml"))}
    if folder := arguments.copy:
        contents = {folder / name: path.read_bytes() for name, path in files.items()}
        for path, content in contents.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(
                    f"{path}: it differs from ours, and would be overwritten. Give --copy another "
                    "folder."
                )
        write_files(contents)
    # A name that starts with _ is only there to be inherited.
    names = [name.as_posix() for name in files if name.name[0] != "_"]
    if arguments.json:
        print_json({"folder": str(folder or SHIPPED), "configs": names})
    else:
        print(f"Copied the configs to {folder}" if folder else "\n".join(names))
    return 0
