"""Frames that repeat a picture, as when a slow call or a screen is recorded at 30 fps.

The pulse is then sampled at the rate of the pictures, whatever the file's clock says, and a pulse
above half that rate is read as a slower one.
"""

from array import array
from dataclasses import dataclass, replace

import cv2
import numpy as np
import scipy

from rppgkit.core.errors import RecordingError
from rppgkit.core.limits import MIN_DURATION_S, MIN_FS_HZ
from rppgkit.core.rows import drop_first
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.dataset.faces.detectors import Box
from rppgkit.dataset.preprocessing.defects import LONGEST_BRIDGE_S, live_frames
from rppgkit.dataset.video.images import as_levels, resized
from rppgkit.unsupervised_methods.traces import ColourTraces

_SAMPLE_SIDE_PX, _THUMBNAIL_WH = 128, (32, 32)
# In widths of the box.
_MOST_OFFSET = 0.25
# A lossy codec goes on refining a repeated picture, by less than this share of a new one's change.
_REFINEMENT, _NEIGHBOURHOOD_S = 0.15, 0.5
# Clocks are rounded, and a camera may run a little below its stated rate.
_SLOWEST_HZ = 0.95 * MIN_FS_HZ
# Of a stretch's time. A codec that starves a still face holds it too, but not so regularly.
_LEAST_HELD = 0.75
# A beat in the changes holds this share of their variance, and the pulse's image is this strong.
_LEAST_BEAT, _LEAST_IMAGE = 0.1, 0.5
_SLOWEST_PULSE_HZ, _SAME_RATE_HZ = 0.5, 0.1
# Where more of the new pictures are key frames, the codec held the picture, and not the camera.
# So it did where they differ by less than a sensor's noise would leave in a thumbnail.
_MOST_KEYS, _LEAST_CHANGE_LEVELS = 0.25, 0.02
_STARVED = "The codec holds the picture still for many frames at a time. Compress less."
_REMEDY = f"Record at {MIN_FS_HZ:g} or more distinct frames a second; 30 is usual."


class ChangeRecorder:
    """Collects how much the picture in a box differs from that of the frame before, in levels."""

    def __init__(self) -> None:
        self._rows = array("f")
        self._held: tuple[Box, np.ndarray] | None = None

    def add(self, image: np.ndarray, box: Box | None, is_key: bool) -> None:
        change, held = np.nan, self._held
        # Both frames are cut alike, or the box's own move would count as a change.
        if box and held:
            now = _thumbnail(image, held[0])
            change, held = cv2.norm(now, held[1], cv2.NORM_L1) / now.size, (held[0], now)
        if box and not (held and held[0].offset(box) < _MOST_OFFSET):
            held = (box, _thumbnail(image, box))
        self._held = held if box else None
        self._rows.extend((change, is_key))

    def forget(self, n_frames: int) -> None:
        drop_first(n_frames, len(self._rows) // 2, self._rows)

    def changes_T2(self) -> np.ndarray:
        """The change, which is NaN where it is not known, and 1 for a key frame."""
        return np.array(self._rows).reshape(-1, 2)


def _thumbnail(image: np.ndarray, box: Box) -> np.ndarray:
    part = box.cut(image)
    if max(part.shape) > _SAMPLE_SIDE_PX:
        part = resized(part, (_SAMPLE_SIDE_PX, _SAMPLE_SIDE_PX), cv2.INTER_NEAREST)
    return resized(as_levels(part), _THUMBNAIL_WH)


@dataclass(frozen=True)
class Repeats:
    """`is_sparse` marks the frames of stretches with too few pictures, which are not measured.

    `doubt` is set where a codec has blurred the repeats, so that they can only be suspected.
    """

    is_sparse: np.ndarray
    warnings: tuple[str, ...] = ()
    doubt: str = ""

    def blanked(self, traces: ColourTraces) -> ColourTraces:
        """Zero in the sparse frames, as in those without a face."""
        means_TRC = np.where(self.is_sparse[:, None, None], 0, traces.mean_TRC)
        return replace(traces, mean_TRC=means_TRC)


def find_repeats(
    times_s: np.ndarray, traces: ColourTraces, changes_T2: np.ndarray | None
) -> Repeats:
    """Refuses a video that has too few pictures for over half of its time.

    Without a `ChangeRecorder`'s changes, only exact repeats are found, by their colour.
    """
    if changes_T2 is None:
        changes_T2 = np.column_stack([live_frames(traces), np.zeros(len(traces))])
    green_T = traces.mean_TRC[..., 1].mean(axis=1)
    change_T, is_key = changes_T2[:, 0], changes_T2[:, 1] > 0
    # A key frame renews the codec's error, which says nothing of how much new pictures differ.
    is_telling = np.isfinite(change_T) & ~(is_key & (is_key.mean() < 0.5))
    fps = mean_rate_hz(times_s)
    usual_T = _usual(np.where(is_telling, change_T, 0), fps)
    pictures_s = times_s[np.isnan(change_T) | (change_T > _REFINEMENT * usual_T)]
    is_sparse = _sparse_frames(times_s, pictures_s)
    doubt = _alias_doubt(np.where(is_sparse, np.nan, change_T), is_telling, green_T, fps)
    if not is_sparse.any():
        return Repeats(is_sparse, doubt=doubt)
    steps_s = np.diff(pictures_s)[np.isin(pictures_s, times_s[is_sparse])[:-1]]
    rate_hz = 1 / np.average(steps_s.clip(max=LONGEST_BRIDGE_S), weights=steps_s)
    is_new = np.isin(times_s, pictures_s) & is_sparse
    is_keyed = is_key.mean() < 0.5 and is_key[is_new].mean() > _MOST_KEYS
    if is_keyed or np.mean(change_T[is_new] < _LEAST_CHANGE_LEVELS) > 0.5:
        return Repeats(np.zeros_like(is_sparse), doubt=_STARVED)
    sparse_s = np.diff(times_s)[is_sparse[1:]].sum()
    problem = (
        f"only about {rate_hz:.0f} distinct frames a second, which are too few to follow a pulse: "
        "frames are repeated or dropped, as in a recorded call, or the compression is too strong."
    )
    if sparse_s > (times_s[-1] - times_s[0]) / 2:
        raise RecordingError(f"it has {problem} {_REMEDY}")
    return Repeats(is_sparse, (f"For {sparse_s:.0f} s the video has {problem}",), doubt)


def _usual(change_T: np.ndarray, fps: float) -> np.ndarray:
    """The change of a new picture: one must come before the frame, and one after it."""
    reach = int(np.clip(np.ceil(_NEIGHBOURHOOD_S * fps), 1, len(change_T))) | 1
    before, after = (
        scipy.ndimage.maximum_filter1d(change_T, reach, origin=side * (reach // 2))
        for side in (1, -1)
    )
    return np.minimum(np.append(0, before[:-1]), np.append(after[1:], 0))


def _sparse_frames(times_s: np.ndarray, pictures_s: np.ndarray) -> np.ndarray:
    """Those of every shortest measurable stretch whose pictures are few, and evenly so."""
    steps_s = np.diff(pictures_s)
    # A longer step is a frozen picture or a gap, which is left out as such.
    is_held = (steps_s > 1 / _SLOWEST_HZ) & (steps_s <= LONGEST_BRIDGE_S)
    held_s = np.append(0, np.cumsum(steps_s * is_held))
    ends = np.searchsorted(pictures_s, pictures_s + MIN_DURATION_S - 1 / _SLOWEST_HZ)
    starts = np.flatnonzero(ends < len(pictures_s))
    ends = ends[starts]
    spans_s = pictures_s[ends] - pictures_s[starts]
    is_few = ends - starts < _SLOWEST_HZ * spans_s
    is_even = held_s[ends] - held_s[starts] >= _LEAST_HELD * spans_s
    is_sparse = np.zeros(len(times_s), bool)
    bounds = np.searchsorted(times_s, pictures_s[np.column_stack([starts, ends])])
    for first, last in bounds[is_few & is_even]:
        is_sparse[first : last + 1] = True
    return is_sparse


def _alias_doubt(
    change_T: np.ndarray, is_telling: np.ndarray, green_T: np.ndarray, fps: float
) -> str:
    """Pictures held at a rate R make the changes beat at R, and show a rate f also at R - f.

    In the steps from frame to frame the two are equally strong, so neither can be told for real.
    """
    is_telling = is_telling & np.isfinite(change_T)
    if is_telling.sum() < MIN_DURATION_S * fps or not np.ptp(change_T[is_telling]):
        return ""
    roots_T = np.sqrt(change_T[is_telling])
    beats_T = np.zeros(len(change_T))
    beats_T[is_telling] = (roots_T - roots_T.mean()) / roots_T.std()
    steps_T = np.where(np.isfinite(change_T), np.diff(green_T, prepend=green_T[0]), 0)
    n_bins = 4 * len(change_T)
    rates_hz = np.fft.rfftfreq(n_bins, 1 / fps)
    shares = 2 * (abs(np.fft.rfft(beats_T, n_bins)) / is_telling.sum()) ** 2
    sizes = abs(np.fft.rfft(steps_T - steps_T.mean(), n_bins))
    first, last = np.searchsorted(rates_hz, [_SLOWEST_PULSE_HZ, _SLOWEST_HZ])
    strongest = sizes[first : last // 2 + 1].max(initial=0)
    # Not by scipy.signal, whose import would cost every worker over a second.
    is_peak = np.diff(np.sign(np.diff(shares[:last]))) < 0
    beats = 1 + np.flatnonzero(is_peak & (shares[:last][1:-1] >= _LEAST_BEAT))
    for beat in sorted(beats[beats > 3 * first], key=lambda beat: -shares[beat]):
        peak = first + int(np.argmax(sizes[first : beat - first]))
        low, high = sorted((peak, beat - peak))
        # A pulse makes the changes beat too, at its own harmonics.
        is_harmonic = abs(beat - low * round(beat / low)) * rates_hz[1] < _SAME_RATE_HZ
        if not is_harmonic and sizes[beat - peak] > _LEAST_IMAGE * max(sizes[peak], strongest):
            return (
                f"The picture seems to change only {rates_hz[beat]:.1f} times a second, so "
                f"{60 * rates_hz[low]:.0f} bpm cannot be told from {60 * rates_hz[high]:.0f}. "
                + _REMEDY
            )
    return ""
