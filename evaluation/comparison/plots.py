"""Box plots, critical-difference diagrams, p-value heat maps and breakdowns."""

import matplotlib
import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from rppgkit.core.names import shortened
from rppgkit.evaluation.comparison import statistics
from rppgkit.evaluation.comparison.records import Level, Section
from rppgkit.evaluation.metrics import METRICS, heading
from rppgkit.evaluation.plots.scores import BLUE, GREY, RED, dotted_boxes, figure_files, style_axes

_LONGEST_NAME = 44
# Beyond this many, a heat map's cells have no room for their numbers.
_MOST_NUMBERED = 16


def draw_section(section: Section) -> dict[str, dict[str, bytes]]:
    """By kind, and then by the file's ending. A breakdown's kind is "by" and its condition."""
    if not section.units:
        return {}
    with matplotlib.rc_context({"text.parse_math": False}):  # a name may hold a $
        plots = {"boxes": _boxes(section)}
        if section.outcome and section.outcome.critical_difference is not None:
            plots["critical_difference"] = _critical_difference(section, section.outcome)
            plots["p_values"] = _heat_map(section, section.outcome)
        for condition, levels in section.breakdown.items():
            plots[f"by_{condition}"] = _breakdown(section, condition, levels)
        return {kind: figure_files("", figure) for kind, figure in plots.items()}


def _short(name: str) -> str:
    return shortened(name, _LONGEST_NAME)


def _names(section: Section) -> list[str]:
    return [_short(name) for name in section.methods]


def _axis_title(section: Section) -> str:
    metric = section.question.metric
    return (
        f"{heading(metric)}; {'higher' if METRICS[metric].higher_is_better else 'lower'} is better"
    )


def _boxes(section: Section) -> Figure:
    figure = Figure(figsize=(9, 1.1 + 0.4 * len(section.methods)), layout="constrained")
    axes = figure.subplots()
    dotted_boxes(axes, list(section.scores_NK.T), _names(section))
    style_axes(axes, _axis_title(section), "")
    return figure


def _critical_difference(section: Section, outcome: statistics.Outcome) -> Figure:
    """The best is on top, and a bar spans each group whose members cannot be told apart."""
    assert outcome.critical_difference is not None
    is_by_rank = outcome.test == statistics.FRIEDMAN
    levels = np.array([s.rank if is_by_rank else s.mean for s in section.standings])
    n_methods, critical = len(levels), outcome.critical_difference
    is_apart_KK = (abs(levels[:, None] - levels) >= critical) & (outcome.p < section.question.alpha)
    lasts = [int(np.flatnonzero(~row).max()) for row in is_apart_KK]
    groups = [(a, b) for a, b in enumerate(lasts) if b > max([a, *lasts[:a]])]

    figure = Figure(figsize=(9, 1.5 + 0.3 * (n_methods + 0.5 * len(groups))), layout="constrained")
    axes = figure.subplots()
    rows = 1 + 0.5 * len(groups) + np.arange(n_methods)
    reach = max(np.ptp(levels), critical)
    left, right = levels.min(), levels.min() + reach
    if is_by_rank:
        left, right = np.floor(left), np.ceil(right)
    limits = (left - 0.03 * reach, right + 0.03 * reach)
    axes.hlines(rows, limits[0], levels, color=GREY, linewidth=0.8)
    axes.vlines(levels, 0, rows, color=GREY, linewidth=0.8)
    axes.plot(levels, rows, "o", color=BLUE)
    for index, (first, last) in enumerate(groups):
        ends = np.sort(levels[[first, last]]) + np.array([-0.008, 0.008]) * reach
        axes.plot(ends, [0.5 + 0.5 * index] * 2, color=RED, linewidth=4, solid_capstyle="butt")
    bottom = rows[-1] + 1.3
    axes.plot([left, left + critical], [bottom] * 2, "|-", color="black", markersize=8)
    axes.text(left, bottom - 0.2, f"  critical difference {critical:.2f}", va="bottom", size=9)
    axes.set(xlim=limits, ylim=(bottom + 0.4, 0))
    axes.set_yticks(rows, [f"{n}  {v:.2f}" for n, v in zip(_names(section), levels, strict=True)])
    axes.tick_params(left=False)
    axes.xaxis.tick_top()
    axes.set_title(
        "Mean rank; 1 is best" if is_by_rank else f"Mean {_axis_title(section)}", size=10
    )
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    return figure


def _heat_map(section: Section, outcome: statistics.Outcome) -> Figure:
    names, alpha = _names(section), section.question.alpha
    p_KK = np.ma.masked_where(~np.tri(len(names), k=-1, dtype=bool), outcome.p_KK)[1:, :-1]
    margin = 0.075 * max(map(len, names))
    side = max(2.2, 0.55 * min(len(names), _MOST_NUMBERED))
    figure = Figure(figsize=(side + margin + 1.8, side + 0.7 * margin + 0.4), layout="constrained")
    axes = figure.subplots()
    bounds = [0, alpha / 50, alpha / 5, alpha, 1.001]
    colours = ListedColormap([BLUE, "#6fa3d2", "#c3daee", "#eeeeee"])
    cells = axes.pcolormesh(p_KK, cmap=colours, norm=BoundaryNorm(bounds, 4), edgecolors="white")
    for row, column in np.argwhere(~p_KK.mask) if len(names) <= _MOST_NUMBERED else ():
        p = p_KK[row, column]
        text, colour = (
            "<.001" if p < 0.001 else f"{p:.3f}".lstrip("0"),
            "white" if p < bounds[1] else "black",
        )
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=8, color=colour)
    middles = np.arange(len(names) - 1) + 0.5
    axes.set_xticks(middles, names[:-1], rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(middles, names[1:])
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    bar = figure.colorbar(cells, shrink=0.6, label=f"p by {statistics.POST_HOC[outcome.test]}")
    bar.set_ticks(bounds[1:-1], labels=[f"{bound:g}" for bound in bounds[1:-1]])
    return figure


def _breakdown(section: Section, condition: str, levels: list[Level]) -> Figure:
    places = np.arange(len(section.methods))
    figure = Figure(
        figsize=(9, max(1.1 + 0.4 * len(places), 0.25 * min(len(levels), 40) + 0.8)),
        layout="constrained",
    )
    axes = figure.subplots()
    offsets = np.linspace(-0.2, 0.2, len(levels))
    lines = [
        axes.plot(np.array(level.scores, float), places + offset, "osD^v<>PXph*"[at % 12])[0]
        for at, (level, offset) in enumerate(zip(levels, offsets, strict=True))
    ]
    axes.set_yticks(places, _names(section))
    axes.set(ylim=(len(places) - 0.5, -0.5))
    axes.hlines(places[1:] - 0.5, *axes.get_xlim(), color="#dddddd", linewidth=0.8)
    style_axes(axes, _axis_title(section), "")
    labels = [f"{_short(level.value)} (n = {level.recordings})" for level in levels]
    figure.legend(lines, labels, title=_short(condition), loc="outside right upper", frameon=False)
    return figure
