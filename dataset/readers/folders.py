"""Looking through a dataset's folders."""

from collections.abc import Callable, Iterator
from pathlib import Path

from rppg_core.config.data import Data
from rppg_core.errors import InputError
from rppg_core.names import abridged, natural_key

_STRAYS = ("__MACOSX", "$RECYCLE.BIN", "lost+found", "System Volume Information")


def entries(folder: Path) -> list[Path]:
    """What is in `folder`, in natural order, less what systems and archivers leave there."""
    try:
        found = [
            p for p in folder.iterdir() if not p.name.startswith(".") and p.name not in _STRAYS
        ]
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be listed ({error.strerror}). Check its permissions."
        ) from error
    return sorted(found, key=lambda path: natural_key(path.name))


def recording_folders(data: Data, is_recording: Callable[[Path], bool], layout: str) -> list[Path]:
    """The folders at or a few levels below DATA_PATH that hold a recording."""
    root = Path(data.data_path)
    remedy = f"Set DATA_PATH to the folder that holds {layout}."
    if not data.data_path or not root.is_dir():
        raise InputError(f"DATA_PATH '{data.data_path}' is not a folder. {remedy}")
    folders = list(_search(root, is_recording, depth=3))
    if not folders:
        there = abridged([path.name for path in entries(root)]) or "nothing"
        raise InputError(f"{root}: no {data.dataset} recording is here, but {there}. {remedy}")
    return folders


def _search(folder: Path, is_recording: Callable[[Path], bool], depth: int) -> Iterator[Path]:
    """Innermost first: unpacking often gives subject1/subject1."""
    children = (path for path in entries(folder) if depth and path.is_dir())
    inner = [found for child in children for found in _search(child, is_recording, depth - 1)]
    if is_recording(folder) and not inner:
        yield folder
    yield from inner
