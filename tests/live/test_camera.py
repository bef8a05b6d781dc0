"""A camera that is faked: it exposes on a schedule, and keeps the frames that nobody took yet."""

import threading
import time

import cv2
import numpy as np
import pytest

from rppgkit.core.errors import RecordingError
from rppgkit.live.sources import live_frames

PERIOD_S = 1 / 30


class Camera:
    """Each frame is filled with its number. Its clock moves only when it exposes."""

    def __init__(self, n_frames):
        self.n_frames, self.number, self.now_s, self.is_released = n_frames, -1, 50.0, False
        self.exposures, self.waiting = threading.Semaphore(1), threading.Semaphore(0)

    def expose(self):
        assert self.waiting.acquire(timeout=10), "Nobody waits for the next frame."
        self.now_s += PERIOD_S
        self.exposures.release()

    def grab(self):
        if self.number >= 0:
            self.waiting.release()
        self.number += 1
        return self.number < self.n_frames and self.exposures.acquire(timeout=10)

    def retrieve(self):
        return True, np.full((4, 4, 3), self.number, np.uint8)

    def release(self):
        self.is_released = True


@pytest.mark.parametrize(("n_frames", "n_kept"), [(6, 5), (100, 29)])
def test_frames_keep_their_times_while_the_work_stalls(monkeypatch, n_frames, n_kept):
    camera = Camera(n_frames)
    monkeypatch.setattr(cv2, "VideoCapture", lambda number: camera)
    monkeypatch.setattr(time, "perf_counter", lambda: camera.now_s)
    frames = live_frames("0", None, threading.Event())
    assert next(frames).time_s == 0
    for _ in range(n_frames - 1):
        camera.expose()
    assert camera.waiting.acquire(timeout=10)

    late = []
    with pytest.raises(RecordingError, match="no more frames"):
        for frame in frames:
            late.append((frame.rgb()[0, 0, 0], frame.time_s))
    numbers, times_s = np.transpose(late)
    assert n_kept <= len(late) <= n_kept + 1
    assert numbers[-1] == n_frames - 1
    assert times_s == pytest.approx(numbers * PERIOD_S)
    assert camera.is_released
