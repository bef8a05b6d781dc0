"""What `estimate --out` writes for a video: its waveform, its rates, its beats and a plot."""

from dataclasses import astuple, fields
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rppgkit.core.files.output_folder import OutputFolder
from rppgkit.core.files.table_writer import csv_bytes
from rppgkit.core.files.writing import write_files
from rppgkit.estimation.result import Estimate, WindowRate
from rppgkit.evaluation.plots.scores import BLUE, GREY, RED, png, style_axes

_ENDINGS = ("_waveform.csv", "_rates.csv", "_beats.csv", ".png")
_PEN_LIFT_S = 0.25


def claim_estimates(folder: Path, stems: list[str]) -> None:
    OutputFolder(folder, "estimate").claim(stem + ending for stem in stems for ending in _ENDINGS)


def write_estimate(result: Estimate, folder: Path, stem: str) -> list[Path]:
    waveform = np.column_stack([result.times_s, result.pulse]).round(5).tolist()
    beats = np.column_stack([result.beat_times_s.round(4), result.intervals_ms.round(1)]).tolist()
    rates = ([*np.round(astuple(w)[:-1], 3).tolist(), w.reliable] for w in result.windows)
    files = (
        csv_bytes(["time_s", "pulse"], waveform),
        csv_bytes([f.name for f in fields(WindowRate)], rates),
        csv_bytes(["time_s", "interval_ms"], beats),
        _plot(result),
    )
    contents = {stem + ending: file for ending, file in zip(_ENDINGS, files, strict=True)}
    write_files(OutputFolder(folder, "estimate").listed(contents))
    return [folder / name for name in contents]


def _plot(result: Estimate) -> bytes:
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    wave_axes, rate_axes, quality_axes = figure.subplots(3, sharex=True, height_ratios=(2, 2, 1))
    verdict = "" if result.reliable else " (not reliable)"
    name = Path(result.path).name.encode(errors="replace").decode()
    figure.suptitle(
        f"{name}: {result.hr_bpm:.1f} bpm by {result.method}{verdict}", parse_math=False
    )

    # A NaN lifts the pen where the face was gone.
    breaks = np.flatnonzero(np.diff(result.times_s) > _PEN_LIFT_S) + 1
    times_s, pulse = (np.insert(a, breaks, np.nan) for a in (result.times_s, result.pulse))
    wave_axes.plot(times_s, pulse, color=BLUE, linewidth=0.9)
    if len(beats_s := result.beat_times_s):
        levels = np.interp(beats_s, result.times_s, result.pulse)
        wave_axes.plot(beats_s, levels, ".", color=RED, markersize=4, label="beat")
    style_axes(wave_axes, "", "Pulse (standard deviations)")
    _draw_rates(result, rate_axes, quality_axes)
    for index, gap_s in enumerate(result.gaps_s):
        for axes in figure.axes:
            label = "not measured" if axes is wave_axes and not index else None
            axes.axvspan(*gap_s, color=GREY, alpha=0.15, linewidth=0, label=label)
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    return png(figure)


def _draw_rates(result: Estimate, rate_axes: Axes, quality_axes: Axes) -> None:
    start_s, end_s, hr_bpm, mad_bpm, quality, reliable = np.array(
        [astuple(window) for window in result.windows]
    ).T
    middle_s = (start_s + end_s) / 2
    rate_axes.axhline(result.hr_bpm, color=GREY, linewidth=1, label="median")
    if result.mad_bpm is not None:
        spread = (hr_bpm - mad_bpm, hr_bpm + mad_bpm)
        rate_axes.vlines(middle_s, *spread, color=BLUE, alpha=0.3, label="MAD of the patches")
    for shown, fill, label in (
        (reliable > 0, BLUE, "reliable"),
        (reliable == 0, "white", "in doubt"),
    ):
        if shown.any():
            style: dict = {"color": BLUE, "mfc": fill, "markersize": 5}
            rate_axes.plot(middle_s[shown], hr_bpm[shown], "o", label=label, **style)
            quality_axes.plot(middle_s[shown], quality[shown], "o", **style)
    rate_axes.set(xlim=(0, result.duration_s), ylim=(hr_bpm.min() - 10, hr_bpm.max() + 10))
    quality_axes.set(ylim=(0, 1.1))
    style_axes(rate_axes, "", "Heart rate (bpm)")
    style_axes(quality_axes, "Time (s)", "Quality")
