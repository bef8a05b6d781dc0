"""A folder that a command writes into, and that may hold the user's own files."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from rppgkit.core.errors import InputError
from rppgkit.core.files.writing import check_writable, explain_write_errors, write_files

FORMAT_VERSION = 1


@dataclass(frozen=True)
class OutputFolder:
    """A hidden list there says which files `command` wrote. It touches no others."""

    path: Path
    command: str

    def claim(self, names: Iterable[str]) -> None:
        """Fail if these files could not, or should not, be written. Call it before long work."""
        check_writable(self.path)
        ours = self._written()
        for name in names:
            if name not in ours and (self.path / name).exists():
                raise InputError(
                    f"{self.path / name}: this file is not from an earlier '{self.command}', and "
                    "would be overwritten. Give --out a folder of its own."
                )

    def listed(self, contents: Mapping[str, bytes]) -> dict[Path, bytes]:
        """For `write_files`: these files, after the list that makes them ours."""
        self.claim(contents)
        files = {self.path / name: content for name, content in contents.items()}
        return self._list_of(self._written() | set(contents)) | files

    def keep_only(self, names: Iterable[str]) -> None:
        """What else the command wrote here goes, so that two results never mix."""
        with explain_write_errors(self._list):
            for name in self._written() - (kept := set(names)):
                if (self.path / name).resolve().is_relative_to(self.path.resolve()):
                    (self.path / name).unlink(missing_ok=True)
        write_files(self._list_of(kept))

    def replace(self, contents: Mapping[str, bytes]) -> None:
        write_files(self.listed(contents))
        self.keep_only(contents)

    @property
    def _list(self) -> Path:
        return self.path / f".rppgkit-{self.command}.json"

    def _written(self) -> set[str]:
        try:
            return set(map(str, json.loads(self._list.read_bytes())["files"]))
        except (OSError, ValueError, KeyError, TypeError):
            return set()

    def _list_of(self, names: set[str]) -> dict[Path, bytes]:
        return {self._list: json.dumps({"format": FORMAT_VERSION, "files": sorted(names)}).encode()}
