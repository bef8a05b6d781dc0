"""Which box each frame is cut with, by rPPG-Toolbox's static, dynamic and median rules."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from rppgkit.core.config.data import CropFace
from rppgkit.core.errors import RecordingError
from rppgkit.dataset.faces.detectors import (
    DETECTORS,
    Box,
    faces_within,
    usable_detector,
    widest_face,
)
from rppgkit.dataset.video import Frame, FrameSource
from rppgkit.dataset.video.frames import Named

# A detection costs as much as decoding a hundred frames, so the search for a first face strides.
_SEARCH_STRIDE_FRAMES = 15
# The first checks lie closer, so that a short video gets enough of them.
_EARLY_FRAMES, _EARLY_STEP_FRAMES, _LATER_STEP_FRAMES = 240, 60, 180
_WATCH_SIDE_PX = 96

_Find = Callable[[np.ndarray], Box | None]


@dataclass(frozen=True)
class FaceTrack:
    """`boxes[k]` holds from frame `starts[k]` until the next start."""

    starts: tuple[int, ...]
    boxes: tuple[Box, ...]
    warnings: tuple[str, ...] = ()

    def box_at(self, frame_index: int) -> Box:
        return self.boxes[max(0, bisect_right(self.starts, frame_index) - 1)]


class FaceWatch:
    """Notices a face that leaves its box, which the static rule by itself would not."""

    def __init__(self, track: FaceTrack, settings: CropFace) -> None:
        self._track, self._settings = track, settings
        self._seen: list[bool] = []
        self._n_frames = self._n_frames_seen = 0

    def over(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        settings = self._settings
        detector = DETECTORS[usable_detector(settings.backend)]
        margin = 1.7 / (settings.large_box_coef if settings.use_large_face_box else 1.0)
        due = 0
        for index, frame in enumerate(frames):
            if settings.do_crop_face and index == due:
                due += _EARLY_STEP_FRAMES if index < _EARLY_FRAMES else _LATER_STEP_FRAMES
                area = self._track.box_at(index).enlarged(margin)
                self._seen.append(bool(faces_within(detector, frame.rgb(), area, _WATCH_SIDE_PX)))
            if self._seen:  # a check stands for the frames until the next
                self._n_frames += 1
                self._n_frames_seen += self._seen[-1]
            yield frame

    def warnings(self) -> list[str]:
        if self._n_frames_seen >= 0.7 * self._n_frames:
            return []
        n_seen, n_checks = sum(self._seen), len(self._seen)
        return [f"a face is in its box in only {n_seen} of {n_checks} checks; it may have left."]


def no_face_error(source: Named) -> RecordingError:
    return RecordingError(
        f"{source.name}: no face was found. The face must be upright, lit and seen from the front."
    )


def no_frames_error(source: Named) -> RecordingError:
    return RecordingError(f"{source.name}: the video has no frames. Copy or record it again.")


def _whole_frame_track(source: FrameSource) -> FaceTrack:
    with closing(source.frames()) as frames:
        for frame in frames:
            height, width, _ = frame.rgb().shape
            return FaceTrack((0,), (Box(0, 0, width, height),))
    raise no_frames_error(source)


def track_face(source: FrameSource, settings: CropFace) -> FaceTrack:
    if not settings.do_crop_face:
        return _whole_frame_track(source)
    find = partial(widest_face, DETECTORS[usable_detector(settings.backend)])
    detection = settings.detection
    looks = _look_regularly(source, find, detection.every_n_frames) if detection.dynamic else {}
    if not any(looks.values()):
        index, box = _first_face(source, find)
        looks = {0: None, index: box}
    factor = settings.large_box_coef if settings.use_large_face_box else 1.0
    found = {index: box.enlarged(factor) for index, box in looks.items() if box}
    warnings = []
    if missed := [index for index in looks if index not in found]:
        where = f"frame {missed[0]}" + (f" and {len(missed) - 1} more" if missed[1:] else "")
        warnings.append(f"no face was found in {where}, so the nearest face's box is used.")
    if detection.use_median_face_box:
        median = Box(*(int(value) for value in np.median(list(found.values()), axis=0)))
        return FaceTrack((0,), (median,), tuple(warnings))
    indices = np.array(list(found))
    boxes = tuple(found[indices[np.abs(indices - start).argmin()]] for start in looks)
    return FaceTrack(tuple(looks), boxes, tuple(warnings))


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
