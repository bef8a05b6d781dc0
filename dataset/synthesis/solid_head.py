"""A head in a picture, turned in three dimensions by the depth of its mesh.

The head is a relief on the plane through its ears. A rotation slides each point of it along that
plane by its height, so that the nose may hide a cheek, and then foreshortens the plane. Lengths
are in face widths.
"""

import cv2
import numpy as np
import scipy

from rppgkit.dataset.faces import landmarks
from rppgkit.dataset.faces.face import Face, as_matrix, as_pairs
from rppgkit.dataset.faces.head_pose import head_axes
from rppgkit.dataset.synthesis.face_grid import FaceGrid
from rppgkit.dataset.synthesis.lighting import Lighting
from rppgkit.dataset.synthesis.motion import GAPE, Movement, bounded
from rppgkit.dataset.synthesis.mouth import Mouth
from rppgkit.dataset.synthesis.warp import HEAD, pixel_grid, remap, spreader

# A photograph has too little of the head's side for more.
_WIDEST_RAD = np.radians(45)
# The picture goes along with the head inside this ellipse, and is at rest outside so many of it.
_HEAD_CENTRE, _HEAD_RADII, _AT_REST = -0.08j, 0.68 + 0.78j, 2.1
# A laptop's, about half a metre.
_CAMERA_DISTANCE = 3.5
_PLANE_REACH, _RELIEF_REACH, _FACE_REACH = 1.75, 1.15, 0.8
# The relief is sampled about every third pixel, within these steps. Lids and lips need the finest.
_STEP_PX, _STEPS = 3.5, (0.02, 0.06)


class SolidHead:
    """`image` gives the levels of the skin. Its faces must have a mesh."""

    def __init__(
        self, face: Face, depths_N: np.ndarray, image: np.ndarray, movement: Movement
    ) -> None:
        step = float(np.clip(_STEP_PX / face.width_px, *_STEPS))
        self._plane, self._relief = (
            FaceGrid.reaching(reach, step) for reach in (_PLANE_REACH, _RELIEF_REACH)
        )
        self._heights_GG = _heights(face, depths_N, self._relief)
        self._samples_P = np.arange(self._heights_GG.size, dtype=float)
        self._fields_GG4 = _fields(self._plane)

        facing = bounded(movement.turn_rad + 1j * movement.nod_rad, _WIDEST_RAD, 6)
        angles_T3 = np.column_stack([facing.imag, -facing.real, movement.tilt_rad])
        turns_T33 = _turns(face, depths_N, angles_T3)
        self._slides_T2 = -np.linalg.solve(turns_T33[:, :2, :2], turns_T33[:, :2, 2:])[..., 0]
        self._poses_T33 = np.tile(np.eye(3), (len(facing), 1, 1))
        self._poses_T33[:, :2, :2] = turns_T33[:, :2, :2] * (1 + movement.near)[:, None, None]
        self._poses_T33[:, :2, 2] = as_pairs(movement.ears_way)

        skin = image[max(0, round(face.centre.imag - face.width_px / 4)) :]
        skin = skin[:, max(0, round(face.centre.real - face.width_px / 4)) :]
        level = float(skin[: round(face.width_px / 2), : round(face.width_px / 2)].mean())
        self._lighting = Lighting(face, self._heights_GG, self._relief, turns_T33, level)
        self._mouth, self._gapes = Mouth(level), GAPE * movement.talk
        self._expression = movement.expression
        if self._expression:
            self._features = FaceGrid.reaching(_FACE_REACH, _STEPS[0])
            rim = 1.25 * face.shape[landmarks.OUTLINE]
            self._spread = spreader(face.shape, rim, self._features.places_GG2.reshape(-1, 2))
        self._pixels_HW2 = pixel_grid((image.shape[1], image.shape[0]))

    def apply(self, image: np.ndarray, face: Face, index: int, shift_px: complex = 0) -> np.ndarray:
        """Frame `index`, from a float32 picture that is drawn over. `shift_px` moves all of it."""
        self._mouth.open(image, face, float(self._gapes[index]))
        self._lighting.apply(image, face, index)
        sources_HW2 = self._before_turning(face, index, shift_px)
        if self._expression:
            sources_HW2 -= self._expressed(self._expression(index), face, sources_HW2)
        return remap(image, sources_HW2)

    def _before_turning(self, face: Face, index: int, shift_px: complex) -> np.ndarray:
        """Where each pixel of the frame was."""
        plane, pose_33 = self._plane, self._poses_T33[index]
        slide = complex(*self._slides_T2[index])
        direction = slide / abs(slide) if slide else 1 + 0j
        self._fields_GG4[..., 3] = self._slid(direction, abs(slide))
        ways_24 = np.empty((2, 4))
        ways_24[:, :3] = np.eye(2, 3) - pose_33[:2]
        ways_24[:, 3] = -plane.step * direction.real, -plane.step * direction.imag
        to_frame = as_matrix(face.across, face.centre + shift_px - (0.5 + 0.5j))
        back_GG2 = cv2.transform(self._fields_GG4, to_frame[:, :2] @ ways_24)
        place = to_frame @ pose_33
        place[:, 2] -= place[:, :2].sum(axis=1) * plane.half * plane.step
        place[:, :2] *= plane.step
        sources_HW2 = cv2.warpAffine(back_GG2, place, self._pixels_HW2.shape[1::-1])
        sources_HW2 += self._pixels_HW2
        return cv2.subtract(sources_HW2, (shift_px.real, shift_px.imag), sources_HW2)  # type: ignore[call-overload]

    def _slid(self, direction: complex, slope: float) -> np.ndarray:
        """How many steps the point that shows at each place of the plane has slid."""
        relief, plane = self._relief, self._plane
        middle = relief.half * (1 + 1j)
        # With the slide along the rows, a point shows if none before it has slid further.
        lying = as_matrix(1 / direction, middle - middle / direction)
        heights_P = cv2.warpAffine(self._heights_GG, lying, relief.size).ravel()
        reached_P = np.maximum.accumulate(self._samples_P + slope / relief.step * heights_P)
        slid_P = self._samples_P - np.interp(self._samples_P, reached_P, self._samples_P)
        back = as_matrix(direction, plane.half * (1 + 1j) - middle * direction)
        return cv2.warpAffine(slid_P.astype(np.float32).reshape(relief.size), back, plane.size)

    def _expressed(self, moves_N: np.ndarray, face: Face, places_HW2: np.ndarray) -> np.ndarray:
        """The way, in pixels, by which the skin at these places has come there."""
        grid = self._features
        pairs_N2 = as_pairs(moves_N).astype(np.float32)
        forward_GG2 = (self._spread @ pairs_N2).reshape(*grid.size, 2)
        # A warp asks where each pixel came from, and the moves say where each one goes.
        back_GG2 = remap(forward_GG2, (grid.places_GG2 - forward_GG2) / grid.step + grid.half)
        back_GG2 = cv2.transform(back_GG2, as_matrix(face.across, 0j))
        to_grid = cv2.invertAffineTransform(grid.to_pixels(face))
        return remap(back_GG2, cv2.transform(places_HW2, to_grid))


def _turns(face: Face, depths_N: np.ndarray, angles_T3: np.ndarray) -> np.ndarray:
    """The angles add to the head's own, so that one which looks down still turns on its neck."""
    rotation = scipy.spatial.transform.Rotation
    own = rotation.from_matrix(head_axes(np.column_stack([as_pairs(face.shape), depths_N])[None]))
    return (rotation.from_euler("XYZ", own.as_euler("XYZ") + angles_T3) * own.inv()).as_matrix()


def _heights(face: Face, depths_N: np.ndarray, grid: FaceGrid) -> np.ndarray:
    """Above the ears' plane. Hair and neck slope down to it."""
    heights_N = (depths_N[landmarks.SIDES].mean() - depths_N).astype(np.float32)
    # What is nearer to the camera looks larger, and so does the way that it goes.
    heights_N *= _CAMERA_DISTANCE / (_CAMERA_DISTANCE - heights_N)
    heights_P = spreader(face.shape, HEAD, grid.places_GG2.reshape(-1, 2)) @ heights_N
    return cv2.GaussianBlur(heights_P.reshape(grid.size), (0, 0), 0.02 / grid.step)


def _fields(plane: FaceGrid) -> np.ndarray:
    """How far each place goes along with the head, times x, y and 1; and room for the slide."""
    x, y = plane.places_GG2.transpose(2, 0, 1)
    radii = np.hypot(x / _HEAD_RADII.real, (y - _HEAD_CENTRE.imag) / _HEAD_RADII.imag)
    share = ((_AT_REST - radii) / (_AT_REST - 1)).clip(0, 1)
    return np.dstack([share * x, share * y, share, np.zeros_like(share)]).astype(np.float32)
