"""rPPG-Toolbox's CSV lists of clip files."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

from rppgkit.core.config.data import DEFAULT_FILE_LIST_PATH, Data
from rppgkit.core.errors import InputError
from rppgkit.core.files.text import read_rows
from rppgkit.core.files.writing import write_files
from rppgkit.core.names import natural_key

_CLIP_NAME = re.compile(r"(?P<id>.+)_input\d+\.(npy|pickle)")


def names_a_list(data: Data) -> bool:
    """Whether FILE_LIST_PATH is one file and not a folder."""
    return data.file_list_path.lower().endswith(".csv")


def file_list_path(data: Data, cache_name: str) -> Path:
    if names_a_list(data):
        return Path(data.file_list_path)
    is_default = data.file_list_path in ("", DEFAULT_FILE_LIST_PATH)
    folder = Path(data.cached_path, "DataFileLists") if is_default else Path(data.file_list_path)
    fold = f"_{data.fold.fold_name}" if data.fold.fold_name else ""
    return folder / f"{cache_name}_{data.begin}_{data.end}{fold}.csv"


def write_file_list(path: Path, inputs: Iterable[Path]) -> None:
    text = io.StringIO()
    rows = enumerate(sorted(str(file.absolute()) for file in inputs))
    csv.writer(text, lineterminator="\n").writerows([("", "input_files"), *rows])
    content = text.getvalue().encode()
    if not path.is_file() or path.read_bytes() != content:  # a finished cache may be read-only
        write_files({path: content})


def read_file_list(path: Path, folder: Path) -> list[Path]:
    """The listed clips. Their paths go stale when a cache is moved, so `folder` is tried too."""
    rows = read_rows(path)
    inputs: list[Path] = []
    for row in rows:
        listed = next((cell for cell in row.cells if _CLIP_NAME.fullmatch(cell)), row.cells[-1])
        name = PureWindowsPath(listed).name  # splits at either kind of slash
        if _CLIP_NAME.fullmatch(name):
            moved = Path(folder.parent, PureWindowsPath(listed).parent.name, name)
            places = (moved, Path(listed), folder / name)
            inputs.append(next((place for place in places if place.exists()), folder / name))
        elif inputs:
            raise InputError(
                f"{path}, line {row.line}: '{listed}' is not a clip. "
                "Each line must have a path such as subject1_input0.npy."
            )
    if not inputs:
        raise InputError(
            f"{path}: it lists no clips. Each line must have a path such as subject1_input0.npy."
        )
    return list(dict.fromkeys(inputs))


def by_recording(inputs: Iterable[Path]) -> dict[str, tuple[Path, ...]]:
    """Clips under their recording's id, both in natural order."""
    groups: dict[str, list[Path]] = {}
    for path in sorted(inputs, key=lambda path: natural_key(path.name)):
        if match := _CLIP_NAME.fullmatch(path.name):
            groups.setdefault(match["id"], []).append(path)
    return {name: tuple(groups[name]) for name in sorted(groups, key=natural_key)}
