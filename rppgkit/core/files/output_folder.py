"""A folder that a command writes into, and that may hold the user's own files."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from rppgkit.core.errors import InputError
from rppgkit.core.files.writing import (
    check_replaceable,
    check_writable,
    explain_write_errors,
    make_folder,
    write_files,
)

FORMAT_VERSION = 2
LOCK = ".lock"
CONFIG_HEADING = b"# The resolved config of this run, written by rppgkit.\n"
# Format 1 listed a run's plots alone.
_ONCE_UNLISTED = (
    "summary.json windows.csv skipped.csv recordings.csv respiration.csv quality.csv "
    "predictions.h5 report.html"
)


@dataclass(frozen=True)
class OutputFolder:
    """A hidden list there says which files `command` wrote. It touches no others."""

    path: Path
    command: str

    def claim(self, names: Iterable[str]) -> None:
        """Fail if these files could not, or should not, be written. Call it before long work."""
        check_writable(self.path)
        ours = self.written()
        for name in names:
            if name not in ours and (self.path / name).exists():
                raise InputError(
                    f"{self.path / name}: this file is not from an earlier '{self.command}', and "
                    "would be overwritten. Give --out a folder of its own."
                )
            check_replaceable(self.path / name)

    def listed(self, contents: Mapping[str, bytes]) -> dict[Path, bytes]:
        """For `write_files`: these files, after the list that makes them ours."""
        self.claim(contents)
        files = {self.path / name: content for name, content in contents.items()}
        return self._list_of(self.written() | set(contents)) | files

    def keep_only(self, names: Iterable[str]) -> None:
        """What else the command wrote here goes, so that two results never mix."""
        with explain_write_errors(self.list_path):
            for path in self._stale(kept := set(names)):
                path.unlink(missing_ok=True)
        write_files(self._list_of(kept))

    def replace(self, contents: Mapping[str, bytes]) -> None:
        for path in self._stale(set(contents)):
            check_replaceable(path)
        write_files(self.listed(contents))
        self.keep_only(contents)

    @property
    def list_path(self) -> Path:
        return self.path / f".rppgkit-{self.command}.json"

    def written(self) -> set[str]:
        try:
            record = json.loads(self.list_path.read_bytes())
            names = set(map(str, record["files"]))
            if (self.command, record["format"]) == ("run", 1):
                names.update(_ONCE_UNLISTED.split())
                config = self.path / "config.yaml"  # which `evaluate` does not write
                if config.is_file() and CONFIG_HEADING in config.read_bytes():
                    names.add(config.name)
        except (OSError, ValueError, KeyError, TypeError):
            return set()
        return names

    def _stale(self, kept: set[str]) -> list[Path]:
        paths = (self.path / name for name in self.written() - kept)
        return [path for path in paths if path.resolve().is_relative_to(self.path.resolve())]

    def _list_of(self, names: set[str]) -> dict[Path, bytes]:
        return {
            self.list_path: json.dumps({"format": FORMAT_VERSION, "files": sorted(names)}).encode()
        }


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other processes from writing a result here meanwhile. A kill frees the lock."""
    from filelock import FileLock, Timeout  # which loads asyncio

    check_writable(folder)
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    make_folder(folder)
    lock = FileLock(folder / LOCK, blocking=False)
    try:
        # Some network file systems have no locks, which must not stop the work.
        with explain_write_errors(folder / LOCK), suppress(NotImplementedError):
            try:
                lock.acquire()
            except Timeout:
                raise InputError(
                    f"{folder}: another run is writing into it. Wait for that one, or give --out "
                    "another folder."
                ) from None
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):  # so that a run which is refused leaves nothing behind
                (folder / LOCK).unlink()
            lock.release()  # on Windows, the file can go only now
            with suppress(OSError):
                for path in new_folders:
                    path.rmdir()
