"""An estimate's waveform, rates and quality over time."""

from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rppgkit.estimation.page import LONGEST_STEP_S
from rppgkit.evaluation.plots.fonts import make_legible
from rppgkit.evaluation.plots.scores import BLUE, GREY, RED, style_axes

if TYPE_CHECKING:
    from rppgkit.estimation.result import Estimate

SIZE_INCHES = (10, 6.5)


def draw_estimate(result: "Estimate", figure: Figure) -> Figure:
    wave_axes, rate_axes, quality_axes = figure.subplots(3, sharex=True, height_ratios=(2, 2, 1))
    verdict = "" if result.reliable else " (not reliable)"
    by = f", by {result.method}" if result.method else ""
    name = Path(result.path).name.encode(errors="replace").decode()
    figure.suptitle(f"{name}: {result.describe_rate()}{by}{verdict}", parse_math=False)

    # A NaN lifts the pen where the face was gone.
    breaks = np.flatnonzero(np.diff(result.times_s) > LONGEST_STEP_S) + 1
    times_s, pulse = (np.insert(a, breaks, np.nan) for a in (result.times_s, result.pulse))
    wave_axes.plot(times_s, pulse, color=BLUE, linewidth=0.9)
    if len(beats_s := result.beat_times_s):
        levels = np.interp(beats_s, result.times_s, result.pulse)
        wave_axes.plot(beats_s, levels, ".", color=RED, markersize=4, label="beat")
    style_axes(wave_axes, "", "BVP (z-score)")
    _draw_rates(result, rate_axes, quality_axes)
    for index, gap_s in enumerate(result.gaps_s):
        for axes in figure.axes:
            label = "not measured" if axes is wave_axes and not index else None
            axes.axvspan(*gap_s, color=GREY, alpha=0.15, linewidth=0, label=label)
    figure.legend(loc="outside lower center", ncols=6, frameon=False)
    make_legible(figure)
    return figure


def _draw_rates(result: "Estimate", rate_axes: Axes, quality_axes: Axes) -> None:
    start_s, end_s, hr_bpm, _, quality, reliable, low_bpm, high_bpm = np.array(
        [astuple(window) for window in result.windows]
    ).T
    middle_s = (start_s + end_s) / 2
    rate_axes.axhline(result.hr_bpm, color=GREY, linewidth=1, label="median")
    rate_axes.vlines(middle_s, low_bpm, high_bpm, color=BLUE, alpha=0.3, label="90% interval")
    for shown, fill, label in (
        (reliable > 0, BLUE, "reliable"),
        (reliable == 0, "white", "not reliable"),
    ):
        if shown.any():
            style: dict = {"color": BLUE, "mfc": fill, "markersize": 5}
            rate_axes.plot(middle_s[shown], hr_bpm[shown], "o", label=label, **style)
            quality_axes.plot(middle_s[shown], quality[shown], "o", **style)
    rate_axes.set(xlim=(0, result.duration_s), ylim=(low_bpm.min() - 5, high_bpm.max() + 5))
    quality_axes.set(ylim=(0, 1.1))
    style_axes(rate_axes, "", "Heart rate (bpm)")
    style_axes(quality_axes, "Time (s)", "Signal quality")
