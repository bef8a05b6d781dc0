"""Looking through a dataset's folders."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from rppg_core.config.data import Data
from rppg_core.errors import InputError
from rppg_core.names import abridged, natural_key

_DEEPEST = 5
_STRAYS = ("__MACOSX", "$RECYCLE.BIN", "lost+found", "System Volume Information")


def entries(folder: Path) -> list[Path]:
    """What is in `folder`, in natural order, less what systems and archivers leave there."""
    try:
        found = [
            p for p in folder.iterdir() if not p.name.startswith(".") and p.name not in _STRAYS
        ]
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be listed ({error.strerror}). Check its permissions and its disk."
        ) from error
    return sorted(found, key=lambda path: natural_key(path.name))


def recording_folders(
    data: Data, name: re.Pattern[str], has_files: Callable[[Path], bool], layout: str
) -> list[Path]:
    """The folders at or a few levels below DATA_PATH that have a recording's files or `name`.

    The name alone is enough, so that a folder which lacks its files is reported and not lost.
    """
    root = Path(data.data_path)
    remedy = (
        f"Set DATA_PATH to the folder that holds {layout}. The shipped configs look for it under "
        "the environment variable RPPG_DATA."
    )
    if not data.data_path or not root.is_dir():
        raise InputError(f"DATA_PATH '{data.data_path}' is not a folder. {remedy}")
    folders = list(_search(root, name, has_files, _DEEPEST))
    if not folders:
        there = abridged([path.name for path in entries(root)]) or "nothing"
        raise InputError(f"{root}: no {data.dataset} recording is here, but {there}. {remedy}")
    return folders


def _search(
    folder: Path, name: re.Pattern[str], has_files: Callable[[Path], bool], depth: int
) -> Iterator[Path]:
    if not folder.exists():  # a link to a disk that is not there
        yield from [folder] if name.fullmatch(folder.name) else []
        return
    is_whole = has_files(folder)
    children = [path for path in entries(folder) if depth and not path.is_file()]
    # A recording's own subfolders are its business, unless they are named like recordings.
    children = [path for path in children if not is_whole or name.fullmatch(path.name)]
    inner = [found for child in children for found in _search(child, name, has_files, depth - 1)]
    # Unpacking often gives subject1/subject1, of which only the inner one counts.
    if is_whole or (name.fullmatch(folder.name) and not inner):
        yield folder
    yield from inner
