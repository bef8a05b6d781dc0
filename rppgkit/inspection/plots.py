"""The pictures of an inspection."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rppgkit.evaluation.plots.scores import BLUE, GREY, RED, figure_files, png, style_axes
from rppgkit.inspection.recordings import Sample, Section

_ROWS_A_SHEET = 12
_ROW_INCHES, _TOP_INCHES, _BOTTOM_INCHES = 1.05, 0.4, 0.45
_SHOWN_S = 10.0
_BIN_BPM = 5


def rate_histogram(sections: Sequence[Section]) -> dict[str, bytes]:
    shown = [section for section in sections if section.rates_bpm]
    bins = np.concatenate([section.rates_bpm for section in shown]) // _BIN_BPM
    edges_bpm = np.arange(bins.min() - 1, bins.max() + 3) * _BIN_BPM
    figure = Figure(figsize=(4.8, 3.4), layout="constrained")
    axes = figure.subplots()
    rates, names = [s.rates_bpm for s in shown], [section.name for section in shown]
    axes.hist(rates, edges_bpm.tolist(), stacked=True, label=names, edgecolor="white")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    if len(shown) > 1:
        axes.legend(frameon=False)
    style_axes(axes, "Median heart rate of the ground truth (bpm)", "Recordings")
    return figure_files("rates", figure)


def contact_sheets(sections: Sequence[Section]) -> Iterator[bytes]:
    for section in sections:
        for first in range(0, len(section.samples), _ROWS_A_SHEET):
            samples = section.samples[first : first + _ROWS_A_SHEET]
            yield _sheet(samples, f"{section.name}: {section.dataset}")


def _sheet(samples: Sequence[Sample], title: str) -> bytes:
    height = _TOP_INCHES + _ROW_INCHES * len(samples) + _BOTTOM_INCHES
    figure = Figure(figsize=(10.4, height))
    top = 1 - 0.25 / height
    figure.text(0.01, top, title, weight="bold", parse_math=False)
    figure.text(0.76, top, "ground truth", color=RED)
    figure.text(0.86, top, "BVP from the video", color=BLUE)
    for row, sample in enumerate(reversed(samples)):
        bottom, tall = (_BOTTOM_INCHES + row * _ROW_INCHES) / height, 0.78 / height
        name = sample.findings.recording.encode(errors="replace").decode()
        figure.text(0.01, bottom + tall + 0.05 / height, name, size=9, parse_math=False)
        _draw_crops(figure.add_axes((0.01, bottom, 0.31, tall), anchor="W"), sample)
        axes = figure.add_axes((0.34, bottom, 0.65, tall))
        _draw_waves(axes, sample)
        if row:
            axes.set_xticks([])
        else:
            axes.set_xlabel("Time in the middle part of each recording (s)", size=9, labelpad=1)
    return png(figure)


def _draw_crops(axes: Axes, sample: Sample) -> None:
    axes.set_axis_off()
    if sample.thumbnails:
        axes.imshow(np.hstack(sample.thumbnails))
    else:
        axes.text(0, 0.5, "The dataset's terms forbid showing this face.", size=9, color=GREY)


def _draw_waves(axes: Axes, sample: Sample) -> None:
    start = max(0, round((sample.findings.duration_s - _SHOWN_S) / 2 * sample.fs_hz))
    for wave, colour in ((sample.pulse, BLUE), (sample.label, RED)):
        if wave is not None:
            part = wave[start:][: round(_SHOWN_S * sample.fs_hz)]
            axes.plot(np.arange(len(part)) / sample.fs_hz, part / (part.std() or 1), colour, lw=1)
    axes.set(xlim=(0, _SHOWN_S), ylim=(-3.2, 3.2), yticks=[])
    axes.spines[["top", "right", "left"]].set_visible(False)
