"""The pulse of any video, with no labels and no config."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dataset.skin_traces import skin_traces
from dataset.video import Frame, open_frames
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
from rppgkit.progress import progress_bar
from unsupervised_methods.registry import METHODS, Method

if TYPE_CHECKING:
    import pandas as pd

# Every video is resampled to this rate, for which the methods' detrending was designed.
FS_HZ = 30.0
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
    fps: float | None = None,
    progress: bool = False,
) -> Estimate:
    """Measure a video file, a folder of images or a .npy array.

    The default method is POS, or GREEN for grey video. `fps` is for frames that carry no times.
    Raises `RecordingError` when no rate can be given; otherwise, check `reliable`.
    """
    chosen = check_options(method, fps)
    path = Path(video)

    def watch(frames: Iterable[Frame], title: str, total: int | None) -> Iterable[Frame]:
        title = f"{path.name}: {title}"
        return progress_bar(frames, title, "frames", show=progress, total=total, keep=False)

    try:
        frame_times_s, stretches = skin_traces(open_frames(path, fps), FS_HZ, watch)
    except OSError as error:
        raise RecordingError(f"{path}: cannot be read ({error.strerror}). Check it.") from error
    if not stretches:
        raise RecordingError(
            f"{path}: the face is never in view for {MIN_DURATION_S:g} s on end, which is too "
            "short to measure a pulse. Keep it lit and turned to the camera."
        )
    warnings = []
    true_fps = mean_rate_hz(frame_times_s)
    if fps and abs(fps / true_fps - 1) > 0.01:
        warnings.append(f"The file's own times ({true_fps:.2f} fps) are used, not {fps:g} fps.")
    if method is None and all(stretch.traces.is_grey for stretch in stretches):
        chosen = METHODS["GREEN"]
        warnings.append("The video is grey, so GREEN is used. It cannot tell pulse from motion.")
    try:
        pulses = [clean_pulse(chosen(stretch.traces, FS_HZ)[0], FS_HZ) for stretch in stretches]
    except RecordingError as error:
        raise RecordingError(f"{path}: {error}") from error
    pieces = [(stretch.start_s, pulse) for stretch, pulse in zip(stretches, pulses, strict=True)]
    windows = [rate for start_s, pulse in pieces for rate in window_rates(pulse, FS_HZ, start_s)]
    if not windows:
        raise RecordingError(f"{path}: {chosen.name} finds a flat signal. Try another method.")

    video_s = duration_s(frame_times_s)
    measured_s = sum(len(stretch.traces) for stretch in stretches) / FS_HZ
    if video_s - measured_s > _NOTABLE_LOSS_S:
        warnings.append(
            f"Only {measured_s:.0f} s of {video_s:.0f} s are measured: in the rest the face is "
            "not found, or frames are black or missing."
        )
    quality = float(np.median([window.quality for window in windows]))
    doubts = _doubts(windows, quality)
    return Estimate(
        path=os.fspath(video),
        method=chosen.name,
        fps=true_fps,
        duration_s=video_s,
        hr_bpm=float(np.median([window.hr_bpm for window in windows])),
        quality=quality,
        reliable=not doubts,
        warnings=(*doubts, *warnings),
        times_s=np.concatenate([start + np.arange(len(pulse)) / FS_HZ for start, pulse in pieces]),
        pulse=np.concatenate(pulses),
        windows=tuple(windows),
    )


def check_options(method: str | None, fps: float | None) -> Method:
    if fps is not None and not MIN_FS_HZ <= fps <= MAX_FS_HZ:
        raise InputError(f"fps is {fps:g}. Give a frame rate from {MIN_FS_HZ:g} to {MAX_FS_HZ:g}.")
    return METHODS[method or "POS"]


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
