"""What a shaking camera, moving shade and a codec do to a clip's crops."""

import cv2
import numpy as np
import torch
from torch import Tensor

from rppgkit.dataset.faces.face import as_matrix
from rppgkit.dataset.synthesis.encoding import through_h264
from rppgkit.dataset.video import Frame
from rppgkit.neural_methods.transfer import sent

# From a sway to a tremor. It covers the pulse's band, where a disturbance does its harm.
_WOBBLE_HZ, _WOBBLE_TONES = (0.2, 3.0), 5
# OpenCV finds a position in 1024ths of a pixel, and interpolates in 32nds.
_FINE_STEPS, _STEPS = 1024, 32


def wobbles(n_waves: int, n_frames: int, fs_hz: float, random: np.random.Generator) -> np.ndarray:
    """Smooth, uneven waves of (waves, time), each of which just reaches 1 or -1."""
    low, high = np.log(_WOBBLE_HZ)
    tones_hz = np.exp(random.uniform(low, high, (n_waves, _WOBBLE_TONES, 1)))
    cycles = tones_hz * np.arange(n_frames) / fs_hz + random.random(tones_hz.shape)
    waves = (np.sin(2 * np.pi * cycles) / np.sqrt(tones_hz)).sum(axis=1)
    return waves / np.abs(waves).max(axis=1, keepdims=True)


def shaken(crops_THWC: Tensor, shake_4T: np.ndarray) -> Tensor:
    """Shifted across and down by shares of the width, turned by radians, and zoomed by half."""
    height, width = crops_THWC.shape[1:3]
    across, down, turn, zoom = shake_4T
    middle = complex(width - 1, height - 1) / 2
    steps = np.exp(zoom / 2 + 1j * turn)
    origins = middle - steps * middle + width * (across + 1j * down)
    if crops_THWC.device.type != "cpu":
        return warped(crops_THWC, steps, origins)
    moved = [
        cv2.warpAffine(
            crop, as_matrix(step, origin), (width, height), borderMode=cv2.BORDER_REPLICATE
        )
        for crop, step, origin in zip(crops_THWC.numpy(), steps, origins, strict=True)
    ]
    return torch.from_numpy(np.reshape(moved, crops_THWC.shape))


def warped(crops_THWC: Tensor, steps_T: np.ndarray, origins_T: np.ndarray) -> Tensor:
    """What `cv2.warpAffine` gives for the maps from p to origin + step * p, on any device."""
    n_frames, height, width, n_channels = crops_THWC.shape
    by_column_TW = np.arange(width) / steps_T[:, None]
    by_row_TH = (1j * np.arange(height) - origins_T[:, None]) / steps_T[:, None]

    def neighbours(part: str, side: int) -> list[tuple[Tensor, Tensor]]:
        """Along one axis: the pixel before each position and the one after, with their weights."""
        of_column, of_row = (
            sent(np.rint(_FINE_STEPS * getattr(term, part)).astype(np.int32), crops_THWC.device)
            for term in (by_column_TW, by_row_TH)
        )
        coarser = _FINE_STEPS // _STEPS
        position = (of_column[:, None] + of_row[..., None] + coarser // 2) // coarser
        before, share = position // _STEPS, position % _STEPS / _STEPS
        return [(before.clamp(0, side - 1), 1 - share), ((before + 1).clamp(0, side - 1), share)]

    pixels, moved = crops_THWC.reshape(-1, n_channels), torch.zeros_like(crops_THWC)
    first_rows = height * torch.arange(n_frames, device=crops_THWC.device)[:, None, None]
    columns = neighbours("real", width)
    for row, row_weight in neighbours("imag", height):
        for column, column_weight in columns:
            found = pixels.index_select(0, ((first_rows + row) * width + column).flatten())
            moved += found.view(moved.shape) * (row_weight * column_weight)[..., None]
    return moved


def shade(size_hw: tuple[int, ...], shade_3T: np.ndarray, device: torch.device) -> Tensor:
    """Gains of (time, height, width, 1), from a level and two slopes."""
    level, across, down = sent(shade_3T.astype(np.float32), device)[..., None, None, None]
    rows, columns = (sent(np.linspace(-1, 1, side, dtype=np.float32), device) for side in size_hw)
    return 1 + level + across * columns[:, None] + down * rows[:, None, None]


def compressed(rgb_THWC: np.ndarray, fs_hz: float, crf: float) -> np.ndarray:
    """Through H.264 and back."""
    height, width = rgb_THWC.shape[1:3]
    to_even = ((0, 0), (0, height % 2), (0, width % 2), (0, 0))
    images = np.pad(np.rint(rgb_THWC.clip(0, 255)).astype(np.uint8), to_even, "edge")
    frames = (Frame(index / fs_hz, image.view) for index, image in enumerate(images))
    return np.array([frame.rgb()[:height, :width] for frame in through_h264(frames, fs_hz, crf)])
