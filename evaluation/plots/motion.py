"""How much the recordings of each dataset move."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from rppgkit.evaluation.plots.scores import dotted_boxes, figure_files, style_axes

TITLES = {
    "yaw_sd_deg": "Yaw, sd (°)",
    "pitch_sd_deg": "Pitch, sd (°)",
    "roll_sd_deg": "Roll, sd (°)",
    "turning_deg_per_s": "Turning (°/s)",
    "facial_movement_percent": "Facial movement (%)",
    "action_unit_sd": "Action units, sd",
}


def compare_motion(rows: Sequence[Mapping[str, Any]]) -> dict[str, bytes]:
    """A panel for each measure, and in it a dot for each recording."""
    datasets = list(dict.fromkeys(row["dataset"] for row in rows))
    measures = [name for name in TITLES if any(row[name] is not None for row in rows)]
    n_rows = -(-len(measures) // 3)
    with matplotlib.rc_context({"text.parse_math": False}):  # a name may hold a $
        figure = Figure(figsize=(11, n_rows * (1 + 0.45 * len(datasets))), layout="constrained")
        for index, name in enumerate(measures):
            axes = figure.add_subplot(n_rows, 3, index + 1)
            values = [
                np.array([r[name] for r in rows if r["dataset"] == d and r[name] is not None])
                for d in datasets
            ]
            dotted_boxes(axes, values, [dataset[-40:] * (index % 3 == 0) for dataset in datasets])
            axes.set_xlim(left=0)
            style_axes(axes, TITLES[name], "")
        return figure_files("motion", figure)
