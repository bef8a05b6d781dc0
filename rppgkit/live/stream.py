"""The pulse of frames that arrive one at a time."""

import threading
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rppgkit.core.arrays import Array, as_array
from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.limits import MIN_DURATION_S
from rppgkit.dataset.faces.crops import check_clock
from rppgkit.dataset.faces.scan import FaceScanner
from rppgkit.dataset.preprocessing.defects import LONGEST_BRIDGE_S
from rppgkit.dataset.video import Frame
from rppgkit.dataset.video.frames import check_frame_size
from rppgkit.estimation.estimators import Checkpoint
from rppgkit.estimation.meter import BGR_WARNING, Meter
from rppgkit.estimation.options import Options
from rppgkit.neural_methods.inference.stateful import FrameRun
from rppgkit.neural_methods.weights.foreign_models import StatefulModel

# Kept before the window: with it, the rate is followed and told from noise more surely.
_CONTEXT_S = 10.0
_LONGEST_WINDOW_S = 60.0
_MOST_FRAMES = 1 << 13
# A camera's stamps may jitter out of order by this much.
_MOST_BACKSTEP_S = 0.1
_NO_FACE, _WAITING = "No face is in view.", "Waiting for a few seconds of the face."
_SPARSE = "The frames are too far apart. If their times are in milliseconds, give seconds."
_NO_CLOCK = "All frames have the same time. Give each frame its own time, in seconds."
# So many frames, each after a gap or with no step in time, are no accident.
_MOST_ODD_FRAMES = 30
_UNCLEAR = "The pulse does not stand out from the noise just now."


@dataclass(frozen=True)
class Reading:
    """What a `Stream` measured in its latest window.

    Attributes:
        time_s: The time at which the window ends.
        hr_bpm: The heart rate, or None if there is none yet. `warnings` then says why.
        hr_low_bpm: The lower end of the heart rate's 90% interval.
        hr_high_bpm: The upper end of that interval.
        mad_bpm: The median absolute deviation of the skin regions' own heart rates.
        quality: How clear the pulse is, from 0 to 1.
        reliable: Whether the heart rate can be trusted.
        warnings: Sentences about anything that may have affected the result.
        pulse: The window's BVP waveform, as z-scores.
        times_s: The time of each sample of `pulse`.
    """

    time_s: float
    hr_bpm: float | None = None
    mad_bpm: float | None = None
    quality: float | None = None
    reliable: bool = False
    warnings: tuple[str, ...] = ()
    times_s: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    pulse: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    hr_low_bpm: float | None = None
    hr_high_bpm: float | None = None


@dataclass(frozen=True)
class _HeldCrops:
    crops: list[np.ndarray]

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.crops), *self.crops[0].shape)

    def read(self, start: int, stop: int) -> np.ndarray:
        return np.array(self.crops[start:stop])


class Stream:
    """Measures frames as they arrive, and holds only the last window and the ten seconds before.

    Args:
        method: An unsupervised method, as for `estimate`.
        checkpoint: A network to use instead of a method, as for `estimate`.
        update_s: The seconds between readings. With None, `push` never measures and another thread
            may call `read`.
        **options: The same options as `estimate` takes.
    """

    name = "the stream"

    def __init__(
        self,
        method: str | None = None,
        *,
        checkpoint: Checkpoint | None = None,
        update_s: float | None = 1.0,
        **options: Any,
    ) -> None:
        self._update_s, self._lock = update_s, threading.Lock()
        self._times_s: list[float] = []
        self._crops: list[np.ndarray] = []
        self._setup: object = None
        self._shape: tuple[int, ...] = ()
        self._seen_s = -np.inf
        self._steps_s: deque[float] = deque(maxlen=_MOST_ODD_FRAMES)
        self.reading = Reading(-np.inf, warnings=(_WAITING,))
        self.configure(method, checkpoint=checkpoint, **options)

    def configure(
        self, method: str | None = None, *, checkpoint: Checkpoint | None = None, **options: Any
    ) -> None:
        """Replace all settings. The frames already measured are kept where that is possible."""
        meter = Meter(method, checkpoint, None, False, Options.given(**options))
        if not (meter.protocol.window_s and meter.protocol.window_s <= _LONGEST_WINDOW_S):
            raise InputError(
                f"A stream needs a window of {MIN_DURATION_S:g} to {_LONGEST_WINDOW_S:g} s. Give "
                "one."
            )
        estimator = meter.estimator
        # What is held of a model with a state is its output, which is of no use to another.
        files = estimator.model.files if isinstance(estimator.model, StatefulModel) else None
        setup = (estimator.preprocess, meter.detector, estimator.needs_crops, files)
        with self._lock:
            self.meter, self.window_s = meter, meter.protocol.window_s
            if setup != self._setup:
                self._setup = setup
                self._restart()

    def push(self, frame: Array, time_s: float) -> Reading:
        """Add one frame, and return the latest reading.

        Args:
            frame: An RGB or grey image, in uint8 or uint16.
            time_s: The time at which the frame was taken.
        """
        image, time_s = _as_rgb(frame), float(time_s)
        with self._lock:
            latest_s = self._times_s[-1] if self._times_s else -np.inf
            if not (np.isfinite(time_s) and time_s >= latest_s - _MOST_BACKSTEP_S):
                raise InputError(
                    f"A frame at {time_s:g} s follows one at {latest_s:g} s. Give rising times."
                )
            self._check_step(time_s - latest_s)
            if image.shape != self._shape:
                self._shape = image.shape
                self._restart()
            self._add(Frame(max(time_s, latest_s), image.view))
        is_due = self._update_s is not None and time_s - self.reading.time_s >= self._update_s
        return self.read() if is_due else self.reading

    def read(self) -> Reading:
        """Measure the latest window now, and return the reading."""
        try:
            with self._lock:
                now_s = self._times_s[-1] if self._times_s else -np.inf
                meter, crops = self.meter, _HeldCrops(self._crops.copy()) if self._crops else None
                if self._times_s and now_s - self._seen_s > LONGEST_BRIDGE_S:
                    raise RecordingError(_NO_FACE)
                if not self._times_s or now_s - self._times_s[0] < MIN_DURATION_S:
                    raise RecordingError(_WAITING)
                start_s, scan = self._times_s[0], self.scanner.result()
            check_clock(self, scan.times_s)
            notes = (*scan.warnings, *[BGR_WARNING] * scan.traces.looks_like_bgr)
            pieces = meter.pieces_of(Path(self.name), scan, crops)
            found = meter.conclude(self.name, scan.times_s, scan.repeats, pieces, list(notes))
            last = found.windows[-1]
            if now_s - start_s - last.end_s > LONGEST_BRIDGE_S:
                raise RecordingError(
                    "The picture is frozen or black, or has too few distinct frames a second."
                )
        except RecordingError as error:
            self.reading = Reading(now_s, warnings=(str(error).removeprefix(f"{self.name}: "),))
            return self.reading
        shown, mad_bpm = (
            found.times_s >= last.start_s,
            None if np.isnan(last.mad_bpm) else last.mad_bpm,
        )
        warnings = notes if last.reliable else found.warnings or (_UNCLEAR,)
        self.reading = Reading(
            now_s,
            last.hr_bpm,
            mad_bpm,
            last.quality,
            last.reliable,
            warnings,
            start_s + found.times_s[shown],
            found.pulse[shown],
            last.hr_low_bpm,
            last.hr_high_bpm,
        )
        return self.reading

    def _check_step(self, step_s: float) -> None:
        self._steps_s.append(step_s)
        if len(self._steps_s) == _MOST_ODD_FRAMES:
            if min(self._steps_s) > LONGEST_BRIDGE_S:
                raise InputError(_SPARSE)
            if not any(self._steps_s):
                raise InputError(_NO_CLOCK)

    def _restart(self) -> None:
        self.scanner = FaceScanner(self, self.meter.estimator.preprocess, self.meter.detector)
        self._times_s, self._crops, self._seen_s = [], [], -np.inf
        model = self.meter.estimator.model
        self._run = FrameRun(model) if isinstance(model, StatefulModel) else None

    def _add(self, frame: Frame) -> None:
        if self.meter.estimator.needs_crops:
            self._crops += self.scanner.crops([frame])
        else:
            self.scanner.measure([frame])
        is_seen = self.scanner.face or not self.scanner.needs_face
        if self._run:  # such a model sees each frame once, and its output takes the crop's place
            output = self._run.step(self._crops[-1], frame.time_s) if is_seen else 0.0
            self._crops[-1] = np.array(output)
        self._times_s.append(frame.time_s)
        # No window reaches across a gap, so what came before one is of no more use.
        is_after_gap = frame.time_s - self._seen_s > LONGEST_BRIDGE_S
        oldest_s = frame.time_s - (0 if is_after_gap else self.window_s + _CONTEXT_S)
        n_old = max(bisect_left(self._times_s, oldest_s), len(self._times_s) - _MOST_FRAMES)
        self.scanner.forget(n_old)
        del self._times_s[:n_old], self._crops[:n_old]
        self._seen_s = frame.time_s if is_seen else self._seen_s


def _as_rgb(frame: Array) -> np.ndarray:
    image = np.atleast_3d(as_array(frame, "The frame", "a (height, width, 3) array in RGB"))
    if (
        image.ndim != 3
        or image.shape[2] not in (1, 3, 4)
        or image.dtype not in (np.uint8, np.uint16)
        or min(image.shape[:2]) < 16
    ):
        raise InputError(
            f"The frame is {image.dtype} of shape {np.shape(frame)}. Give uint8 or uint16, as "
            "(height, width, 3) in RGB or as (height, width)."
        )
    check_frame_size(Stream.name, image.shape[1], image.shape[0])
    return np.ascontiguousarray(np.broadcast_to(image[..., :3], (*image.shape[:2], 3)))
