"""Detect, then track: one face from frame to frame, with no look ahead."""

from dataclasses import dataclass

import cv2
import numpy as np

from rppgkit.dataset.faces.face import Face, View, Window
from rppgkit.dataset.faces.finders import finder_for
from rppgkit.dataset.faces.identity import Chooser
from rppgkit.dataset.faces.optical_flow import PointFilter, flow
from rppgkit.dataset.preprocessing.defects import BLANK_SHARE, LONGEST_BRIDGE_S

LOOK_EVERY_S = 0.3
_LOOK_AROUND_EVERY_S = 2.0
_BLACK_LEVEL = 20


@dataclass(frozen=True)
class Sighting:
    """`is_jump` says that the face was found anew, and not tracked here from the last frame.

    `is_repeat` says that the picture around the face is that of the last frame.
    """

    face: Face
    view: View
    is_jump: bool = False
    is_repeat: bool = False


class FaceFollower:
    """With `tracking` "every_frame" the finder runs on each frame, else a few times a second."""

    def __init__(self, detector: str, which: str = "largest", tracking: str = "kalman") -> None:
        self.chooser = Chooser(which)
        self._finder = finder_for(detector)
        self._look_every_s = 0.0 if tracking == "every_frame" else LOOK_EVERY_S
        self._track: tuple[PointFilter, View] | None = None
        self._tracked_s = self._seen_s = self._looked_s = self._searched_s = -np.inf

    def follow(self, time_s: float, image: np.ndarray) -> Sighting | None:
        """None where the frame does not show the face."""
        if self._track and abs(time_s - self._tracked_s) <= LONGEST_BRIDGE_S:
            points, before = self._track
            view = before.window.cut(image)
            if not cv2.norm(view.levels_HWC, before.levels_HWC, cv2.NORM_INF):
                self._tracked_s = time_s
                return Sighting(points.shown, before, is_repeat=True)
            if cv2.mean(view.grey)[0] < BLANK_SHARE * cv2.mean(before.grey)[0]:
                return None  # a drop-out of the camera, after which the face is where it was
            if self._carry(points, before, view, time_s):
                if time_s - self._searched_s >= _LOOK_AROUND_EVERY_S:
                    self._searched_s = time_s
                    self.chooser.note_others(self._finder.glimpse(image))
                return self._sighting(points, view, image, time_s, is_jump=False)
            if face := self._finder.refit(view, points.shown):
                return self._start(face, image, time_s)
        elif abs(time_s - self._searched_s) < LOOK_EVERY_S or image[::8, ::8].max() <= _BLACK_LEVEL:
            return None
        self._track, self._searched_s = None, time_s
        face = self.chooser.choose(self._finder.search(image))
        return self._start(face, image, time_s) if face else None

    def _carry(self, points: PointFilter, before: View, view: View, time_s: float) -> bool:
        """Move the points on to this frame. False if the track ends here."""
        matrix = flow(before, view, points.shown)
        if matrix is None:
            return False
        points.predict(matrix, view, time_s - self._tracked_s)
        if abs(time_s - self._looked_s) < self._look_every_s:
            return True
        self._looked_s = time_s
        if (seen := self._finder.refit(view, points.shown)) and points.correct(seen):
            self._seen_s = time_s
        return time_s - self._seen_s <= self._finder.patience_s

    def _start(self, face: Face, image: np.ndarray, time_s: float) -> Sighting | None:
        self._seen_s = self._looked_s = time_s
        points = PointFilter(face, self._finder.jitter, LOOK_EVERY_S)
        return self._sighting(points, None, image, time_s, is_jump=True)

    def _sighting(
        self,
        points: PointFilter,
        view: View | None,
        image: np.ndarray,
        time_s: float,
        is_jump: bool,
    ) -> Sighting | None:
        face = points.shown
        if not (view and view.window.still_fits(face)):
            window = Window.around(face, image)
            view = window.cut(image) if window else None
        self._track, self._tracked_s = (points, view) if view else None, time_s
        self.chooser.keep(face)
        return Sighting(face, view, is_jump) if view else None
