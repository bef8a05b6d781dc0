"""A square of samples that lies on a face, and goes where the face goes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rppgkit.dataset.faces.face import Face, as_matrix
from rppgkit.dataset.synthesis.warp import pixel_grid


@dataclass(frozen=True)
class FaceGrid:
    """It has `half` samples to each side of the face's centre, `step` face widths apart."""

    half: int
    step: float

    @classmethod
    def reaching(cls, reach: float, step: float) -> "FaceGrid":
        return cls(round(reach / step), step)

    @property
    def size(self) -> tuple[int, int]:
        return 2 * self.half + 1, 2 * self.half + 1

    @cached_property
    def places_GG2(self) -> np.ndarray:
        return (pixel_grid(self.size) - self.half) * self.step

    def to_pixels(self, face: Face, corner_px: complex = 0) -> np.ndarray:
        """OpenCV's map from the samples to a picture that starts at `corner_px` of the frame."""
        step_px = face.across * self.step
        return as_matrix(step_px, face.centre - corner_px - (0.5 + self.half * step_px) * (1 + 1j))


def pixels_around(
    face: Face, centre: complex, radii: complex, shape: tuple[int, ...]
) -> tuple[slice, slice]:
    """The rows and columns of a picture that hold a rectangle on the face. There may be none."""
    middle, turn = face.centre + face.across * centre, face.across
    across = abs(turn.real) * radii.real + abs(turn.imag) * radii.imag
    down = abs(turn.imag) * radii.real + abs(turn.real) * radii.imag

    def span(middle: float, reach: float, length: int) -> slice:
        return slice(*(min(max(round(middle + side * reach), 0), length) for side in (-1, 1)))

    return span(middle.imag, down, shape[0]), span(middle.real, across, shape[1])
