"""How a face moves from one frame to the next, and a Kalman filter on its points."""

import cv2
import numpy as np

from rppgkit.dataset.faces.face import Face, View, as_pairs, as_points

# Spots on the face to track, in face widths from its centre.
_SPOTS = (np.linspace(-0.3, 0.3, 5) + 1j * np.linspace(-0.35, 0.4, 5)[:, None]).ravel()
_FLOW_WINDOW_PX, _FLOW_LEVELS = 15, 2
# A spot whose surroundings differ by more grey levels than this shows something else now.
_MOST_CHANGE = 20.0
_MOST_STRAY_PX = 1.0
# Tracking drifts by this many face widths in a second, and by this share of the way it goes.
_DRIFT, _DRIFT_OF_WAY = 0.01, 0.2
# In face widths. A face that is seen further than this from its track has slipped it.
_SLIP = 0.2


def flow(before: View, after: View, face: Face) -> np.ndarray | None:
    """The affine map, (2, 3), from the face in one view to the face in the next of that window."""
    start = as_pairs(before.window.from_frame(face.centre + face.across * _SPOTS)).astype(
        np.float32
    )
    end, is_found, change = cv2.calcOpticalFlowPyrLK(
        before.grey,
        after.grey,
        start,
        start.copy(),
        winSize=(_FLOW_WINDOW_PX, _FLOW_WINDOW_PX),
        maxLevel=_FLOW_LEVELS,
    )
    kept = (is_found.ravel() == 1) & (change.ravel() < _MOST_CHANGE)
    if np.count_nonzero(kept) < len(_SPOTS) / 2:
        return None
    matrix, agrees = cv2.estimateAffine2D(
        start[kept], end[kept], ransacReprojThreshold=_MOST_STRAY_PX, refineIters=1
    )
    if matrix is None or np.count_nonzero(agrees) < len(_SPOTS) / 2:
        return None
    (a, b, _), (c, d, _) = matrix.tolist()
    return matrix if max(abs(a - 1), abs(b), abs(c), abs(d - 1)) < 0.2 else None


class PointFilter:
    """Optical flow predicts the points, and the finder's sightings correct them.

    Flow is smooth but drifts, and sightings jitter but do not drift. `shown` takes up each
    correction over `ease_s`, since a region that jumps makes a step in its colour.
    """

    def __init__(self, face: Face, jitter: float, ease_s: float) -> None:
        self.shown = face
        self._points = face.points
        self._variance = self._noise = jitter**2
        self._ease_s = ease_s

    def predict(self, matrix: np.ndarray, view: View, elapsed_s: float) -> None:
        window = view.window
        both = as_pairs(window.from_frame(np.array([self._points, self.shown.points])))
        self._points, shown = window.to_frame(as_points(cv2.transform(both, matrix)))
        share = elapsed_s / (elapsed_s + self._ease_s) if elapsed_s > 0 else 0.0
        earlier, self.shown = self.shown, Face(shown + share * (self._points - shown))
        way = earlier.distance(self.shown)
        self._variance += _DRIFT**2 * max(elapsed_s, 0) + (_DRIFT_OF_WAY * way) ** 2

    def correct(self, seen: Face) -> bool:
        """False if the sighting is too far off to be the tracked face."""
        surprise = seen.points - self._points
        if np.abs(surprise).mean() > (_SLIP + 3 * self._noise**0.5) * self.shown.width_px:
            return False
        gain = self._variance / (self._variance + self._noise)
        self._points = self._points + gain * surprise
        self._variance *= 1 - gain
        return True
