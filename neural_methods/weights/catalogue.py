"""The weights that other projects have released, by name. Nothing here imports torch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from rppgkit.core.errors import InputError, nearest
from rppgkit.core.files.downloads import RemoteFile, download, git_blob_id, user_cache

# Far above any file of the catalogue, so that a large file is not read only to be hashed.
_MOST_BYTES = 1 << 30
# In a description, the `source` of a training that another project did.
OTHERS_SOURCE = "another project"


@dataclass(frozen=True)
class Release:
    """One model. `preprocess` has the keys in which it differs from its network's recipe.

    `obstacle` says why rppgkit cannot run it, if it cannot. `sign` is its wave's, as in `Waves`.
    """

    name: str
    files: tuple[RemoteFile, ...]
    terms: str
    network: str
    data: str
    note: str = ""
    obstacle: str = ""
    preprocess: dict[str, Any] = field(default_factory=dict)
    sign: int = 1

    @property
    def training(self) -> dict[str, Any]:
        """As in a description."""
        return {**training_on([self.data]), "wave_sign": self.sign}

    @property
    def paths(self) -> list[Path]:
        """Where its files are kept, the weights first."""
        folder = user_cache() / "weights" / self.name
        return [folder / PurePosixPath(file.path).name for file in self.files]

    @property
    def is_onnx(self) -> bool:
        return self.files[0].path.endswith(".onnx")

    def missing(self) -> list[tuple[RemoteFile, Path]]:
        """The files that are not in the cache, or are damaged there."""
        pairs = zip(self.files, self.paths, strict=True)
        return [(file, path) for file, path in pairs if not file.is_at(path)]

    def fetched_state(self) -> Path | None:
        pairs = zip(self.files[1:], self.paths[1:], strict=True)
        return next((path for file, path in pairs if file.is_at(path)), None)

    def describe(self) -> str:
        return f"{self.network}, trained on {self.data} {self.note}".rstrip()

    def download(self) -> None:
        for file, path in self.missing():
            download(file, path)


def training_on(datasets: Sequence[str]) -> dict[str, Any]:
    """A description's `training`, where no more is known of it than its datasets."""
    seen = [
        {"dataset": name, "source": OTHERS_SOURCE, "subjects": ["unknown"]} for name in datasets
    ]
    return {**seen[0], "more": seen[1:]} if seen else {}


@cache
def releases() -> dict[str, Release]:
    text = Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8")
    found = {}
    for repository, project in yaml.safe_load(text).items():
        for name, facts in project["models"].items():
            files = [RemoteFile(repository, project["commit"], **f) for f in facts.pop("files")]
            found[name] = Release(name, tuple(files), project["terms"], **facts)
    return found


def release_named(name: str) -> Release | None:
    return next((r for r in releases().values() if r.name.casefold() == name.casefold()), None)


def release_in(path: Path) -> Release | None:
    """The model whose weights this file holds, whatever it is called now."""
    try:
        blob = git_blob_id(path.read_bytes()) if path.stat().st_size < _MOST_BYTES else ""
    except OSError:  # whoever opens it says so
        return None
    return next((r for r in releases().values() if r.files[0].blob == blob), None)


def known_release(name: str) -> Release:
    if release := release_named(name):
        return release
    guess = nearest(name, releases())
    raise InputError(
        f"No released weights are named '{name}'. {f'Did you mean {guess}? ' if guess else ''}"
        "'rppgkit list' shows the names."
    )
