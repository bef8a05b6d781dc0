"""Plots of estimated against labelled rates, and the style that all plots share."""

import io
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rppgkit.evaluation.metrics import rates_bpm
from rppgkit.evaluation.scoring.coverage import error_against_coverage
from rppgkit.evaluation.scoring.windows import WindowScore

BLUE, RED, GREY = "#1f5f9e", "#b3382c", "#666666"
_AGREEMENT_SDS = 1.96


def png(figure: Figure) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in another script
        figure.savefig(content, format="png", dpi=100, pil_kwargs={"compress_level": 3})
    return content.getvalue()


def style_axes(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)


def dotted_boxes(axes: Axes, groups: Sequence[np.ndarray], names: Sequence[str]) -> None:
    """A box for each group, from the top down, under a dot for each of its values."""
    places, random = np.arange(len(groups)), np.random.default_rng(0)
    line = {"color": RED, "linewidth": 2}
    axes.boxplot(
        groups,
        positions=places,
        widths=0.6,
        orientation="horizontal",
        showfliers=False,
        medianprops=line,
    )
    for place, values in zip(places, groups, strict=True):
        alpha = float(np.clip(4 / np.sqrt(len(values) or 1), 0.1, 0.6))
        rows = place + random.uniform(-0.22, 0.22, len(values))
        axes.plot(values, rows, "o", color=BLUE, alpha=alpha, markersize=4, mew=0)
    axes.set_yticks(places, names)
    axes.invert_yaxis()


class AgreementPlots:
    """Draws scatter and Bland-Altman plots on one reused figure, the costly part to build."""

    def __init__(self) -> None:
        self._figure = Figure(figsize=(4.8, 4.4))
        self._axes = self._figure.add_axes((0.15, 0.12, 0.81, 0.73))
        for axis in (self._axes.xaxis, self._axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        # Fixed places spare matplotlib from measuring the ticks to find room.
        self._axes.xaxis.set_label_coords(0.5, -0.09)
        self._axes.yaxis.set_label_coords(-0.12, 0.5)
        self._title = self._figure.text(0.555, 0.94, "", ha="center", size=12, parse_math=False)
        self._subtitle = self._figure.text(0.555, 0.885, "", ha="center", size=9, color=GREY)

    def scatter(self, windows: Sequence[WindowScore], title: str) -> bytes:
        label, estimate = rates_bpm(windows)
        limits = _padded(np.concatenate([label, estimate]))
        self._axes.plot(limits, limits, color=GREY, linewidth=1)
        self._axes.set(xlim=limits, ylim=limits)
        style_axes(self._axes, "Reference rate (bpm)", "Estimated rate (bpm)")
        return self._draw(label, estimate, title, f"n = {len(label)}; the line is equality")

    def bland_altman(self, windows: Sequence[WindowScore], title: str) -> bytes:
        label, estimate = rates_bpm(windows)
        mean, error = (label + estimate) / 2, estimate - label
        bias = error.mean()
        self._axes.axhline(bias, color=GREY, linewidth=1)
        subtitle, limits = f"bias {bias:.2f} bpm", []
        if len(error) > 1:
            limits = [bias + side * _AGREEMENT_SDS * error.std(ddof=1) for side in (-1, 1)]
            subtitle += f"; 95% limits of agreement {limits[0]:.2f} to {limits[1]:.2f}"
        for limit in limits:
            self._axes.axhline(limit, color=RED, linewidth=1, linestyle="--")
        self._axes.set(xlim=_padded(mean), ylim=_padded(np.array([*error, *limits])))
        style_axes(self._axes, "Mean of the two rates (bpm)", "Estimate minus reference (bpm)")
        return self._draw(mean, error, title, subtitle)

    def _draw(self, x: np.ndarray, y: np.ndarray, title: str, subtitle: str) -> bytes:
        self._axes.plot(x, y, "o", color=BLUE, alpha=0.6, markersize=5, markeredgewidth=0)
        self._title.set_text(title)
        self._subtitle.set_text(subtitle)
        content = png(self._figure)
        for line in list(self._axes.lines):
            line.remove()
        return content


def coverage_plot(windows_by_title: Mapping[str, Sequence[WindowScore]]) -> bytes:
    figure = Figure(figsize=(8, 4.4))
    axes = figure.add_axes((0.09, 0.13, 0.63, 0.82))
    lines = []
    for index, windows in enumerate(windows_by_title.values()):
        shares, errors_bpm = error_against_coverage(windows)
        n_reliable = sum(window.reliable for window in windows)
        style = ("-", "--", ":")[index // 10 % 3]
        marked = [n_reliable - 1] if n_reliable else []
        lines += axes.plot(100 * shares, errors_bpm, linestyle=style, marker="o", markevery=marked)
    axes.set(xlim=(0, 102), ylim=(0, None))
    style_axes(axes, "Windows kept, the clearest first (%)", "MAE of those kept (bpm)")
    legend = figure.legend(lines, windows_by_title, loc="center right", frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return png(figure)


def _padded(values: np.ndarray) -> tuple[float, float]:
    margin = max(0.08 * np.ptp(values), 2.0)
    return values.min() - margin, values.max() + margin
