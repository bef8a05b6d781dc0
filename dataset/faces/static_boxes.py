"""Which box each frame is cut with, by rPPG-Toolbox's static, dynamic and median rules."""

from bisect import bisect_right
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from rppgkit.core.config.data import CropFace
from rppgkit.core.errors import RecordingError
from rppgkit.dataset.faces.backends import chosen_face
from rppgkit.dataset.faces.detectors import Box
from rppgkit.dataset.video import Frame, FrameSource
from rppgkit.dataset.video.frames import Named

# A detection costs as much as decoding a hundred frames, so the search for a first face strides.
_SEARCH_STRIDE_FRAMES = 15

_Find = Callable[[np.ndarray], Box | None]


@dataclass(frozen=True)
class FaceTrack:
    """The detector's `faces[k]` holds from frame `starts[k]` until the next start.

    `boxes` are those, enlarged by `factor`.
    """

    starts: tuple[int, ...]
    boxes: tuple[Box, ...]
    faces: tuple[Box, ...]
    factor: float = 1.0
    warnings: tuple[str, ...] = ()

    def box_at(self, frame_index: int) -> Box:
        return self.boxes[self._place(frame_index)]

    def face_at(self, frame_index: int) -> Box:
        return self.faces[self._place(frame_index)]

    def _place(self, frame_index: int) -> int:
        return max(0, bisect_right(self.starts, frame_index) - 1)


class NoFaceError(RecordingError):
    """The detector finds a face in no frame."""


def no_face_error(source: Named) -> RecordingError:
    return NoFaceError(
        f"{source.name}: no face was found. The face must be upright, lit and seen from the front."
    )


def no_frames_error(source: Named) -> RecordingError:
    return RecordingError(f"{source.name}: the video has no frames. Copy or record it again.")


def _whole_frame_track(source: FrameSource) -> FaceTrack:
    with closing(source.frames()) as frames:
        for frame in frames:
            height, width, _ = frame.rgb().shape
            whole = (Box(0, 0, width, height),)
            return FaceTrack((0,), whole, whole)
    raise no_frames_error(source)


def track_face(source: FrameSource, settings: CropFace) -> FaceTrack:
    if not settings.do_crop_face:
        return _whole_frame_track(source)
    find = partial(chosen_face, settings.backend)
    detection = settings.detection
    looks = _look_regularly(source, find, detection.every_n_frames) if detection.dynamic else {}
    if not any(looks.values()):
        index, box = _first_face(source, find)
        looks = {0: None, index: box}
    factor = settings.large_box_coef if settings.use_large_face_box else 1.0
    found = {index: box for index, box in looks.items() if box}
    warnings = []
    if missed := [index for index in looks if index not in found]:
        where = f"frame {missed[0]}" + (f" and {len(missed) - 1} more" if missed[1:] else "")
        warnings.append(f"no face was found in {where}, so the nearest face's box is used.")
    if detection.use_median_face_box:
        box = _median([face.enlarged(factor) for face in found.values()])
        return FaceTrack((0,), (box,), (_median([*found.values()]),), factor, tuple(warnings))
    indices = np.array(list(found))
    faces = tuple(found[indices[np.abs(indices - start).argmin()]] for start in looks)
    boxes = tuple(face.enlarged(factor) for face in faces)
    return FaceTrack(tuple(looks), boxes, faces, factor, tuple(warnings))


def _median(boxes: list[Box]) -> Box:
    return Box(*(int(value) for value in np.median(boxes, axis=0)))


def _look_regularly(source: FrameSource, find: _Find, every_n_frames: int) -> dict[int, Box | None]:
    chosen = islice(enumerate(source.frames()), 0, None, every_n_frames)
    return {index: find(frame.rgb()) for index, frame in chosen}


def _first_face(source: FrameSource, find: _Find) -> tuple[int, Box]:
    passed_over: list[tuple[int, Frame]] = []
    index = -1
    with closing(source.frames()) as frames:
        for index, frame in enumerate(frames):
            if index % _SEARCH_STRIDE_FRAMES:
                passed_over.append((index, frame))
            elif box := find(frame.rgb()):
                earlier = ((i, found) for i, other in passed_over if (found := find(other.rgb())))
                return next(earlier, (index, box))
            else:
                passed_over.clear()
    raise no_face_error(source) if index >= 0 else no_frames_error(source)
