"""Looking through a dataset's folders."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.errors import InputError, MissingLabelError, NoDataError, RecordingError
from rppgkit.core.names import abridged, natural_key
from rppgkit.dataset.cache.folder import SETTINGS_FILE
from rppgkit.dataset.video.container import VIDEO_NAME

VIDEO = VIDEO_NAME.pattern.removeprefix(".+")
_DEEPEST = 5
_STRAYS = ("__MACOSX", "$RECYCLE.BIN", "lost+found", "System Volume Information")
_SHOWN_LINES, _SHOWN_SIBLINGS = 12, 3


@dataclass(frozen=True)
class Layout:
    """How a dataset lies on disk. `tree` is for people; the patterns ignore letter case.

    `folder` matches the end of a recording's path, and `files` the name of something in it.
    With `any_name`, the files alone make a folder a recording.
    """

    tree: tuple[str, ...]
    folder: str
    files: str
    any_name: bool = False

    def match(self, folder: Path) -> re.Match[str] | None:
        # resolve() would rename a link.
        path = Path(os.path.abspath(folder)).as_posix()  # noqa: PTH100
        return re.search(rf"(?<=/)(?:{self.folder})$", path, re.I)

    def parts(self, folder: Path) -> tuple[str, ...]:
        """What the groups of `folder` matched."""
        match = self.match(folder)
        assert match
        return match.groups()

    def folders(self, data: Data) -> list[Path]:
        """The recordings' folders, at or a few levels below DATA_PATH.

        The name alone is enough, so that a folder which lacks its files is reported and not lost.
        """
        folders = list(_search(data_root(data, self.tree), self, _DEEPEST))
        if not any(map(self.has_files, folders)):
            raise wrong_path(data, self.tree)
        return folders

    def has_files(self, folder: Path) -> bool:
        return folder.is_dir() and bool(named(folder, self.files))


def entries(folder: Path) -> list[Path]:
    """What is in `folder`, in natural order, less what systems and archivers leave there."""
    return [folder / name for name in sorted((e.name for e in _scan(folder)), key=natural_key)]


def subfolders(folder: Path) -> list[Path]:
    """With the links that lead nowhere, which may be recordings on a disk that is not there."""
    names = (entry.name for entry in _scan(folder) if not entry.is_file())
    return [folder / name for name in sorted(names, key=natural_key)]


def named(folder: Path, pattern: str) -> list[Path]:
    names = (entry.name for entry in _scan(folder) if re.fullmatch(pattern, entry.name, re.I))
    return [folder / name for name in sorted(names, key=natural_key)]


def one_of(
    folder: Path, what: str, *patterns: str, error: type[RecordingError] = RecordingError
) -> Path:
    """The entry that matches the first of `patterns` that any does."""
    matches = (named(folder, pattern) for pattern in patterns if folder.exists())
    candidates = next(filter(None, matches), [])
    if not candidates:
        raise error(f"{folder}: there is no {what}. Copy or download it again.")
    if len(candidates) > 1:
        names = abridged([path.name for path in candidates])
        raise RecordingError(f"{folder}: several could be the {what} ({names}). Keep one.")
    return candidates[0]


def label_file(folder: Path, *names: str) -> Path:
    """The label at `names` below `folder`, in any letter case."""
    for name in names:
        folder = one_of(folder, f"label {name}", re.escape(name), error=MissingLabelError)
    return folder


def augmented_video(folder: Path) -> Path:
    return one_of(folder, ".npy video, which DATA_AUG Motion asks for", r".+\.npy")


def recording_files(data: Data, pattern: str, tree: tuple[str, ...]) -> list[Path]:
    """The files named like `pattern`, at or a few levels below DATA_PATH."""
    files = [path for folder in walk(data_root(data, tree)) for path in named(folder, pattern)]
    if not files:
        raise wrong_path(data, tree)
    return files


def walk(folder: Path, depth: int = _DEEPEST) -> Iterator[Path]:
    """`folder` and those below it, but for our own caches."""
    if folder.is_dir() and not (folder / SETTINGS_FILE).exists():
        yield folder
        for child in subfolders(folder) if depth else ():
            yield from walk(child, depth - 1)


def data_root(data: Data, tree: tuple[str, ...]) -> Path:
    if not data.data_path or not Path(data.data_path).is_dir():
        raise wrong_path(data, tree)
    return Path(data.data_path)


def wrong_path(data: Data, tree: tuple[str, ...]) -> InputError:
    """Shows the tree that the reader expects beside the one that is there."""
    root = Path(data.data_path)
    is_folder = bool(data.data_path) and root.is_dir()
    shown = next(path for path in (root, *root.parents) if path.is_dir())
    there = list(islice(_outline(shown, 3 if is_folder else 1), _SHOWN_LINES)) or ["nothing"]
    left, right = ["Expected:", *tree], [f"Found in {shown.absolute()}:", *there]
    width = max(map(len, left)) + 4
    return NoDataError(
        "\n".join(
            [
                f"{root}: no {data.dataset} recording is here."
                if is_folder
                else f"DATA_PATH '{data.data_path}' is not a folder.",
                *(f"  {a:{width}}{b}".rstrip() for a, b in zip_longest(left, right, fillvalue="")),
                "Set DATA_PATH to a folder with the expected tree. The shipped configs look for "
                "it under the environment variable RPPG_DATA.",
            ]
        )
    )


def _outline(folder: Path, depth: int) -> Iterator[str]:
    found = entries(folder) if os.access(folder, os.R_OK | os.X_OK) else []
    n_shown = _SHOWN_SIBLINGS if depth != 1 else 2 * _SHOWN_SIBLINGS
    for index, path in enumerate(found[:n_shown]):
        yield path.name + "/" * path.is_dir()
        if path.is_dir() and not index and depth > 1:
            yield from (f"  {line}" for line in _outline(path, depth - 1))
    if found[n_shown:]:
        yield f"and {len(found) - n_shown} more"


def _scan(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as found:
            return [e for e in found if not e.name.startswith(".") and e.name not in _STRAYS]
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be listed ({error.strerror}). Check its permissions and its disk."
        ) from error


def _search(folder: Path, layout: Layout, depth: int) -> Iterator[Path]:
    is_named = bool(layout.match(folder))
    if not folder.is_dir() or (folder / SETTINGS_FILE).exists():
        yield from [folder] * is_named
        return
    is_whole = (is_named or layout.any_name) and layout.has_files(folder)
    # A recording's own subfolders are its business, unless they are named like other recordings.
    children = [
        child
        for child in (subfolders(folder) if depth else ())
        if not is_whole or (layout.match(child) and child.name != folder.name)
    ]
    inner = [found for child in children for found in _search(child, layout, depth - 1)]
    # Unpacking often gives subject1/subject1, of which only the inner one counts.
    if is_whole or (is_named and not inner):
        yield folder
    yield from inner
