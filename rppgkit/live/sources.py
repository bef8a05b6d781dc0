"""Frames as they happen: from a camera, or from a file that is played at its own speed."""

import threading
import time
from collections import deque
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np

from rppgkit.core.errors import InputError, RecordingError
from rppgkit.dataset.video import Frame, open_frames

# If the work falls further behind the camera than this many frames, the oldest are dropped.
_MOST_WAITING = 30
_Shot = tuple[float, np.ndarray]


def is_camera(source: str) -> bool:
    return source.isdigit() and not Path(source).exists()


def live_frames(
    source: str, fps: float | None, stopped: threading.Event
) -> Generator[Frame, None, None]:
    """`source` is a camera's number, or a path. Times count from the first frame."""
    if is_camera(source):
        yield from _filmed(int(source), stopped)
        return
    with closing(open_frames(Path(source), fps).frames()) as frames:
        latest_s = 0.0
        for index, frame in enumerate(frames):
            if not index:
                first_s, started_s = frame.time_s, time.monotonic()
            latest_s = max(latest_s, frame.time_s - first_s)
            if stopped.wait(max(0.0, started_s + latest_s - time.monotonic())):
                return
            yield Frame(latest_s, frame.rgb)


def _filmed(number: int, stopped: threading.Event) -> Generator[Frame, None, None]:
    cv2.utils.logging.setLogLevel(0)  # its own complaints would stand before ours
    camera = cv2.VideoCapture(number)
    try:
        if not camera.grab():
            raise InputError(
                f"Camera {number} cannot be opened. Connect it, close other programs that use it "
                "and allow access to it; or give another number, or a video file."
            )
        with closing(_Reel(camera)) as reel:
            while not stopped.is_set():
                if not (shot := reel.next()):
                    raise RecordingError(f"Camera {number} sends no more frames. Connect it again.")
                time_s, image = shot
                yield Frame(time_s, cv2.cvtColor(image, cv2.COLOR_BGR2RGB).view)
    finally:
        camera.release()


class _Reel:
    """A thread that stamps each frame as it comes, however long the work on the last one takes.

    The camera has just grabbed its first frame.
    """

    def __init__(self, camera: cv2.VideoCapture) -> None:
        self._shots: deque[_Shot | None] = deque(maxlen=_MOST_WAITING)
        self._changed, self._closed = threading.Condition(), threading.Event()
        # Before Python 3.13, time.monotonic ticks only every 16 ms on Windows.
        self._started_s = time.perf_counter()
        self._thread = threading.Thread(target=self._film, args=[camera], daemon=True)
        self._thread.start()

    def next(self) -> _Shot | None:
        """None when the camera has failed."""
        with self._changed:
            self._changed.wait_for(lambda: self._shots)
            return self._shots.popleft()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _film(self, camera: cv2.VideoCapture) -> None:
        time_s = 0.0
        try:
            while not self._closed.is_set():
                is_read, image = camera.retrieve()
                if not is_read:
                    break
                self._add((time_s, image))
                if not camera.grab():
                    break
                time_s = time.perf_counter() - self._started_s
        finally:
            self._add(None)

    def _add(self, shot: _Shot | None) -> None:
        with self._changed:
            self._shots.append(shot)
            self._changed.notify()
