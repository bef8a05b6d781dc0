"""The eight ways in which a file may ask for its pictures to be turned and mirrored."""

from dataclasses import dataclass

import av
import numpy as np


@dataclass(frozen=True)
class Orientation:
    """Rows and columns are swapped first. A step of -1 then reverses the one or the other."""

    is_swapped: bool = False
    row_step: int = 1
    column_step: int = 1

    @classmethod
    def of(cls, frame: av.VideoFrame) -> "Orientation":
        """From the whole display matrix: its angle alone cannot tell a mirror from a half turn."""
        matrix = frame.side_data.get("DISPLAYMATRIX")
        if matrix is None:
            return cls()
        # The pixel at (x, y) is shown at (ax + cy, bx + dy).
        a, b, _, c, d = np.frombuffer(bytes(matrix), np.int32)[:5].tolist()
        is_swapped = abs(b) > abs(a)
        down, across = (b, c) if is_swapped else (d, a)
        return cls(is_swapped, -1 if down < 0 else 1, -1 if across < 0 else 1)

    def shown(self, image: np.ndarray) -> np.ndarray:
        image = image.swapaxes(0, 1) if self.is_swapped else image
        return image[:: self.row_step, :: self.column_step]
