"""The colour of a region in each frame."""

from array import array

import cv2
import numpy as np

from rppgkit.core.config.data import Region
from rppgkit.core.rows import drop_first
from rppgkit.dataset.faces.detectors import Box
from rppgkit.dataset.faces.face import Face, Square, as_pairs
from rppgkit.dataset.faces.regions import CANVAS_WH, FACE_PX, REGIONS, on_canvas
from rppgkit.dataset.faces.regions.shapes import patch_centres
from rppgkit.dataset.faces.tracker import LOOK_EVERY_S, Sighting
from rppgkit.unsupervised_methods.traces import ColourTraces

# A pixel fades in or out of a mask over this time. A mask that followed each frame would flicker
# with the noise, and a mask by colour would follow the pulse itself.
_MASK_FADE_S = 2.0
# A patch with less skin than this share of its area has no colour.
_LEAST_SKIN = 0.02


class RegionSampler:
    def __init__(self, region: Region) -> None:
        self._region, self._kind = region, REGIONS[region.name]
        self._mask_HW = self.weights_HW = np.zeros(CANVAS_WH[::-1], np.float32)
        self._masked_s = self._added_s = -np.inf
        self._means: array[float] = array("f")
        self._moments: array[float] = array("d")
        self._rows = [self._means, self._moments]
        self._n_frames = 0

    @property
    def has_patches(self) -> bool:
        return self._kind.in_patches

    def add(self, time_s: float, sighting: Sighting) -> None:
        # A mask that went on fading would hide that the picture froze.
        if sighting.is_repeat and self._n_frames:
            for values in self._rows:
                values.extend(values[len(values) - len(values) // self._n_frames :])
        else:
            self._measure(time_s, sighting)
        self._n_frames += 1

    def _measure(self, time_s: float, sighting: Sighting) -> None:
        face, view = sighting.face, sighting.view
        # The fourth channel is 1 where the canvas is inside the frame, and so sums the weights.
        canvas_HW4 = view.upright(
            cv2.cvtColor(view.levels_HWC, cv2.COLOR_RGB2RGBA), face, CANVAS_WH, FACE_PX
        )
        if abs(time_s - self._masked_s) >= LOOK_EVERY_S:
            canvas = cv2.cvtColor(canvas_HW4, cv2.COLOR_RGBA2RGB)
            self._mask_HW = self._kind.mask(sighting, canvas, self._region).astype(np.float32)
            self._masked_s = time_s
        share = min(1.0, abs(time_s - self._added_s) / _MASK_FADE_S)
        self.weights_HW = cv2.addWeighted(self.weights_HW, 1 - share, self._mask_HW, share, 0)
        self._added_s = time_s

        weighted_HW4 = cv2.multiply(canvas_HW4, cv2.merge([self.weights_HW] * 4))
        if self._kind.in_patches:
            corners_R2 = self.patch_corners(face)
            sums_R4 = _box_sums(weighted_HW4, corners_R2)
            size = corners_R2[0, 1] - corners_R2[0, 0]
            least = _LEAST_SKIN * size.real * size.imag
        else:
            corners_R2, least = np.array([[0, complex(*CANVAS_WH)]]), 1.0
            products = (weighted_HW4.reshape(-1, 4).T @ canvas_HW4.reshape(-1, 4)).astype(float)
            sums_R4 = np.array([cv2.sumElems(weighted_HW4)])
            self._moments.frombytes((products[:3, :3] / max(sums_R4[0, 3], least)).tobytes())
        totals_R1 = np.where(sums_R4[:, 3:] >= least, sums_R4[:, 3:], np.nan)
        colours_RC = sums_R4[:, :3] / totals_R1
        if self._region.colour == "median":
            weights_HW = weighted_HW4[..., 3]
            colours_RC = _medians(canvas_HW4, weights_HW, corners_R2) + 0 * totals_R1
        self._means.frombytes(colours_RC.astype(np.float32).tobytes())

    def forget(self, n_frames: int) -> None:
        drop_first(n_frames, self._n_frames, *self._rows)
        self._n_frames -= n_frames

    def weights_in(self, area: Box | Square, face: Face, size_wh: tuple[int, ...]) -> np.ndarray:
        """The region's weights, from 0 to 1, in that part of the frame brought to that size."""
        if isinstance(area, Square):
            sides = area.across * np.array([1, 1j])
            corner = area.centre - sides.sum() / 2
        else:
            sides, corner = np.array([area.width, 1j * area.height]), complex(area.x, area.y)
        steps = sides / size_wh
        first = corner + steps.sum() / 2
        origin = on_canvas(np.array((first - face.centre) / face.across)) - (0.5 + 0.5j)
        matrix = as_pairs(np.array([*(steps / face.across * FACE_PX), origin])).T
        return cv2.warpAffine(
            self.weights_HW, matrix, size_wh, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        )

    def patch_corners(self, face: Face) -> np.ndarray:
        """The top left and the bottom right of each patch, on the canvas."""
        size = complex(self._region.patch_size[0], self._region.patch_size[-1])
        return on_canvas(patch_centres(face, self._region)[:, None] + np.array([-size, size]) / 2)

    def rim_TQ(self) -> np.ndarray:
        """The logarithm of the brightness in each cell around the face, where there are such."""
        return np.empty((self._n_frames, 0))

    def traces(self) -> ColourTraces:
        """Of the frames that were added, in float32. A region is NaN where it shows no skin."""
        means_TRC = np.array(self._means).reshape(self._n_frames, -1, 3)
        moments = np.array(self._moments).reshape(-1, 1, 3, 3) if self._moments else None
        return ColourTraces(means_TRC, moments)


def _box_sums(image_HWC: np.ndarray, corners_R2: np.ndarray) -> np.ndarray:
    """Exact also for corners between pixels, and in a time that hardly grows with their number."""
    table = cv2.integral(image_HWC, sdepth=cv2.CV_64F)
    height, width, n_channels = table.shape
    x = corners_R2.real.clip(0, width - 1.001)[:, None, :, None]
    y = corners_R2.imag.clip(0, height - 1.001)[:, :, None, None]
    right, down = x % 1, y % 1
    at = (y.astype(int) * width + x.astype(int))[..., 0]
    near = table.reshape(-1, n_channels)[
        at + np.array([0, 1, width, width + 1])[:, None, None, None]
    ]
    upper, lower = near[::2] + right * (near[1::2] - near[::2])
    sums_R22C = upper + down * (lower - upper)
    return sums_R22C[:, 1, 1] - sums_R22C[:, 1, 0] - sums_R22C[:, 0, 1] + sums_R22C[:, 0, 0]


def _medians(canvas_HW4: np.ndarray, weights_HW: np.ndarray, corners_R2: np.ndarray) -> np.ndarray:
    """Interpolated within a grey level, since a median in whole levels would miss the pulse."""
    size = corners_R2[0, 1] - corners_R2[0, 0]
    x = np.rint(corners_R2[:, :1].real).astype(int) + np.arange(round(size.real))
    y = np.rint(corners_R2[:, :1].imag).astype(int) + np.arange(round(size.imag))
    at = np.s_[y.clip(0, CANVAS_WH[1] - 1)[:, :, None], x.clip(0, CANVAS_WH[0] - 1)[:, None, :]]
    n_regions, n_bins = len(corners_R2), 257
    levels_RPC = canvas_HW4[at][..., :3].reshape(n_regions, -1, 3).clip(0, 255)
    weights_RP1 = weights_HW[at].reshape(n_regions, -1, 1)
    # Each pixel is shared between the two levels next to it.
    below = levels_RPC.astype(int)
    bins = (below + n_bins * np.arange(3 * n_regions).reshape(n_regions, 1, 3)).ravel()
    upper = weights_RP1 * (levels_RPC - below)
    counts = sum(
        np.bincount(bins + step, share.ravel(), 3 * n_regions * n_bins)
        for step, share in enumerate((weights_RP1 - upper, upper))
    )
    counts_RCB = np.reshape(counts, (n_regions, 3, n_bins))
    running_RCB = counts_RCB.cumsum(axis=-1)
    half = running_RCB[..., -1:] / 2
    level = (running_RCB >= half).argmax(axis=-1)[..., None]
    count, total = (np.take_along_axis(a, level, axis=-1) for a in (counts_RCB, running_RCB))
    return (level + 0.5 - (total - half) / np.maximum(count, 1e-9))[..., 0]
