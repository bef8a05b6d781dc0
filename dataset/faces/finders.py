"""The two ways to see a face: as a detector's box, or as the mesh."""

from dataclasses import dataclass

import numpy as np

from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.faces.confirmation import confirmed_faces
from rppgkit.dataset.faces.detectors import DETECTORS, Box, faces_within, usable_detector
from rppgkit.dataset.faces.face import Face, View, Window, as_pairs, as_points

# Frames and views are shrunk to these sides for a detector.
_FRAME_SIDE_PX, _VIEW_SIDE_PX = 640, 128
# The mesh model was trained on crops of this many face widths.
_MESH_CROP_WIDTHS = 1.8
# In face widths. A face further off than this is another one.
ELSEWHERE = 0.6


@dataclass(frozen=True)
class BoxFinder:
    """`jitter` is the scatter of what it finds, in face widths.

    A face that it misses for `patience_s` has left, even if something there can still be tracked.
    """

    detector: str
    jitter: float = 0.04
    patience_s: float = 2.0  # the cascade loses a face that turns or blinks

    def glimpse(self, image: np.ndarray) -> list[Face]:
        """Roughly where faces are. Some may be none."""
        whole = Box(0, 0, image.shape[1], image.shape[0])
        boxes = faces_within(DETECTORS[self.detector], image, whole, _FRAME_SIDE_PX)
        return [Face.in_box(box) for box in boxes]

    def search(self, image: np.ndarray) -> list[Face]:
        """Every face that a second, closer look bears out."""
        faces: list[Face] = []
        for rough in sorted(self.glimpse(image), key=lambda face: -face.width_px):
            face = self._confirm(image, rough)
            if face and all(known.distance(face) > ELSEWHERE for known in faces):
                faces.append(face)
        return faces

    def refit(self, view: View, expected: Face) -> Face | None:
        whole = Box(0, 0, view.bright.shape[1], view.bright.shape[0])
        boxes = faces_within(DETECTORS[self.detector], view.bright, whole, _VIEW_SIDE_PX)
        faces = (Face(view.window.to_frame(Face.in_box(box).points)) for box in boxes)
        alike = (face for face in faces if 0.6 < face.width_px / expected.width_px < 1.6)
        return min(alike, key=expected.distance, default=None)

    def _confirm(self, image: np.ndarray, face: Face) -> Face | None:
        window = Window.around(face, image)
        found = self.refit(window.cut(image), face) if window else None
        if not (found and window) or found.has_mesh or self.detector != "HC":
            return found
        # The cascade makes the same mistake however often it looks.
        others = map(Face.in_box, confirmed_faces(image, window.area))
        return found if any(found.distance(other) < ELSEWHERE for other in others) else None


@dataclass(frozen=True)
class MeshFinder(BoxFinder):
    detector: str = "MediaPipe"
    jitter: float = 0.01
    patience_s: float = 0.0

    def search(self, image: np.ndarray) -> list[Face]:
        # The cascade finds faces that are too small in the frame for MediaPipe's detector.
        return super().search(image) or BoxFinder.search(MeshFinder("HC"), image)

    def refit(self, view: View, expected: Face) -> Face | None:
        solid_N3 = fit_solid(view, expected)
        return None if solid_N3 is None else Face(as_points(solid_N3))

    def _confirm(self, image: np.ndarray, face: Face) -> Face | None:
        """The first fit only learns the tilt and the size."""
        first = super()._confirm(image, face)
        return super()._confirm(image, first) if first else None


def fit_solid(view: View, expected: Face) -> np.ndarray | None:
    """The mesh's x and y in the frame, and its depth, all in pixels."""
    found = mediapipe_models.fit_mesh(_mesh_crop(view, expected))
    if found is None:
        return None
    side = expected.across * _MESH_CROP_WIDTHS
    points = expected.centre + side * (as_points(found) - (0.5 + 0.5j))
    return np.column_stack([as_pairs(points), abs(side) * found[:, 2]])


def face_logit(view: View, face: Face) -> float:
    """How sure the mesh model is that a face lies there, that way up."""
    return mediapipe_models.face_logit(_mesh_crop(view, face))


def _mesh_crop(view: View, face: Face) -> np.ndarray:
    side_px = mediapipe_models.MESH_SIDE_PX
    return view.upright(view.bright, face, (side_px, side_px), side_px / _MESH_CROP_WIDTHS)


def finder_for(detector: str) -> BoxFinder:
    name = usable_detector(detector)
    return MeshFinder() if name == "MediaPipe" else BoxFinder(name)
