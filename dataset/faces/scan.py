"""One pass over a video that follows the face, and takes its skin's colour and its crops."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rppgkit.core.config.data import CropFace, Preprocess, Region
from rppgkit.core.errors import RecordingError
from rppgkit.dataset.faces.backends import detector_of, is_foreign
from rppgkit.dataset.faces.crops import FaceCropper, frame_clock_s
from rppgkit.dataset.faces.detectors import Box, faces_within, widest
from rppgkit.dataset.faces.face import BOX_WIDTHS, Face, Square, as_pairs
from rppgkit.dataset.faces.jumps import remove_steps
from rppgkit.dataset.faces.regions import REGIONS
from rppgkit.dataset.faces.regions.sampler import RegionSampler
from rppgkit.dataset.faces.repeats import ChangeRecorder, Repeats, find_repeats
from rppgkit.dataset.faces.static_boxes import no_face_error
from rppgkit.dataset.faces.surroundings import Surroundings
from rppgkit.dataset.faces.tracker import FaceFollower
from rppgkit.dataset.video import Frame
from rppgkit.dataset.video.frames import Named
from rppgkit.unsupervised_methods.traces import ColourTraces

_REBOX_SIDE_PX = 256
_MOST_SEEN = 10_000


@dataclass(frozen=True)
class Scan:
    """Each array has a row for every frame, and `traces` are zero in those without the face."""

    times_s: np.ndarray
    has_face: np.ndarray
    traces: ColourTraces
    warnings: tuple[str, ...]
    changes_T2: np.ndarray | None = None

    @cached_property
    def repeats(self) -> Repeats:
        return find_repeats(self.times_s, self.traces, self.changes_T2)

    @property
    def seen(self) -> ColourTraces:
        """The colours of the frames with the face, or of an even sample of very many."""
        frames = np.flatnonzero(self.has_face)
        return ColourTraces(self.traces.mean_TRC[frames[:: 1 + len(frames) // _MOST_SEEN]])


def sampled_region(preprocess: Preprocess) -> Region:
    """A skin mask without a name is the hull, as in the first release's checkpoints."""
    is_unnamed = preprocess.masks_skin and preprocess.region.name == "crop"
    return Region("hull") if is_unnamed else preprocess.region


def wanted_detector(preprocess: Preprocess) -> str:
    """MediaPipe follows the face for a foreign detector, and for HC where the mesh is needed."""
    backend, needs_mesh = (
        preprocess.crop_face.backend,
        REGIONS[sampled_region(preprocess).name].needs_mesh or preprocess.crop_face.moves_box,
    )
    is_replaced = preprocess.follows_face if is_foreign(backend) else needs_mesh and backend == "HC"
    return "MediaPipe" if is_replaced else backend


class FaceScanner:
    """`detector` follows the face, and the one that `preprocess` names frames the crops."""

    def __init__(self, source: Named, preprocess: Preprocess, detector: str) -> None:
        self._source, self._preprocess = source, preprocess
        crop_face, size = preprocess.crop_face, preprocess.resize
        self._follower = FaceFollower(detector, crop_face.face, crop_face.detection.tracking)
        region = sampled_region(preprocess)
        self.needs_face = region.name != "frame"
        sampler = REGIONS[region.name].sampler or RegionSampler
        self.sampler = None if region.name in ("crop", "frame") else sampler(region)
        self.face: Face | None = None  # in the latest frame
        self._surroundings, self._changes = Surroundings(), ChangeRecorder()
        self._box = _HeldBox(crop_face)
        self.cropper = FaceCropper(size)
        self._stamps_s, self._has_face, self._is_jump = array("d"), array("b"), array("b")

    def crops(self, frames: Iterable[Frame]) -> Iterator[np.ndarray]:
        for frame in frames:
            image = frame.rgb()
            if self.needs_face:
                face = self._add(frame, image)
                box = self._box.around(face, image) if face else None
            else:
                face, box = None, Box(0, 0, image.shape[1], image.shape[0])
                self._changes.add(image, box, frame.is_key)
            crop = self.cropper.crop(frame, image, box)
            if self._preprocess.masks_skin:
                mask = np.full(crop.shape[:2], 0 if self.needs_face else 255, crop.dtype)
                if face and box and self.sampler:
                    area = box
                    if isinstance(box, Box):  # less what lies beyond the frame
                        area = Box(box.x, box.y, *box.cut(image).shape[1::-1])
                    mask[:] = 255 * self.sampler.weights_in(area, face, crop.shape[1::-1])
                crop = np.dstack([crop, mask])
            yield crop

    def measure(self, frames: Iterable[Frame]) -> None:
        """The same pass, for a caller that needs no crops."""
        if self.sampler is None:
            for _ in self.crops(frames):
                pass
            return
        for frame in frames:
            self._add(frame, frame.rgb())

    def forget(self, n_frames: int) -> None:
        """Drop the oldest frames, and go on following the face."""
        n_faces = sum(self._has_face[:n_frames])
        del self._stamps_s[:n_frames], self._has_face[:n_frames], self._is_jump[:n_faces]
        self.cropper.forget(n_frames)
        self._changes.forget(n_frames)
        self._surroundings.forget(n_faces)
        if self.sampler:
            self.sampler.forget(n_faces)

    def result(self, is_last: bool = False) -> Scan:
        """With `is_last`, the scanner gives up its colours, of which an hour has 180 MB."""
        changes_T2 = self._changes.changes_T2()
        if not self.needs_face:
            times_s = frame_clock_s(self._source, self.cropper.stamps_s)
            # The frame's own mean, since the crop's is rounded to whole levels.
            traces = replace(self.cropper.traces(), mean_TRC=self.cropper.scene_traces().mean_TRC)
            return Scan(times_s, np.ones(len(times_s), bool), traces, (), changes_T2)
        times_s = frame_clock_s(self._source, self._stamps_s)
        has_face, is_jump = np.array(self._has_face, bool), np.array(self._is_jump, bool)
        if not has_face.any():
            raise self._no_face_error()
        if self.sampler:
            traces, rims = self.sampler.traces(), [self.sampler.rim_TQ()]
            self.sampler.forget(len(traces) if is_last else 0)
            traces = self._without_hidden(traces)
        else:
            traces, rims = self.cropper.traces()[has_face], []
            if not self._preprocess.crop_face.stabilise:
                is_jump[1:] = np.diff(self.cropper.boxes_xywh()[has_face], axis=0).any(axis=1)
        remove_steps(traces, np.flatnonzero(is_jump[1:]) + 1)
        traces = traces.mapped(lambda rows: _among_zeros(rows, has_face))
        around_TK = _among_zeros(np.hstack([self._surroundings.around_TK(), *rims]), has_face)
        traces = replace(traces, around_TK=around_TK)
        return Scan(times_s, has_face, traces, tuple(self._follower.chooser.warnings), changes_T2)

    def _add(self, frame: Frame, image: np.ndarray) -> Face | None:
        time_s = frame.time_s
        sighting = self._follower.follow(time_s, image)
        self._stamps_s.append(time_s)
        self._has_face.append(sighting is not None)
        self.face = sighting.face if sighting else None
        self._changes.add(image, self.face.box if self.face else None, frame.is_key)
        if sighting is None:
            return None
        self._is_jump.append(sighting.is_jump)
        self._surroundings.add(image, sighting.face, frame.is_key)
        if self.sampler:
            self.sampler.add(time_s, sighting)
        return sighting.face

    def _no_face_error(self) -> RecordingError:
        if not (n_faces := self._follower.chooser.most_seen):
            return no_face_error(self._source)
        return RecordingError(
            f"{self._source.name}: face {self._preprocess.crop_face.face} is asked for, and no "
            f"frame shows more than {n_faces}. Choose a lower number."
        )

    def _without_hidden(self, traces: ColourTraces) -> ColourTraces:
        traces = traces.without_hidden()
        if not traces.mean_TRC.size:
            name, model = self._preprocess.region.name, self._preprocess.region.model
            parser = f" by {model}" if model else ""
            raise RecordingError(
                f"{self._source.name}: the region '{name}'{parser} shows no skin. "
                "Choose another region, or other settings for it."
            )
        return traces


class _HeldBox:
    """The box that a network was trained on. A move is a jolt to it, so the box moves seldom.

    A stabilised one moves with the face all the time, and so without jolts.
    """

    def __init__(self, settings: CropFace) -> None:
        self._settings = settings
        self._factor = settings.large_box_coef if settings.use_large_face_box else 1.0
        self._held: tuple[Box, Box] | None = None

    def around(self, face: Face, image: np.ndarray) -> Box | Square:
        if not self._settings.do_crop_face:
            return Box(0, 0, image.shape[1], image.shape[0])
        if self._settings.tight:
            return _bounds(face, image)
        if self._settings.stabilise:
            return Square(face.centre, self._factor * BOX_WIDTHS * face.across)
        slack = max(0.2, (self._factor - 1) / 2)
        if self._held is None or self._held[0].offset(face.box) > slack:
            detector = detector_of(self._settings.backend)
            boxes = faces_within(detector, image, face.box.enlarged(2), _REBOX_SIDE_PX)
            own = widest(box for box in boxes if face.box.offset(box) < 0.3) or face.box
            self._held = (face.box, own.enlarged(self._factor))
        return self._held[1]


def _bounds(face: Face, image: np.ndarray) -> Box:
    """Of the face's points, within the frame."""
    points_N2, last = np.rint(as_pairs(face.points)), np.subtract(image.shape[1::-1], 1)
    corner = points_N2.min(axis=0).clip(0, last)
    return Box(*map(int, [*corner, *(points_N2.max(axis=0) - corner).clip(1)]))


def _among_zeros(rows: np.ndarray, is_filled: np.ndarray) -> np.ndarray:
    if is_filled.all():
        return rows
    spread = np.zeros((len(is_filled), *rows.shape[1:]), rows.dtype)
    spread[is_filled] = rows
    return spread
