"""The scatter and Bland-Altman plots of all methods in one grid, and error against coverage."""

import math

import numpy as np

from rppgkit.core.names import file_safe, shortened
from rppgkit.evaluation.agreement import Agreement, shared_ranges
from rppgkit.evaluation.plots.panels import Panel, Range, Sheet
from rppgkit.evaluation.plots.scores import (
    BLUE,
    DOTS_PER_INCH,
    GREY,
    RED,
    encoded,
    figure_files,
    pdf,
    picture,
)

_MOST_COLUMNS = 4
# In inches: a cell of the grid, and the place and size of the plotting area in it.
_CELL, _CORNER, _SIDE = 3.0, (0.68, 0.52), (2.2, 2.0)
# A PDF with more dots than this in a plot is slow to open, so they go in as a picture.
_MOST_VECTOR_DOTS = 5000
_LONGEST_TITLE = 40


def agreement_files(agreements: list[Agreement]) -> dict[str, bytes]:
    """The grid, and each of its plots as a file of its own, which is cut from the grid."""
    n_bands = math.ceil(len(agreements) / _MOST_COLUMNS)
    n_rows, n_columns = 2 * n_bands, math.ceil(len(agreements) / n_bands)
    sheet = Sheet(_CELL * n_columns, _CELL * n_rows)
    ranges, cells = shared_ranges(agreements), {}
    kinds = (("scatter", _scatter, "rates"), ("bland_altman", _bland_altman, "errors"))
    for index, agreement in enumerate(agreements):
        for lower, (kind, draw, y_name) in enumerate(kinds):
            row, column = 2 * (index // n_columns) + lower, index % n_columns
            corner = (_CELL * column + _CORNER[0], _CELL * (n_rows - 1 - row) + _CORNER[1])
            panel = Panel(sheet, (*corner, *_SIDE), ranges["rates"], ranges[y_name])
            draw(panel, agreement, ranges["rates"])
            cells[f"{file_safe(agreement.method)}_{kind}.png"] = (column, row, column + 1, row + 1)
    figure = sheet.finished()
    grid, cell_px = picture(figure), round(_CELL * DOTS_PER_INCH)
    return {
        "agreement.png": encoded(grid),
        "agreement.pdf": pdf(figure),
        **{
            name: encoded(grid.crop((cell_px * np.array(edges)).tolist()))
            for name, edges in cells.items()
        },
    }


def _scatter(panel: Panel, agreement: Agreement, rates: Range) -> None:
    panel.draw_axes("Ground truth (bpm)", "Estimate (bpm)")
    panel.plot(rates, rates, color=GREY, linewidth=0.8)
    _dots(panel, agreement.label_bpm, agreement.estimate_bpm)
    _titles(panel, agreement.title, f"n = {len(agreement.label_bpm)}")


def _bland_altman(panel: Panel, agreement: Agreement, rates: Range) -> None:
    panel.draw_axes("Mean of the two (bpm)", "Estimate \N{MINUS SIGN} ground truth (bpm)")
    panel.plot(rates, [agreement.bias_bpm] * 2, color=GREY, linewidth=0.8)
    for limit in agreement.limits_bpm:
        panel.plot(rates, [limit] * 2, color=RED, linewidth=0.8, linestyle="--")
    _dots(panel, agreement.mean_bpm, agreement.error_bpm)
    _titles(panel, agreement.title, agreement.describe_bias())


def _dots(panel: Panel, x: np.ndarray, y: np.ndarray) -> None:
    alpha = float(np.clip(8 / np.sqrt(len(x)), 0.1, 0.7))
    look = {"color": BLUE, "alpha": alpha, "markersize": 5 if len(x) < 200 else 3, "mew": 0}
    panel.plot(x, y, linestyle="", marker="o", rasterized=len(x) > _MOST_VECTOR_DOTS, **look)


def _titles(panel: Panel, title: str, subtitle: str) -> None:
    panel.write_above(0.24, shortened(title, _LONGEST_TITLE), size=10)
    panel.write_above(0.07, subtitle, size=8, colour=GREY)


def coverage_files(agreements: list[Agreement]) -> dict[str, bytes]:
    height = max(3.6, 0.3 + 0.22 * len(agreements))
    sheet = Sheet(8, height)
    worst_bpm = max(max(float(a.coverage_N2[:, 1].max()) for a in agreements), 0.1)
    panel = Panel(sheet, (*_CORNER, 4.6, height - 0.7), (0, 102), (0, 1.05 * worst_bpm))
    panel.draw_axes("Windows kept, highest signal quality first (%)", "MAE of those windows (bpm)")
    for index, agreement in enumerate(agreements):
        look = {"color": f"C{index % 10}", "linestyle": ("-", "--", ":")[index // 10 % 3]}
        panel.plot(*agreement.coverage_N2.T, **look)
        if point := agreement.reliable_point:
            panel.plot([point[0]], [point[1]], marker="o", **look)
        y = height - 0.25 - 0.22 * index
        sheet.line([5.5, 5.8], [y, y], **look)
        sheet.write((5.9, y - 0.04), shortened(agreement.title, _LONGEST_TITLE), "left", room=2)
    return figure_files("error_against_coverage", sheet.finished())
