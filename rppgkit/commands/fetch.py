"""Download the face mesh, or weights that other projects have released."""

import argparse
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rppgkit.commands.output import print_json
from rppgkit.core.errors import DownloadError, InputError, log, nearest

if TYPE_CHECKING:
    from rppgkit.neural_methods.weights.catalogue import Release


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="+", metavar="NAME", help="face-mesh, or weights from 'rppgkit list'")
    add(
        "--in-environment",
        action="store_true",
        help="store face-mesh in this Python environment, for all its users, instead of your cache",
    )


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.dataset.faces.model_files import NAME as MESH
    from rppgkit.neural_methods.weights.catalogue import known_release

    names = [name for name in arguments.names if name.casefold() != MESH]
    for name in names:
        if nearest(name, [MESH], cutoff=0.8) or name.casefold() in ("mesh", "mediapipe"):
            raise InputError(f"There is nothing named '{name}' to fetch. Did you mean {MESH}?")
    wanted = {release.name: release for release in map(known_release, names)}
    if wanted and arguments.in_environment:
        raise InputError(
            f"--in-environment is for {MESH} alone. To choose the folder for weights, set "
            "RPPGKIT_HOME."
        )
    entries = [_fetch_mesh(arguments)] if names != arguments.names else []
    entries += [_fetch(release, arguments) for release in wanted.values()]
    if arguments.json:
        print_json({"weights": entries})
    return 2 if any("error" in entry for entry in entries) else 0


def _fetch_mesh(arguments: argparse.Namespace) -> dict[str, Any]:
    from rppgkit.dataset.faces import mediapipe_models, model_files

    entry = {"name": model_files.NAME, "package": model_files.WHEEL, "terms": model_files.TERMS}
    folder = model_files.fetched_folder(arguments.in_environment)
    if not arguments.json:
        print(f"{model_files.NAME}: MediaPipe's two face detectors and its face mesh")
        print(f"  From the wheel of {model_files.WHEEL}")
        print(f"  Terms: {model_files.TERMS}", flush=True)
    try:
        is_new = model_files.fetch(folder)
    except DownloadError as error:
        return entry | _failed(error, arguments)
    if why := mediapipe_models.why_missing():
        log.warning("%s", why)
    return entry | _kept([folder / file.name for file in model_files.FILES], is_new, arguments)


def _fetch(release: "Release", arguments: argparse.Namespace) -> dict[str, Any]:
    first, is_new = release.files[0], bool(release.missing())
    entry = {
        "name": release.name,
        "network": release.network,
        "trained_on": release.data,
        "repository": first.repository,
        "commit": first.commit,
        "terms": release.terms,
        "runs": not release.obstacle,
    }
    if not arguments.json:
        print(f"{release.name}: {release.describe()}")
        print(f"  From {first.repository} on GitHub, at commit {first.commit[:7]}")
        print(f"  Terms: {release.terms} The training data has terms of its own.", flush=True)
    try:
        release.download()
    except DownloadError as error:
        return entry | _failed(error, arguments)
    if release.obstacle:
        log.warning("rppgkit cannot run %s yet, since %s.", release.name, release.obstacle)
    return entry | _kept(release.paths, is_new, arguments)


def _failed(error: DownloadError, arguments: argparse.Namespace) -> dict[str, Any]:
    if arguments.debug:
        traceback.print_exception(error)
    print(f"error: {error}", file=sys.stderr)
    return {"error": str(error)}


def _kept(paths: list[Path], is_new: bool, arguments: argparse.Namespace) -> dict[str, Any]:
    for path in () if arguments.json else paths:
        print(f"  {'Kept as' if is_new else 'Already at'} {path}")
    return {"files": [str(path) for path in paths], "downloaded": is_new}
