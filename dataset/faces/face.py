"""A face in one frame, and the part of the frame around it.

A point is the complex number x + iy, so that turning and scaling are one multiplication.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from rppgkit.dataset.faces import landmarks
from rppgkit.dataset.faces.detectors import Box
from rppgkit.dataset.video.images import as_levels, resized

# The cascade's box is a little wider than the face in it.
BOX_WIDTHS = 1.06
_CORNERS = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j]) / 2
_OUTLINE, _RIGHT_EYE, _LEFT_EYE = map(
    np.array, (landmarks.OUTLINE, landmarks.RIGHT_EYE, landmarks.LEFT_EYE)
)
# The outline's root mean square radius, in face widths.
_OUTLINE_RADIUS = 0.55
# A window's side in face widths, and how far the face may stray in it.
_WINDOW_WIDTHS, _WINDOW_SLACK = 2.1, 0.15
# Larger faces are shrunk to about this by averaging, which loses none of their light.
_WIDTH_IN_WINDOW_PX = 110
_USUAL_LEVEL = 130.0
# Always the same, since a change of size would be a step in the crop's noise.
_SQUARE_SIDE_PX = 216


@dataclass(frozen=True)
class Face:
    """`points` are the 468 of the mesh, or the four corners of a box, in the frame's pixels."""

    points: np.ndarray

    @classmethod
    def in_box(cls, box: Box) -> "Face":
        centre = complex(box.x + box.width / 2, box.y + box.height / 2)
        return cls(centre + box.width * _CORNERS)

    @classmethod
    def placed(cls, centre: complex, across: complex) -> "Face":
        return cls(centre + BOX_WIDTHS * across * _CORNERS)

    @property
    def has_mesh(self) -> bool:
        return len(self.points) > len(_CORNERS)

    @cached_property
    def centre(self) -> complex:
        outline = self.points[_OUTLINE] if self.has_mesh else self.points
        return complex(outline.sum()) / len(outline)

    @cached_property
    def across(self) -> complex:
        """From the face's left side to its right: its width, and its tilt."""
        if not self.has_mesh:
            return complex(((self.points - self.centre) / _CORNERS).mean() / BOX_WIDTHS)
        radii = self.points[_OUTLINE] - self.centre
        eyes = complex((self.points[_RIGHT_EYE] - self.points[_LEFT_EYE]).sum())
        radius = float(np.vdot(radii, radii).real / len(radii)) ** 0.5
        return eyes / abs(eyes) * radius / _OUTLINE_RADIUS

    @property
    def width_px(self) -> float:
        return abs(self.across)

    @cached_property
    def shape(self) -> np.ndarray:
        """The points of the face when it is set upright at the origin and is 1 wide."""
        return (self.points - self.centre) / self.across

    @property
    def box(self) -> Box:
        """About where the cascade would put it."""
        side = BOX_WIDTHS * self.width_px
        corner = self.centre - side * (0.5 + 0.5j)
        return Box(max(0, round(corner.real)), max(0, round(corner.imag)), round(side), round(side))

    def distance(self, other: "Face") -> float:
        """In this face's widths."""
        return abs(other.centre - self.centre) / self.width_px


@dataclass(frozen=True)
class Square:
    """A box that may be turned, and lie between pixels. `across` is its upper side."""

    centre: complex
    across: complex

    @property
    def box(self) -> Box:
        """Less the turn."""
        return Face.placed(self.centre, self.across / BOX_WIDTHS).box

    def cut(self, image: np.ndarray) -> np.ndarray:
        """Upright. Beyond the frame, its edge is repeated."""
        if image.strides[-1] < 0:  # RGB as a reversed view of BGR, which is slow to copy
            return self.cut(image[..., ::-1])[..., ::-1]
        step = self.across / _SQUARE_SIDE_PX
        origin = self.centre - (1 + 1j) * (1 + step * (_SQUARE_SIDE_PX - 1)) / 2
        return cv2.warpAffine(
            image,
            as_matrix(step, origin),
            (_SQUARE_SIDE_PX, _SQUARE_SIDE_PX),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )


@dataclass(frozen=True)
class Window:
    """A part of the frame that stays where it is while the face is well inside it."""

    area: Box
    shrink: int
    face: Face
    gain: float

    @classmethod
    def around(cls, face: Face, image: np.ndarray) -> "Window | None":
        """None for a face whose centre is outside the frame."""
        height, width = image.shape[:2]
        if not (0 <= face.centre.real < width and 0 <= face.centre.imag < height):
            return None
        shrink = max(1, round(face.width_px / _WIDTH_IN_WINDOW_PX))
        centre, reach = as_pairs(np.array(face.centre)), _WINDOW_WIDTHS / 2 * face.width_px
        x, y = np.maximum(centre - reach, 0).astype(int).tolist()
        sides = np.minimum(centre + reach, (width, height)).astype(int) - (x, y)
        area = Box(x, y, *(sides // shrink * shrink).tolist())
        level = as_levels(face.box.cut(image)[::4, ::4]).mean()
        return cls(area, shrink, face, max(1.0, _USUAL_LEVEL / max(float(level), 0.01)))

    def still_fits(self, face: Face) -> bool:
        growth = abs(face.width_px / self.face.width_px - 1)
        return self.face.distance(face) + growth < _WINDOW_SLACK

    def cut(self, image: np.ndarray) -> "View":
        size_wh = (self.area.width // self.shrink, self.area.height // self.shrink)
        return View(self, as_levels(resized(self.area.cut(image), size_wh)))

    def from_frame(self, points: np.ndarray | complex) -> np.ndarray:
        """Where OpenCV has those points in the view, with a pixel's centre at whole numbers."""
        corner = complex(self.area.x, self.area.y)
        return np.asarray((points - corner) / self.shrink - (0.5 + 0.5j))

    def to_frame(self, points: np.ndarray) -> np.ndarray:
        return (points + (0.5 + 0.5j)) * self.shrink + complex(self.area.x, self.area.y)


@dataclass(frozen=True)
class View:
    """What a window shows of one frame, in float32 from 0 to 255."""

    window: Window
    levels_HWC: np.ndarray

    @cached_property
    def bright(self) -> np.ndarray:
        """In uint8, with a dark face turned up for the models."""
        return cv2.convertScaleAbs(self.levels_HWC, alpha=self.window.gain)

    @cached_property
    def grey(self) -> np.ndarray:
        return cv2.cvtColor(self.bright, cv2.COLOR_RGB2GRAY)

    def upright(
        self, pixels: np.ndarray, face: Face, size_wh: tuple[int, int], width_px: float
    ) -> np.ndarray:
        """`pixels` of this view, with the face in the middle and `width_px` wide."""
        matrix = as_matrix(*self._placing(face, size_wh, width_px))
        return cv2.warpAffine(
            pixels, matrix, size_wh, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        )

    def fills(self, face: Face, size_wh: tuple[int, int], width_px: float) -> bool:
        """Whether all of such an upright picture lies within this view."""
        step, origin = self._placing(face, size_wh, width_px)
        right, down = size_wh[0] - 1, 1j * (size_wh[1] - 1)
        height, width = self.levels_HWC.shape[:2]
        corners = (origin + step * corner for corner in (0, right, down, right + down))
        return all(0 <= at.real <= width - 1 and 0 <= at.imag <= height - 1 for at in corners)

    def _placing(
        self, face: Face, size_wh: tuple[int, int], width_px: float
    ) -> tuple[complex, complex]:
        step = face.across / width_px / self.window.shrink
        middle = complex(size_wh[0] - 1, size_wh[1] - 1) / 2
        return step, complex(self.window.from_frame(face.centre)) - step * middle


def as_matrix(step: complex, origin: complex) -> np.ndarray:
    """OpenCV's form of the map from a point p to origin + step * p."""
    return np.array([[step.real, -step.imag, origin.real], [step.imag, step.real, origin.imag]])


def as_pairs(points: np.ndarray) -> np.ndarray:
    return np.array(points, complex, order="C")[..., None].view(float)


def as_points(pairs: np.ndarray) -> np.ndarray:
    return np.array(pairs[..., :2], float, order="C").view(complex)[..., 0]
