"""What a shaking camera, moving shade and a codec do to a clip's crops."""

import cv2
import numpy as np

from rppgkit.dataset.faces.face import as_matrix
from rppgkit.dataset.synthesis.encoding import through_h264
from rppgkit.dataset.video import Frame

# From a sway to a tremor. It covers the pulse's band, where a disturbance does its harm.
_WOBBLE_HZ, _WOBBLE_TONES = (0.2, 3.0), 5


def wobbles(n_waves: int, n_frames: int, fs_hz: float, random: np.random.Generator) -> np.ndarray:
    """Smooth, uneven waves of (waves, time), each of which just reaches 1 or -1."""
    low, high = np.log(_WOBBLE_HZ)
    tones_hz = np.exp(random.uniform(low, high, (n_waves, _WOBBLE_TONES, 1)))
    cycles = tones_hz * np.arange(n_frames) / fs_hz + random.random(tones_hz.shape)
    waves = (np.sin(2 * np.pi * cycles) / np.sqrt(tones_hz)).sum(axis=1)
    return waves / np.abs(waves).max(axis=1, keepdims=True)


def shaken(crops_THWC: np.ndarray, reach: float, wobbles_4T: np.ndarray) -> np.ndarray:
    """Shifted by up to `reach` of the width, turned by as many radians, and zoomed by half that."""
    height, width = crops_THWC.shape[1:3]
    across, down, turn, zoom = reach * wobbles_4T
    middle = complex(width - 1, height - 1) / 2
    steps = np.exp(zoom / 2 + 1j * turn)
    origins = middle - steps * middle + width * (across + 1j * down)
    moved = [
        cv2.warpAffine(
            crop, as_matrix(step, origin), (width, height), borderMode=cv2.BORDER_REPLICATE
        )
        for crop, step, origin in zip(crops_THWC, steps, origins, strict=True)
    ]
    return np.reshape(moved, crops_THWC.shape)


def shade(size_hw: tuple[int, ...], depth: float, wobbles_3T: np.ndarray) -> np.ndarray:
    """Gains of (time, height, width, 1): a level and two slopes, which together reach `depth`."""
    level, across, down = (depth / 3 * wobbles_3T).astype(np.float32)[..., None, None, None]
    rows, columns = (np.linspace(-1, 1, side, dtype=np.float32) for side in size_hw)
    return 1 + level + across * columns[:, None] + down * rows[:, None, None]


def compressed(rgb_THWC: np.ndarray, fs_hz: float, crf: float) -> np.ndarray:
    """Through H.264 and back."""
    height, width = rgb_THWC.shape[1:3]
    to_even = ((0, 0), (0, height % 2), (0, width % 2), (0, 0))
    images = np.pad(np.rint(rgb_THWC.clip(0, 255)).astype(np.uint8), to_even, "edge")
    frames = (Frame(index / fs_hz, image.view) for index, image in enumerate(images))
    return np.array([frame.rgb()[:height, :width] for frame in through_h264(frames, fs_hz, crf)])
