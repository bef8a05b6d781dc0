"""Small plots, drawn straight onto a figure, with all their text as one outline.

Every run ends with sixteen of them. With matplotlib's axes, texts and embedded fonts they would
take several times as long.
"""

from collections import defaultdict
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from rppgkit.evaluation.plots.fonts import families_for, spelled

Range = tuple[float, float]
Align = Literal["left", "centre", "right", "upwards"]
_TICK_INCHES, _POINTS_PER_INCH = 0.04, 72
_SHARE_BEFORE = {"left": 0.0, "centre": 0.5, "right": 1.0, "upwards": 0.5}


class Sheet:
    """Places are in inches from the lower left corner."""

    def __init__(self, width: float, height: float) -> None:
        self._figure = Figure(figsize=(width, height))
        self._outlines: dict[str, list[Path]] = defaultdict(list)

    def line(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self._figure.add_artist(Line2D(x, y, transform=self._figure.dpi_scale_trans, **style))

    def write(
        self,
        place: tuple[float, float],
        text: str,
        align: Align = "centre",
        size: float = 9,
        colour: str = "black",
        room: float = np.inf,
    ) -> None:
        """A text that is wider than `room` is made smaller."""
        outline_N2, codes = _outline(text)
        width = outline_N2[:, 0].max(initial=1e-9)
        points_N2 = (outline_N2 - (_SHARE_BEFORE[align] * width, 0)) * min(size, room / width)
        if align == "upwards":
            points_N2 = points_N2[:, ::-1] * (-1, 1)
        self._outlines[colour].append(Path(points_N2 + place, codes))

    def finished(self) -> Figure:
        for colour, outlines in self._outlines.items():
            look = {"color": colour, "linewidth": 0, "transform": self._figure.dpi_scale_trans}
            self._figure.add_artist(PathPatch(Path.make_compound_path(*outlines), **look))
        return self._figure


@lru_cache(256)
def _outline(text: str) -> tuple[np.ndarray, np.ndarray]:
    """In inches, at a size of one point."""
    font = FontProperties(family=families_for(text))
    points, codes = text_to_path.get_text_path(font, spelled(" ".join(text.split())))
    scale = text_to_path.FONT_SCALE * _POINTS_PER_INCH
    return np.reshape(points, (-1, 2)) / scale, np.array(codes, Path.code_type)


class Panel:
    """`box` is the plotting area's left, bottom, width and height in inches. Nothing is clipped."""

    def __init__(
        self, sheet: Sheet, box: tuple[float, float, float, float], x: Range, y: Range
    ) -> None:
        self._sheet, self._box, self._x, self._y = sheet, box, x, y

    def draw_axes(self, x_label: str, y_label: str) -> None:
        sheet, (left, bottom, width, height) = self._sheet, self._box
        corner = (left, bottom)
        strokes = [(corner, (left + width, bottom)), (corner, (left, bottom + height))]
        for tick in _ticks(self._x):
            x = float(self._inches(tick, 0)[0])
            strokes.append(((x, bottom), (x, bottom - _TICK_INCHES)))
            sheet.write((x, bottom - 0.19), _number(tick))
        for tick in _ticks(self._y):
            y = float(self._inches(0, tick)[1])
            strokes.append(((left, y), (left - _TICK_INCHES, y)))
            sheet.write((left - 0.07, y - 0.04), _number(tick), "right")
        points_N2 = np.array([point for ends in strokes for point in (*ends, (np.nan, np.nan))])
        sheet.line(*points_N2.T, color="black", linewidth=0.8)
        sheet.write((left + width / 2, bottom - 0.4), x_label)
        sheet.write((left - 0.47, bottom + height / 2), y_label, "upwards")

    def write_above(self, inches: float, text: str, size: float, colour: str = "black") -> None:
        left, bottom, width, height = self._box
        place = (left + width / 2, bottom + height + inches)
        self._sheet.write(place, text, size=size, colour=colour, room=width + 0.2)

    def plot(self, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self._sheet.line(*self._inches(x, y), **style)

    def _inches(self, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        left, bottom, width, height = self._box
        return (
            left + width * (np.asarray(x) - self._x[0]) / (self._x[1] - self._x[0]),
            bottom + height * (np.asarray(y) - self._y[0]) / (self._y[1] - self._y[0]),
        )


@lru_cache(16)
def _ticks(limits: Range) -> list[float]:
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(*limits)
    return [float(tick) for tick in ticks if limits[0] <= tick <= limits[1]]


def _number(tick: float) -> str:
    return f"{tick:zg}".replace("-", "\N{MINUS SIGN}")
