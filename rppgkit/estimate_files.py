"""What `estimate --out` writes for a video: its waveform, its rates and a plot of both."""

from dataclasses import astuple, fields
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from evaluation.plots import BLUE, GREY, png, style_axes
from evaluation.tables import csv_bytes
from rppg_core.files import write_files
from rppg_core.quality import RELIABLE_QUALITY, WindowRate
from rppgkit.estimation import Estimate

_PEN_LIFT_S = 0.25


def write_estimate(result: Estimate, folder: Path, stem: str) -> list[Path]:
    waveform = np.column_stack([result.times_s, result.pulse]).round(5).tolist()
    rates = np.round([astuple(window) for window in result.windows], 3).tolist()
    contents = {
        folder / f"{stem}_waveform.csv": csv_bytes(["time_s", "pulse"], waveform),
        folder / f"{stem}_rates.csv": csv_bytes([f.name for f in fields(WindowRate)], rates),
        folder / f"{stem}.png": _plot(result),
    }
    write_files(contents)
    return list(contents)


def _plot(result: Estimate) -> bytes:
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    wave_axes, rate_axes = figure.subplots(2, sharex=True)
    verdict = "" if result.reliable else " (not reliable)"
    name = Path(result.path).name.encode(errors="replace").decode()
    figure.suptitle(
        f"{name}: {result.hr_bpm:.1f} bpm by {result.method}{verdict}", parse_math=False
    )

    # A NaN lifts the pen where the face was gone.
    breaks = np.flatnonzero(np.diff(result.times_s) > _PEN_LIFT_S) + 1
    times_s, pulse = (np.insert(a, breaks, np.nan) for a in (result.times_s, result.pulse))
    wave_axes.plot(times_s, pulse, color=BLUE, linewidth=0.9)
    style_axes(wave_axes, "", "Pulse (standard deviations)")

    start_s, end_s, hr_bpm, quality = np.array([astuple(window) for window in result.windows]).T
    middle_s, is_clear = (start_s + end_s) / 2, quality >= RELIABLE_QUALITY
    rate_axes.axhline(result.hr_bpm, color=GREY, linewidth=1, label="median")
    for shown, fill, label in (
        (is_clear, BLUE, "clear window"),
        (~is_clear, "none", "noisy window"),
    ):
        if shown.any():
            rate_axes.plot(middle_s[shown], hr_bpm[shown], "o", color=BLUE, mfc=fill, label=label)
    rate_axes.set(xlim=(0, result.duration_s), ylim=(hr_bpm.min() - 10, hr_bpm.max() + 10))
    rate_axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    style_axes(rate_axes, "Time (s)", "Heart rate (bpm)")
    return png(figure)
