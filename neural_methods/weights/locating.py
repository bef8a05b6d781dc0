"""From what a user gives as a checkpoint, a path or a name, to its file. Nothing is downloaded."""

import os
from pathlib import Path

from rppgkit.core.errors import InputError, nearest
from rppgkit.neural_methods.weights.builtin import BUILTIN_FILE, is_builtin
from rppgkit.neural_methods.weights.catalogue import Release, release_in, release_named, releases

PathOrName = str | os.PathLike[str]


def named_release(checkpoint: PathOrName) -> Release | None:
    """A file of that name comes first."""
    path = Path(checkpoint)
    return None if path.is_file() else release_named(path.as_posix())


def is_name(checkpoint: PathOrName) -> bool:
    return is_builtin(Path(checkpoint)) or named_release(checkpoint) is not None


def is_onnx(checkpoint: PathOrName) -> bool:
    release = named_release(checkpoint)
    return release.is_onnx if release else Path(checkpoint).suffix.lower() == ".onnx"


def locate(checkpoint: PathOrName) -> tuple[Path, Release | None]:
    """The file, and the released model that it holds, by its name or by its hash."""
    path, named = Path(checkpoint), named_release(checkpoint)
    if is_builtin(path):
        return BUILTIN_FILE, None
    release = named or release_in(path)
    if release and release.obstacle:
        raise InputError(
            f"{path}: rppgkit cannot run these weights yet, since {release.obstacle}. "
            "Give another checkpoint."
        )
    if named and (missing := named.missing()):
        cause = "is damaged" if missing[0][1].exists() else "has not been fetched"
        raise InputError(
            f"{named.name} {cause} in {named.paths[0].parent}. Run: rppgkit fetch {named.name}"
        )
    if not (named or path.exists()) and (guess := _meant(path)):
        raise InputError(
            f"{path}: there is no such checkpoint file. Did you mean {guess}? That names "
            "released weights, which 'rppgkit list' shows."
        )
    return named.paths[0] if named else path, release


def _meant(path: Path) -> str | None:
    """The name for a misspelt one, or for a path that one of rPPG-Toolbox's configs gives."""
    if not path.suffix:
        return nearest(path.as_posix(), releases())
    parts = f"{path.parent.name}/{path.name}"
    return next(
        (r.name for r in releases().values() if r.files[0].path == parts and not r.is_onnx), None
    )
