"""The pulse of any video, with no labels and no config."""

import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from dataset.stretches import face_stretches
from dataset.video import open_frames
from rppg_core.errors import InputError, RecordingError
from rppg_core.limits import MAX_FS_HZ, MIN_DURATION_S, MIN_FS_HZ
from rppg_core.quality import (
    RELIABLE_QUALITY,
    RELIABLE_WINDOW_S,
    WindowRate,
    clean_pulse,
    window_rates,
)
from rppg_core.resampling import duration_s, mean_rate_hz
from rppgkit.estimators import Checkpoint, Estimator, choose_estimator
from rppgkit.progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")

_NOTABLE_LOSS_S = 1.5


@dataclass(frozen=True)
class Estimate:
    """One video's result. `hr_bpm` and `quality` are medians over its `windows`.

    `pulse` is in standard deviations, at `times_s`; times with no face in view are left out.
    """

    path: str
    method: str
    fps: float
    duration_s: float
    hr_bpm: float
    quality: float
    reliable: bool
    warnings: tuple[str, ...]
    times_s: np.ndarray = field(repr=False)
    pulse: np.ndarray = field(repr=False)
    windows: tuple[WindowRate, ...] = field(repr=False)

    @property
    def rates(self) -> "pd.DataFrame":
        """`windows` as a table: start_s, end_s, hr_bpm and quality."""
        import pandas as pd

        return pd.DataFrame(self.windows)

    def summary(self) -> dict[str, Any]:
        """The video's entry in `estimate --json`."""
        return {
            "path": self.path,
            "method": self.method,
            "fps": round(self.fps, 3),
            "duration_s": round(self.duration_s, 3),
            "hr_bpm": round(self.hr_bpm, 2),
            "quality": round(self.quality, 3),
            "reliable": self.reliable,
            "warnings": list(self.warnings),
        }


def estimate(
    video: str | os.PathLike[str],
    method: str | None = None,
    *,
    checkpoint: "Checkpoint | None" = None,
    fps: float | None = None,
    progress: bool = False,
) -> Estimate:
    """Measure a video file, a folder of images or a .npy array.

    The default method is POS, or GREEN for grey video. `checkpoint` is a network's file, or what
    `load_model` made of it. `fps` is for frames that carry no times.
    Raises `RecordingError` when no rate can be given; otherwise, check `reliable`.
    """
    check_fps(fps)
    return measure(video, choose_estimator(method, checkpoint), fps, progress)


def check_fps(fps: float | None) -> None:
    if fps is not None and not MIN_FS_HZ <= fps <= MAX_FS_HZ:
        raise InputError(f"fps is {fps:g}. Give a frame rate from {MIN_FS_HZ:g} to {MAX_FS_HZ:g}.")


def measure(
    video: str | os.PathLike[str], estimator: Estimator, fps: float | None, progress: bool
) -> Estimate:
    path, fs_hz = Path(video), estimator.fs_hz

    def watch(items: Iterable[T], title: str, total: int | None) -> Iterable[T]:
        return progress_bar(
            items, f"{path.name}: {title}", "", show=progress, total=total, keep=False
        )

    with tempfile.TemporaryDirectory() as scratch:
        crops_path = Path(scratch, "crops.npy") if estimator.needs_crops else None
        try:
            source = open_frames(path, fps)
            frame_times_s, stretches = face_stretches(
                source, fs_hz, estimator.framing, watch, crops_path
            )
        except OSError as error:
            raise RecordingError(f"{path}: cannot be read ({error.strerror}). Check it.") from error
        if not stretches:
            raise RecordingError(
                f"{path}: the face is never in view for {MIN_DURATION_S:g} s on end, which is too "
                "short to measure a pulse. Keep it lit and turned to the camera."
            )
        try:
            reading = estimator.read(stretches, watch)
        except RecordingError as error:
            raise RecordingError(f"{path}: {error}") from error
    pieces = [
        (stretch.start_s, clean_pulse(wave, fs_hz))
        for stretch, wave in zip(stretches, reading.waves, strict=True)
    ]
    windows = [rate for start_s, pulse in pieces for rate in window_rates(pulse, fs_hz, start_s)]
    if not windows:
        raise RecordingError(f"{path}: {reading.method} finds a flat signal. Try another method.")

    warnings = list(reading.warnings)
    true_fps, video_s = mean_rate_hz(frame_times_s), duration_s(frame_times_s)
    if fps and source.has_clock and abs(fps / true_fps - 1) > 0.01:
        warnings.append(f"The file's own times ({true_fps:.2f} fps) are used, not {fps:g} fps.")
    measured_s = sum(len(stretch.traces) for stretch in stretches) / fs_hz
    if video_s - measured_s > _NOTABLE_LOSS_S:
        warnings.append(
            f"Only {measured_s:.0f} s of {video_s:.0f} s are measured: in the rest the face is "
            "not found, or frames are black or missing."
        )
    quality = float(np.median([window.quality for window in windows]))
    doubts = _doubts(windows, quality)
    return Estimate(
        path=os.fspath(video),
        method=reading.method,
        fps=true_fps,
        duration_s=video_s,
        hr_bpm=float(np.median([window.hr_bpm for window in windows])),
        quality=quality,
        reliable=not doubts,
        warnings=(*doubts, *warnings),
        times_s=np.concatenate([start + np.arange(len(pulse)) / fs_hz for start, pulse in pieces]),
        pulse=np.concatenate([pulse for _, pulse in pieces]),
        windows=tuple(windows),
    )


def _doubts(windows: list[WindowRate], quality: float) -> list[str]:
    """The reasons not to rely on the rate."""
    doubts = []
    if quality < RELIABLE_QUALITY:
        doubts.append(
            "The pulse does not stand out from the noise, so the rate may be wrong. Steady "
            "light, a still head and less compression help."
        )
    if np.median([window.end_s - window.start_s for window in windows]) < RELIABLE_WINDOW_S - 0.1:
        doubts.append(
            f"The face is in view for less than {RELIABLE_WINDOW_S:g} s on end, which is too "
            "short to tell a pulse from noise."
        )
    rates_bpm = np.array([window.hr_bpm for window in windows])
    if not doubts and np.mean(np.abs(rates_bpm / np.median(rates_bpm) - 1) < 0.1) < 0.25:
        doubts.append(
            f"The rate runs from {rates_bpm.min():.0f} to {rates_bpm.max():.0f} bpm, so no one "
            "figure stands for it. Read the windows' rates, which --out writes."
        )
    return doubts
