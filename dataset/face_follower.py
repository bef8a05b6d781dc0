"""Following one face through a video that nobody has prepared: any size, and it may leave."""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dataset.face_track import FaceTrack, no_face_error
from dataset.faces import Box, Detector, find_within
from dataset.video import Frame, FrameSource
from rppg_core.config.data import Preprocess

_LOOK_EVERY_S = 0.5
# The cascade loses a face that turns or blinks; it has left only if it stays lost.
_LONGEST_MISS_S = 3.0
# Pictures are shrunk to these sides: the whole frame, and the surroundings of a known face.
_SEARCH_SIDE_PX = 640
_FOLLOW_SIDE_PX = 128
# In face widths. A box further off than this is on another face.
_ELSEWHERE = 0.6
_BLACK_LEVEL = 20


@dataclass(frozen=True)
class Sighting:
    index: int
    time_s: float
    box: Box


@dataclass(frozen=True)
class Framing:
    """`box` gives the part to cut for a face. It is kept until the face is `slack` widths off."""

    box: Callable[[Box], Box]
    slack: float
    size_wh: tuple[int, int]


def find_sightings(frames: Iterable[Frame], detector: Detector) -> Iterator[Sighting]:
    """Look twice a second, and in the last frame, first where the face was last seen."""
    last_box: Box | None = None
    for index, frame in _frames_to_look_at(frames):
        image = frame.rgb()
        box = (
            find_within(detector, image, last_box.enlarged(2), _FOLLOW_SIDE_PX)
            if last_box
            else None
        )
        whole = Box(0, 0, image.shape[1], image.shape[0])
        if box := box or find_within(detector, image, whole, _SEARCH_SIDE_PX):
            last_box = box
            yield Sighting(index, frame.time_s, box)


def steady_track(
    source: FrameSource, sightings: list[Sighting], framing: Framing
) -> tuple[FaceTrack, list[slice]]:
    """Boxes that move only when the face does, and the stretches of frames that show it.

    A sighting counts when the next or the last one agrees, which a false detection rarely does.
    """
    stretches: list[slice] = []
    moves: list[Sighting] = []
    for earlier, later in pairwise(sightings):
        if later.time_s - earlier.time_s > _LONGEST_MISS_S:
            continue
        if earlier.box.offset(later.box) > _ELSEWHERE:
            continue
        continues = bool(stretches) and stretches[-1].stop > earlier.index
        stretches.append(
            slice(stretches.pop().start if continues else earlier.index, later.index + 1)
        )
        if not continues or moves[-1].box.offset(earlier.box) > framing.slack:
            moves.append(earlier)
    if not moves:
        raise no_face_error(source)
    starts = tuple(move.index for move in moves)
    return FaceTrack(starts, tuple(framing.box(move.box) for move in moves)), stretches


def _frames_to_look_at(frames: Iterable[Frame]) -> Iterator[tuple[int, Frame]]:
    due_s = -np.inf
    passed_over = None
    for index, frame in enumerate(frames):
        passed_over = (index, frame)
        if frame.time_s >= due_s and frame.rgb()[::8, ::8].max() > _BLACK_LEVEL:
            due_s, passed_over = frame.time_s + _LOOK_EVERY_S, None
            yield index, frame
    if passed_over:
        yield passed_over


def _skin_part(face: Box) -> Box:
    """The middle of the detector's box, whose sides take in hair and background."""
    return Box(
        face.x + round(0.2 * face.width),
        face.y + round(0.1 * face.height),
        round(0.6 * face.width),
        round(0.8 * face.height),
    )


# The slack is just above the detector's jitter.
SKIN = Framing(_skin_part, slack=0.1, size_wh=(72, 72))


def framing_of(preprocess: Preprocess) -> Framing:
    """The crops that a network was trained on. A move is a jolt to it, so the slack is wide."""
    crop, size_wh = preprocess.crop_face, (preprocess.resize.width, preprocess.resize.height)
    if not crop.do_crop_face:
        return Framing(lambda face: Box(0, 0, sys.maxsize, sys.maxsize), np.inf, size_wh)
    factor = crop.large_box_coef if crop.use_large_face_box else 1.0
    return Framing(lambda face: face.enlarged(factor), max(0.2, (factor - 1) / 2), size_wh)
