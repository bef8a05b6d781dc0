"""Whether the boxes of rPPG-Toolbox's rules hold a face, which those rules never ask."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice

import cv2
import numpy as np

from rppgkit.core.config.data import CropFace
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.npy import Rows
from rppgkit.dataset.faces.backends import detector_of, is_foreign
from rppgkit.dataset.faces.confirmation import confirmed_faces
from rppgkit.dataset.faces.detectors import Box, faces_within
from rppgkit.dataset.faces.face import Face
from rppgkit.dataset.faces.static_boxes import FaceTrack
from rppgkit.dataset.video import Frame, FrameSource
from rppgkit.dataset.video.frames import Named
from rppgkit.dataset.video.images import as_levels, resized

_CHECK_EVERY_S = 0.5
_AREA_WIDTHS, _AREA_SIDE_PX = 1.8, 96
# A blink or a glance aside does not last for this many checks.
_MOST_MISSES = 3
_LEAST_SEEN = 0.7
# A box with a face in less of its checks is empty, and no more of the checks may be on such boxes.
_STRAY = 0.1
# In face widths. Two detectors put one face this far apart.
_DISAGREEMENT = 0.1
_BLACK_LEVEL = 20
# A box whose picture correlates so well with one that held the face needs no detector.
_UNCHANGED, _LIKENESS_WH = 0.95, (24, 24)
_STORED_LOOKS, _STORED_STEP_FRAMES = 3, 60


class LostFaceError(Exception):
    """The face is not where the box is, so it has to be followed."""


@dataclass(frozen=True)
class _Check:
    """A face is seen anywhere in the box, and held only near its middle."""

    box: Box
    is_seen: bool
    is_held: bool


def is_built_in(settings: CropFace) -> bool:
    """A user's own detector may box something else than a face, so only it can judge its boxes."""
    return settings.backend in ("HC", "MediaPipe") or is_foreign(settings.backend)


class BoxWatch:
    def __init__(self, track: FaceTrack, settings: CropFace) -> None:
        self._track, self._settings = track, settings
        self._checks: list[_Check] = []
        self._has_left = False
        self._held: tuple[Box, np.ndarray] | None = None
        own = partial(faces_within, detector_of(settings.backend), side_px=_AREA_SIDE_PX)
        self._find = confirmed_faces if is_built_in(settings) else own

    @property
    def holds_face(self) -> bool:
        n_held = sum(check.is_held for check in self._checks)
        return not self._has_left and n_held >= _LEAST_SEEN * len(self._checks)

    def over(self, frames: Iterable[Frame], must_hold: bool) -> Iterator[Frame]:
        """With `must_hold`, raises `LostFaceError` as soon as the face is known to be lost."""
        checked_s = -np.inf
        for index, frame in enumerate(frames):
            if self._settings.do_crop_face and abs(frame.time_s - checked_s) >= _CHECK_EVERY_S:
                checked_s = frame.time_s
                self._check(frame.rgb(), self._track.face_at(index))
                if must_hold and self._has_left:
                    raise LostFaceError
            yield frame
        if must_hold and not self.holds_face:
            raise LostFaceError

    def warnings(self, source: Named) -> list[str]:
        """Refuses boxes that hold no face."""
        seen: dict[Box, list[bool]] = defaultdict(list)
        for check in self._checks:
            seen[check.box].append(check.is_seen)
        empty = {box: len(own) for box, own in seen.items() if np.mean(own) < _STRAY}
        n_seen, n_checks = sum(map(sum, seen.values())), len(self._checks)
        if sum(empty.values()) > _STRAY * n_checks and is_built_in(self._settings):
            x, y, width, _ = next(iter(empty))
            raise RecordingError(
                f"{source.name}: the detector's box, {width} pixels wide at ({x}, {y}), has no "
                "face in it. Set DATA.FACE_BOX to follow, which finds the face and follows it. "
                "For video that is cropped already, set DO_CROP_FACE to False."
            )
        if n_seen >= _LEAST_SEEN * n_checks and not empty:
            return []
        return [f"a face is in its box in only {n_seen} of {n_checks} checks; it may have left."]

    def _check(self, image: np.ndarray, box: Box) -> None:
        if box.cut(image)[::4, ::4].max(initial=0) <= _BLACK_LEVEL:
            return  # a drop-out of the camera
        picture = as_levels(resized(box.cut(image), _LIKENESS_WH))
        if self._held and self._held[0] == box and _likeness(picture, self._held[1]) > _UNCHANGED:
            self._checks.append(_Check(box, is_seen=True, is_held=True))
            return
        expected = Face.in_box(box)
        faces = [Face.in_box(face) for face in self._find(image, box.enlarged(_AREA_WIDTHS))]
        margin = max(0.2, (self._track.factor - 1) / 2) + _DISAGREEMENT
        is_seen = any(expected.distance(face) < max(0.5, self._track.factor / 2) for face in faces)
        is_held = any(
            expected.distance(face) < margin and face.width_px > 0.6 * expected.width_px
            for face in faces
        )
        self._checks.append(_Check(box, is_seen, is_held))
        self._held = (box, picture) if is_held else self._held
        latest = self._checks[-_MOST_MISSES:]
        self._has_left |= len(latest) == _MOST_MISSES and not any(c.is_held for c in latest)


def _likeness(picture: np.ndarray, other: np.ndarray) -> float:
    return float(cv2.matchTemplate(picture, other, cv2.TM_CCOEFF_NORMED).item())


def stored_box_has_face(crops: Rows, boxes_xywh: np.ndarray, source: FrameSource) -> bool:
    """For crops that were cached with no watch. The video is opened only if they do not tell."""
    whole = Box(0, 0, _AREA_SIDE_PX, _AREA_SIDE_PX)
    for index in np.linspace(0, len(boxes_xywh) - 1, _STORED_LOOKS).astype(int):
        crop = np.ascontiguousarray(crops.read(index, index + 1)[0, ..., :3])
        if crop.dtype == np.uint8 and confirmed_faces(resized(crop, whole[2:]), whole):
            return True
    with closing(source.frames()) as frames:
        boxed = islice(zip(frames, boxes_xywh.tolist(), strict=False), 0, None, _STORED_STEP_FRAMES)
        return any(confirmed_faces(frame.rgb(), Box(*box).enlarged(1.2)) for frame, box in boxed)
