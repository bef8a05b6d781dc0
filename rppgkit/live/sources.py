"""Frames as they happen: from a camera, or from a file that is played at its own speed."""

import threading
import time
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

import cv2

from rppgkit.core.errors import InputError, RecordingError
from rppgkit.dataset.video import Frame, open_frames


def live_frames(
    source: str, fps: float | None, stopped: threading.Event
) -> Generator[Frame, None, None]:
    """`source` is a camera's number, or a path. Times count from the first frame."""
    if source.isdigit() and not Path(source).exists():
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
        started_s = time.monotonic()
        while not stopped.is_set():
            time_s, (is_read, image) = time.monotonic() - started_s, camera.retrieve()
            if not (is_read and camera.grab()):
                raise RecordingError(f"Camera {number} sends no more frames. Connect it again.")
            yield Frame(time_s, cv2.cvtColor(image, cv2.COLOR_BGR2RGB).view)
    finally:
        camera.release()
