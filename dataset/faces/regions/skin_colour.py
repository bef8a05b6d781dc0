"""Regions that take the face's own colour for skin. No fixed level would suit every skin."""

import cv2
import numpy as np

from rppgkit.core.config.data import Region
from rppgkit.dataset.faces.regions import REGIONS, RegionKind
from rppgkit.dataset.faces.regions.shapes import hull
from rppgkit.dataset.faces.tracker import Sighting

_SHARE_KEPT = 0.8
_BINS = 256
# As shares of the face's median brightness: below is hair or shadow, and above is glare.
_DARKEST, _BRIGHTEST = 0.45, 1.7


def highest_density(bins: np.ndarray, share: float) -> np.ndarray:
    """Marks the fewest of 256 bins that hold `share` of the values. They need not be adjacent."""
    density = np.convolve(np.bincount(bins, minlength=_BINS), np.hanning(9), "same")
    falling = np.sort(density)[::-1]
    return density >= falling[np.searchsorted(falling.cumsum(), share * falling.sum())]


def _usual_hsv(sighting: Sighting, canvas: np.ndarray, region: Region) -> np.ndarray:
    inside = hull(sighting, canvas, region)
    hue, saturation, value = cv2.split(cv2.cvtColor(canvas, cv2.COLOR_RGB2HSV))
    # Skin is reddish, so the circle of hues is cut open at cyan.
    shares = ((hue + 180) % 360 / 360, saturation, value / max(float(value.max()), 1e-6))
    mask = inside.copy()
    for share in shares:
        bins = (share * (_BINS - 1)).astype(np.intp)
        mask &= highest_density(bins[inside], _SHARE_KEPT)[bins]
    return mask


def _well_lit(sighting: Sighting, canvas: np.ndarray, region: Region) -> np.ndarray:
    inside = hull(sighting, canvas, region)
    grey = cv2.cvtColor(canvas, cv2.COLOR_RGB2GRAY)
    usual = np.median(grey[inside]) if inside.any() else 0.0
    return inside & (grey >= _DARKEST * usual) & (grey <= _BRIGHTEST * usual)


REGIONS.add("hsv", RegionKind(_usual_hsv, "The hull's pixels of its most usual colours."))
REGIONS.add(
    "patches",
    RegionKind(_well_lit, "The skin in a patch around each of many landmarks.", in_patches=True),
)
