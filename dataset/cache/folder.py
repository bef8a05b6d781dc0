"""A folder of cache entries that were made with the same settings."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rppgkit.core.files.writing import explain_write_errors, remove_abandoned_files, write_files
from rppgkit.core.names import digest, file_safe

CACHE_FORMAT_VERSION = 1
SETTINGS_FILE = "rppgkit-cache.json"


@dataclass(frozen=True)
class CacheFolder:
    path: Path
    settings: dict[str, Any]

    @classmethod
    def named_by(cls, root: Path, prefix: str, settings: dict[str, Any]) -> "CacheFolder":
        settings = {"format": CACHE_FORMAT_VERSION, **settings}
        return cls(root / f"{file_safe(prefix)}_{digest(settings)}", settings)

    def open(self) -> None:
        """Create the folder, or clear it of what a killed run left."""
        if not (self.path / SETTINGS_FILE).exists():
            write_files({self.path / SETTINGS_FILE: json.dumps(self.settings, indent=2).encode()})
        remove_abandoned_files(self.path)

    def entry(self, recording_id: str, source: object) -> "Entry":
        return Entry(self.path, file_safe(recording_id), digest(source))


@dataclass(frozen=True)
class Entry:
    """The files of one recording. They count only once `<id>.json`, written last, lists them."""

    folder: Path
    stem: str
    source_digest: str

    def path(self, ending: str) -> Path:
        return self.folder / f"{self.stem}{ending}"

    def fresh_details(self) -> dict[str, Any] | None:
        """What `commit` stored, if the source is unchanged and every file is whole."""
        record = self._record()
        try:
            is_fresh = record["source"] == self.source_digest and all(
                (self.folder / name).stat().st_size == size
                for name, size in record["files"].items()
            )
            return record["details"] if is_fresh else None
        except (OSError, KeyError):
            return None

    def details(self) -> dict[str, Any]:
        """What `commit` stored, whatever has become of the source."""
        return self._record().get("details", {})

    def discard_if_stale(self) -> None:
        """Remove what another source left: a shorter video must not inherit old clips."""
        record = self._record()
        if record.get("source", self.source_digest) == self.source_digest:
            return
        with explain_write_errors(self.folder):
            self.path(".json").unlink(missing_ok=True)
            for name in record.get("files", ()):
                (self.folder / Path(name).name).unlink(missing_ok=True)

    def commit(self, files: Iterable[Path], details: dict[str, Any]) -> dict[str, Any]:
        record = {
            "format": CACHE_FORMAT_VERSION,
            "source": self.source_digest,
            "files": {path.name: path.stat().st_size for path in files},
            "details": details,
        }
        write_files({self.path(".json"): json.dumps(record).encode()})
        return details

    def _record(self) -> dict[str, Any]:
        try:
            record = json.loads(self.path(".json").read_bytes())
        except (OSError, ValueError):
            return {}
        return record if isinstance(record, dict) else {}
