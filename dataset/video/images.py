"""Small steps on pictures, which may be 8 or 16 bits deep and may be views."""

import cv2
import numpy as np

SIXTEEN_TO_EIGHT_BITS = 255 / 65535


def resized(image: np.ndarray, size_wh: tuple[int, int], how: int = cv2.INTER_AREA) -> np.ndarray:
    if image.strides[-1] < 0:  # RGB as a reversed view of BGR, which is slow to copy
        return cv2.cvtColor(resized(image[..., ::-1], size_wh, how), cv2.COLOR_BGR2RGB)
    return cv2.resize(image, size_wh, interpolation=how)


def as_levels(image: np.ndarray) -> np.ndarray:
    """float32 from 0 to 255. A deep video keeps all its bits: its pulse may be below one level."""
    if image.strides[-1] < 0:  # as in `resized`
        image = cv2.cvtColor(image[..., ::-1], cv2.COLOR_BGR2RGB)
    levels = image.astype(np.float32)
    return levels if image.dtype == np.uint8 else levels * SIXTEEN_TO_EIGHT_BITS


def eight_bit(image: np.ndarray) -> np.ndarray:
    if image.dtype == np.uint8:
        return np.ascontiguousarray(image)
    # Scaled by its own range: cameras often put 10 or 12 bits at the bottom of 16.
    return cv2.convertScaleAbs(image, alpha=255 / max(int(image.max()), 1))


def mean_colour(image: np.ndarray) -> np.ndarray:
    if image.strides[-1] < 0:
        return mean_colour(image[..., ::-1])[::-1]
    if image.dtype != np.uint8:
        return np.array(cv2.mean(image)[:3]) * SIXTEEN_TO_EIGHT_BITS
    # Adding up the rows first is several times as fast as cv2.mean, and as exact.
    columns = cv2.reduce(image, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32S)
    return np.array(cv2.mean(columns)[:3]) / len(image)
