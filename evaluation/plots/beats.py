"""Each method's beats laid over each other, beside those of the label."""

from collections.abc import Sequence

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from rppgkit.core.names import shortened
from rppgkit.core.predictions import Prediction
from rppgkit.core.signals.filters import summed
from rppgkit.core.signals.heartbeat import heartbeat_of
from rppgkit.core.signals.quality import in_band, widely_filtered
from rppgkit.evaluation.plots.scores import BLUE, GREY, figure_files, style_axes
from rppgkit.evaluation.results import Evaluation

_PHASES = np.linspace(0, 1, 41)
_MOST_DRAWN, _COLUMNS = 40, 3


def overlaid_beats(evaluation: Evaluation, predictions: Sequence[Prediction]) -> dict[str, bytes]:
    """By file name. Each method has a panel, of its recording with the median SMM_P."""
    chosen = []
    for result in evaluation.results:
        windows = [w for w in evaluation.scored_windows(result) if np.isfinite(w.smm_p)]
        if windows:
            usual = sorted(windows, key=lambda window: window.smm_p)[len(windows) // 2]
            names = (usual.method, usual.dataset, usual.recording)
            chosen.append(
                next(p for p in predictions if (p.method, p.dataset, p.recording) == names)
            )
    if not chosen:
        return {}
    n_rows = -(-len(chosen) // _COLUMNS)
    figure = Figure(figsize=(3.4 * min(len(chosen), _COLUMNS), 2.7 * n_rows))
    grid = figure.add_gridspec(
        n_rows,
        min(len(chosen), _COLUMNS),
        left=0.55 / figure.get_figwidth(),
        right=0.96,
        top=1 - 0.12 / n_rows,
        bottom=0.18 / n_rows,
        hspace=0.5,
        wspace=0.25,
    )
    for index, prediction in enumerate(chosen):
        _draw(figure.add_subplot(grid[divmod(index, _COLUMNS)]), prediction)
    return figure_files("overlaid_beats", figure)


def _draw(axes: Axes, prediction: Prediction) -> None:
    """Both waves are cut at the label's troughs, so a lag between them shows."""
    fs_hz, n_samples = prediction.fs_hz, min(len(prediction.pulse), len(prediction.label))
    pulse, label = (
        summed(wave[:n_samples], prediction.is_derivative) for wave in prediction.upright
    )
    period = 60 * fs_hz / np.median(heartbeat_of(label, fs_hz).rates_bpm)
    troughs = scipy.signal.find_peaks(-in_band(label, fs_hz), distance=max(1, 0.7 * period))[0]
    places_NL = troughs[:-1, None] + np.diff(troughs)[:, None] * _PHASES
    for wave, colour, name in (
        ((label, GREY, "ground truth"), (pulse, BLUE, "BVP")) if len(places_NL) else ()
    ):
        wide = widely_filtered(wave, fs_hz)
        beats_NL = np.interp(places_NL, np.arange(n_samples), wide / (wide.std() or 1))
        lines = [np.column_stack([_PHASES, beat]) for beat in beats_NL[:_MOST_DRAWN]]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.6, alpha=0.2))
        axes.plot(_PHASES, beats_NL.mean(axis=0), color=colour, linewidth=2.2, label=name)
        axes.legend(frameon=False, fontsize=8, loc="upper right")
    axes.set(xlim=(0, 1), ylim=(-3, 3), xticks=(0, 0.5, 1), yticks=(-2, 0, 2))
    axes.set_title(
        shortened(f"{prediction.method}: {prediction.recording}", 36), size=10, parse_math=False
    )
    style_axes(axes, "Fraction of the beat", "z-score")
