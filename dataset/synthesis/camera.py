"""What a real camera adds to a scene: a shaking hand, an uneven clock, grain and an encoder."""

from dataclasses import dataclass

import cv2
import numpy as np

from rppgkit.dataset.faces.face import as_matrix
from rppgkit.dataset.synthesis.motion import waver

_HAND_HZ = 0.6
# For each face width of shake: the roll in radians, the zoom, and the light's level and slopes.
_ROLL, _ZOOM, _LEVEL, _SLOPE = 0.5, 0.15, 0.2, 0.2


@dataclass(frozen=True)
class Camera:
    """`shake` is in face widths, and `frame_jitter` in frames. Both are standard deviations.

    `grain_px` is how far the sensor's noise is shared between pixels, as after demosaicing.
    """

    shake: float = 0.0
    frame_jitter: float = 0.0
    grain_px: float = 0.0
    preset: str = "veryfast"

    def exposed_s(self, stamps_s: np.ndarray, fps: float, seed: int) -> np.ndarray:
        """When each frame was really taken. The file has only the even stamps."""
        random = np.random.default_rng([seed, 3])
        return stamps_s + self.frame_jitter / fps * random.standard_normal(len(stamps_s))

    def grainy(self, noise: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """A long draw of white noise, blurred as rows of such a picture, and as strong."""
        if not self.grain_px:
            return noise
        row = int(np.prod(shape[1:]))
        rows = np.resize(noise, (-(-len(noise) // row), *shape[1:]))
        blurred = cv2.GaussianBlur(rows, (0, 0), self.grain_px).ravel()
        return blurred * (noise.std() / (blurred.std() or 1))


class Hand:
    """Shifts, rolls and zooms the picture, and changes its light, as a hand-held camera does."""

    def __init__(
        self, shake: float, places_HW: np.ndarray, face_px: float, times_s: np.ndarray, seed: int
    ) -> None:
        random = np.random.default_rng([seed, 4])
        right, down, roll, zoom, *light = (
            shake * waver(random, times_s, _HAND_HZ) for _ in range(7)
        )
        self._size_wh = places_HW.shape[::-1]
        middle = complex(*self._size_wh) / 2
        self._steps = np.exp(_ZOOM * zoom + 1j * _ROLL * roll)
        self._origins = middle * (1 - self._steps) + face_px * (right + 1j * down)
        slopes = (_SLOPE * places_HW.real, _SLOPE * places_HW.imag)
        self._light_HWK = np.dstack([np.full(places_HW.shape, _LEVEL), *slopes]).astype(np.float32)
        self._light_TK = np.array(light, np.float32).T

    def apply(self, image: np.ndarray, index: int) -> np.ndarray:
        pose = as_matrix(self._steps[index], self._origins[index])
        moved = cv2.warpAffine(image, pose, self._size_wh, borderMode=cv2.BORDER_REFLECT)
        gains_HW = 1 + cv2.transform(self._light_HWK, self._light_TK[index][None])
        return cv2.multiply(moved, cv2.merge([gains_HW] * (moved.size // gains_HW.size)))
