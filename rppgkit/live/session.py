"""One live measurement: a thread that feeds the stream, and one that reads it."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.files.table_writer import csv_bytes
from rppgkit.core.signals.heartbeat import MEASURED_BPM
from rppgkit.dataset.faces.regions import REGIONS
from rppgkit.dataset.video import Frame
from rppgkit.estimation.estimators import Checkpoint
from rppgkit.live.overlay import as_jpeg, shown_frame
from rppgkit.live.sources import is_camera, live_frames
from rppgkit.live.stream import Reading, Stream
from rppgkit.unsupervised_methods.registry import METHODS

_COLUMNS = (
    *("time_s", "hr_bpm", "mad_bpm", "quality", "reliable", "method", "roi", "window_s"),
    *("hr_low_bpm", "hr_high_bpm"),
)
_READ_EVERY_S = 1.0
_MOST_ROWS = 7 * 24 * 3600
_RATES_BPM = np.arange(MEASURED_BPM[0], MEASURED_BPM[1] + 1)
# A network is shown only the crop, whatever these say.
_OF_METHODS = ("roi", "colour", "landmarks", "patch_size", "pre_filters")


class Session:
    """Whatever is wrong with the source or the settings is raised here, before any thread runs."""

    def __init__(
        self,
        source: str,
        method: str | None,
        checkpoint: Checkpoint | None,
        fps: float | None,
        options: dict[str, Any],
    ) -> None:
        self._source, self._fps, self._options = source, fps, options
        self._settings: dict[str, Any] = {"method": method, "checkpoint": checkpoint, **options}
        self._stream = Stream(update_s=None, **self._settings)
        self._model = self._stream.meter.estimator.model
        self._rows: deque[tuple] = deque(maxlen=_MOST_ROWS)
        self._controls = threading.RLock()  # each request has a thread of its own
        self._open()

    def _open(self) -> None:
        self._stopped = threading.Event()
        self._arrivals_s: deque[float] = deque(maxlen=60)
        self._frames: Generator[Frame, None, None] = live_frames(
            self._source, self._fps, self._stopped
        )
        try:
            if (first := next(self._frames, None)) is None:
                raise InputError(
                    f"{self._source}: the video has no frames. Copy or record it again."
                )
            self._take(first)
        except Exception:
            self._stopped.set()
            raise
        self.failure: Exception | None = None
        self._threads = [
            threading.Thread(target=self._guarded, args=[work], daemon=True)
            for work in (self._feed, self._measure)
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """Release the camera. The rates stay."""
        with self._controls:
            self._stopped.set()
            for thread in self._threads:
                if thread.is_alive():
                    thread.join()

    def replay(self) -> None:
        """Play a file from its start, with the present settings. The earlier rates stay."""
        if is_camera(self._source):
            raise InputError("Only a file can be replayed. Start rppgkit live again for a camera.")
        with self._controls:
            self.stop()
            self._stream = Stream(update_s=None, **self._settings)
            self._open()
            self.start()

    def choices(self) -> dict[str, list[str]]:
        networks = [self._model.description.network] if self._model else []
        regions = [name for name in REGIONS if name != "parsing" or self._options.get("parser")]
        return {"method": [*networks, *METHODS], "roi": regions}

    def choose(self, method: str, roi: str, window_s: float) -> None:
        options = {**self._options, "roi": roi, "window_s": window_s}
        if self._model and method == self._model.description.network:
            own = {name: value for name, value in options.items() if name not in _OF_METHODS}
            settings = {"checkpoint": self._model, **own}
        else:
            parser = {} if roi == "parsing" else {"parser": None}
            settings = {"method": METHODS.spelling(method), **options, **parser}
        with self._controls:
            if self._stopped.is_set():
                self.stop()  # the last reading still belongs to the old settings
            self._stream.configure(**settings)
            self._settings = settings

    def picture(self, overlay: str) -> bytes:
        image, face, sampler = self._latest
        return as_jpeg(shown_frame(image, overlay, face, sampler))

    def state(self) -> dict[str, Any]:
        reading, arrivals_s = self._stream.reading, list(self._arrivals_s)
        problems = [str(self.failure)] if self.failure else []
        return {
            **dict(zip(_COLUMNS, self._row(reading), strict=True)),
            "running": not self._stopped.is_set(),
            "is_file": not is_camera(self._source),
            "fps": (len(arrivals_s) - 1) / (np.ptp(arrivals_s) or 1) if arrivals_s else 0.0,
            "warnings": [*problems, *reading.warnings],
            "span_s": float(np.ptp(reading.times_s)) if len(reading.times_s) else 0.0,
            "pulse": reading.pulse.round(2).tolist(),
            "rates_bpm": _RATES_BPM.tolist(),
            "power": _power(reading).round(3).tolist(),
        }

    def rates_csv(self) -> bytes:
        return csv_bytes(_COLUMNS, list(self._rows))

    def _row(self, reading: Reading) -> tuple:
        figures = (max(reading.time_s, 0), reading.hr_bpm, reading.mad_bpm, reading.quality)
        estimator = self._stream.meter.estimator
        return (
            *(value and round(value, 2) for value in figures),
            reading.reliable,
            estimator.name,
            estimator.roi,
            self._stream.window_s,
            *(value and round(value, 2) for value in (reading.hr_low_bpm, reading.hr_high_bpm)),
        )

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:  # the page shows it, and the command ends with it
            self.failure = error
        finally:
            self._stopped.set()

    def _take(self, frame: Frame) -> None:
        image = frame.rgb()
        self._stream.push(image, frame.time_s)
        scanner = self._stream.scanner
        self._latest = (image, scanner.face, scanner.sampler)
        self._arrivals_s.append(time.monotonic())

    def _feed(self) -> None:
        with closing(self._frames):
            for frame in self._frames:
                self._take(frame)

    def _measure(self) -> None:
        """Apart from the feed, so that a slow network costs readings and never frames."""
        due_s, is_last = time.monotonic(), False
        while not is_last:
            due_s = max(due_s + _READ_EVERY_S, time.monotonic())
            is_last = self._stopped.wait(due_s - time.monotonic())
            meter, reading = self._stream.meter, self._stream.read()
            if meter is self._stream.meter and np.isfinite(reading.time_s):
                self._rows.append(self._row(reading))


def _power(reading: Reading) -> np.ndarray:
    """At each of `_RATES_BPM`, as a share of the highest."""
    if not len(reading.pulse):
        return np.empty(0)
    turns_FT = np.exp(-2j * np.pi * np.outer(_RATES_BPM / 60, reading.times_s))
    power = abs(turns_FT @ (np.hanning(len(reading.pulse)) * reading.pulse)) ** 2
    return power / (power.max() or 1)
