"""The style that all plots of scores share, and the files that a figure is saved as."""

import io
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from rppgkit.evaluation.plots.fonts import make_legible

BLUE, RED, GREY = "#1f5f9e", "#b3382c", "#666666"
DOTS_PER_INCH = 100


def picture(figure: Figure) -> Image.Image:
    make_legible(figure)
    figure.set_dpi(DOTS_PER_INCH)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def encoded(image: Image.Image) -> bytes:
    content = io.BytesIO()
    image.save(content, format="png", compress_level=1)
    return content.getvalue()


def png(figure: Figure) -> bytes:
    return encoded(picture(figure))


def pdf(figure: Figure) -> bytes:
    """Without a date, so that the same figure gives the same bytes."""
    content = io.BytesIO()
    make_legible(figure)
    with matplotlib.rc_context({"pdf.compression": 2}):
        figure.savefig(content, format="pdf", dpi=300, metadata={"CreationDate": None})
    return content.getvalue()


def figure_files(stem: str, figure: Figure) -> dict[str, bytes]:
    drawn = png(figure)
    figure.set_layout_engine(None)  # it is laid out now, which takes as long as drawing it
    return {f"{stem}.png": drawn, f"{stem}.pdf": pdf(figure)}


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
