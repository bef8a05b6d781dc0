"""Anyone's own recordings: a manifest, or a folder of videos with same-named labels."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import InputError, NoManifestError, RecordingError
from rppgkit.core.files.npy import NpyFile
from rppgkit.core.names import abridged
from rppgkit.core.signals.resampling import is_even, mean_rate_hz
from rppgkit.dataset.labels.label_file import read_label
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import VIDEO, data_root, entries, named, walk, wrong_path
from rppgkit.dataset.readers.manifest import Entry, read_manifest
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.video import open_frames
from rppgkit.dataset.video.container import VIDEO_NAME
from rppgkit.dataset.video.image_folder import FEWEST_IMAGES, is_image

_TREE = ("ann.mp4", "ann.csv", "bob/rest.avi", "bob/rest.csv", "(or give a manifest)")
# In the order of preference: beside a table, a .txt of the same name is a note.
_LABELS = ("csv|tsv", "txt", "xlsx|npy|npz|mat|edf|bdf")


@READERS.register("Custom")
def find_recordings(data: Data) -> list[Recording]:
    """Your own videos, listed in a manifest or lying in a folder, with or without labels."""
    path = Path(data.data_path)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx") and not path.exists():
        raise NoManifestError(f"{path}: there is no such manifest. Check DATA_PATH.")
    if VIDEO_NAME.fullmatch(path.name) and path.is_file():
        found = [entry for entry in _entries_in(path.parent) if entry.video == path]
    else:
        found = read_manifest(path) if path.is_file() else _search(data)
    # Spreadsheets and typists do not keep to one letter case, and one person must stay one subject.
    subjects = {entry.subject.casefold(): entry.subject for entry in reversed(found)}
    return [
        Recording(
            name,
            subjects[entry.subject.casefold()] or name,
            partial(open_frames, entry.video, entry.fps or data.fs_hz),
            partial(_read_references, entry, data.label_fs_hz or None),
            entry.conditions,
            entry.video,
            partial(_at_rate, entry.fps) if entry.fps else None,
            warnings=entry.warnings,
            source_warnings=entry.manifest_warnings,
            label_choices=tuple(filter(None, (entry.label_column, entry.label_kind))),
        )
        for name, entry in zip(_names([entry.video for entry in found]), found, strict=True)
    ]


def _search(data: Data) -> list[Entry]:
    root = data_root(data, _TREE)
    cache = Path(data.cached_path).resolve()
    folders = [f for f in walk(root) if f == root or not f.resolve().is_relative_to(cache)]
    found = [entry for folder in folders for entry in _entries_in(folder)]
    if not found:
        raise wrong_path(data, _TREE)
    if len({entry.video.parent for entry in found}) > 1:
        # A folder for each person is the usual way, and to merge two people can leak nothing.
        first = len(Path(os.path.commonpath([entry.video for entry in found])).parts)
        found = [replace(e, subject="".join(e.video.parent.parts[first:][:1])) for e in found]
    if any(entry.label for entry in found):
        warning = "no label file has its name, so it is predicted but not scored."
        found = [entry if entry.label else replace(entry, warnings=(warning,)) for entry in found]
    return found


def _entries_in(folder: Path) -> Iterator[Entry]:
    videos = [path for path in named(folder, rf".+({VIDEO}|\.npy)") if not _holds_signals(path)]
    labels: dict[str, list[Path]] = {}
    for endings in reversed(_LABELS):
        found = defaultdict(list)
        for path in named(folder, rf".+\.({endings})"):
            if path.suffix.lower() != ".npy" or path not in videos:
                found[path.stem.casefold()].append(path)
        labels |= found
    for video in (*videos, *(path for path in entries(folder) if _holds_frames(path))):
        alike = labels.get(_stem(video).casefold(), [])
        if len(alike) > 1:
            names = abridged([path.name for path in alike])
            raise InputError(f"{video}: it has several labels ({names}). Keep one.")
        yield Entry(video, alike[0] if alike else None)


def _holds_signals(path: Path) -> bool:
    """A .npy file may be a video or a label. One that cannot be read fails later, as a video."""
    try:
        return path.suffix.lower() == ".npy" and len(NpyFile(path).shape) <= 2
    except RecordingError:
        return False


def _holds_frames(path: Path) -> bool:
    images = filter(is_image, entries(path)) if path.is_dir() else ()
    return sum(image.stem[-1].isdigit() for image in images) >= FEWEST_IMAGES


def _stem(video: Path) -> str:
    return video.name if video.is_dir() else video.stem


def _names(videos: list[Path]) -> list[str]:
    """Each video's stem, with as many of its folders in front as tell it from the others."""
    paths = [Path(os.path.abspath(video)) for video in videos]  # noqa: PTH100 links keep their name
    names = [_stem(path) for path in paths]
    for depth in range(1, max(len(path.parts) for path in paths)):
        counts = Counter(map(str.casefold, names))
        for index, path in enumerate(paths):
            if counts[names[index].casefold()] > 1:
                has_twin = any(
                    p != path and p.with_suffix("") == path.with_suffix("") for p in paths
                )
                last = path.name if has_twin else _stem(path)
                names[index] = "_".join([*path.parts[1:-1][::-1][: depth - has_twin][::-1], last])
    return names


def _at_rate(fps: float, frames_s: np.ndarray) -> np.ndarray:
    """Even stamps only repeat a header, which `fps` corrects. Uneven ones were measured."""
    return (
        frames_s * mean_rate_hz(frames_s) / fps if frames_s[-1] and is_even(frames_s) else frames_s
    )


def _read_references(entry: Entry, default_fs_hz: float | None) -> dict[str, Reference]:
    if not entry.label:
        return {}
    choices = (entry.label_column, entry.label_kind, default_fs_hz)
    return read_label(entry.label, entry.label_fs, entry.offset_s, *choices)
