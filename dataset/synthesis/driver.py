"""What a driving video's head does: its pose, its jaw and its expression, each on its own."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import scipy

from rppgkit.core.errors import MissingExtraError, RecordingError
from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.faces.face import as_points
from rppgkit.dataset.faces.head_pose import follow_head
from rppgkit.dataset.faces.landmarks import LOWER_LIP, UPPER_LIP
from rppgkit.dataset.video import open_frames

_LONGEST_S, _SHORTEST_S = 60.0, 1.0
# In fits of the mesh, whose jitter would shake the drawn head.
_SMOOTHING = 0.8
# The lips are taken for closed this much of the time.
_CLOSED_SHARE = 0.1


@dataclass(frozen=True)
class Driver:
    """Each is a change from the usual, in face widths or radians, as in a `Movement`."""

    times_s: np.ndarray
    angles_3T: np.ndarray
    near: np.ndarray
    ears_way: np.ndarray
    gape: np.ndarray
    moves_TN: np.ndarray


@lru_cache(4)
def read_driver(path: str, content: str) -> Driver:
    """`content` only tells a changed file from the one that is remembered."""
    if why := mediapipe_models.why_missing():
        raise MissingExtraError(f"A driving video needs the face mesh. {why}")
    track = follow_head(open_frames(Path(path)), longest_s=_LONGEST_S)
    if track is None or np.ptp(track.times_s) < _SHORTEST_S:
        raise RecordingError(
            f"{path}: it shows no face for {_SHORTEST_S:g} s, so it cannot drive one. "
            "Give a video of a face from the front."
        )
    angles_T3 = scipy.spatial.transform.Rotation.from_matrix(track.axes_T33).as_euler("XYZ")
    nod, turn, tilt = _smooth(angles_T3 - angles_T3.mean(axis=0)).T
    width_px, ears_T = track.widths_px.mean(), _smooth(track.ears_T)
    return Driver(
        track.times_s - track.times_s[0],
        np.array([-turn, nod, tilt]),
        _smooth(track.widths_px) / width_px - 1,
        (ears_T - ears_T.mean()) / width_px,
        *_gape_and_moves(as_points(_smooth(track.shapes_TN3))),
    )


def _smooth(values: np.ndarray) -> np.ndarray:
    return scipy.ndimage.gaussian_filter1d(values, _SMOOTHING, axis=0, mode="nearest")


def _gape_and_moves(shapes_TN: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A warp that parted the lips would smear them, so that is left to the jaw."""
    gaps = (shapes_TN[:, LOWER_LIP[4:7]] - shapes_TN[:, UPPER_LIP[4:7]]).imag.mean(axis=1)
    drops_N = np.polyfit(gaps, shapes_TN.imag, 1)[0] if np.ptp(gaps) else 0.0
    shapes_TN = shapes_TN - 1j * np.outer(gaps, drops_N)
    moves_TN = shapes_TN - shapes_TN.mean(axis=0)
    together = (moves_TN[:, UPPER_LIP] + moves_TN[:, LOWER_LIP]) / 2
    moves_TN[:, UPPER_LIP] = moves_TN[:, LOWER_LIP] = together
    return (gaps - np.quantile(gaps, _CLOSED_SHARE)).clip(0), moves_TN
