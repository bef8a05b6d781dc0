"""A folder of numbered images inside a zip file, read without unpacking it."""

import re
from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property, partial
from zipfile import ZipFile

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.files.matlab import explain_damage
from rppgkit.dataset.video.frames import FileSource, Frame
from rppgkit.dataset.video.image_folder import decode_rgb


@dataclass(frozen=True)
class ZipFolder(FileSource):
    """`kept` counts frames from the first. `bottom_square` cuts the top off a portrait picture."""

    folder: str
    kept: range | None = None
    bottom_square: bool = False

    @property
    def name(self) -> str:
        return f"{self.path} ({self.folder})"

    def fingerprint(self) -> object:
        return [super().fingerprint(), self.folder, str(self.kept), self.bottom_square]

    def frames(self) -> Generator[Frame, None, None]:
        members, fps = self.members, self.required_fps()
        kept = self.kept or range(max(members) + 1)
        if kept.stop > max(members) + 1:
            raise RecordingError(
                f"{self.name}: it has {max(members) + 1} frames, but its labels go on to frame "
                f"{kept.stop}. Download it again."
            )
        for number in filter(members.__contains__, kept):
            yield Frame((number - kept.start) / fps, partial(self._rgb, members[number]))

    @cached_property
    def members(self) -> dict[int, str]:
        """By their number, counted from the first."""
        name = re.compile(rf"(?!__MACOSX)(.*/)?{re.escape(self.folder)}/(\d+)\.jpe?g", re.I)
        found = {int(m[2]): m[0] for m in map(name.fullmatch, self._archive.namelist()) if m}
        if not found:
            raise RecordingError(
                f"{self.path}: it has no frames {self.folder}/<number>.jpg. Download it again."
            )
        first = min(found)
        return {number - first: member for number, member in found.items()}

    @cached_property
    def _archive(self) -> ZipFile:
        with explain_damage(self.path, "a zip file"):
            return ZipFile(self.path)

    def _rgb(self, member: str) -> np.ndarray:
        with explain_damage(self.path, "a zip file"):
            encoded = np.frombuffer(self._archive.read(member), np.uint8)
        image = decode_rgb(encoded, f"{self.path} ({member})")
        return image[-image.shape[1] :] if self.bottom_square else image
