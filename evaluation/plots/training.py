"""The loss and the learning rate over a training run."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rppgkit.core.training_history import History
from rppgkit.evaluation.plots.scores import BLUE, RED, figure_files, style_axes


def draw_training(history: History) -> dict[str, bytes]:
    """Both plots, by file name."""
    epochs = np.arange(1, len(history.losses) + 1) / history.steps_per_epoch
    ends = np.arange(1, len(history.epoch_losses) + 1)

    loss_figure, axes = _figure("Loss")
    axes.plot(epochs, history.losses, color=BLUE, alpha=0.25, linewidth=1, label="each batch")
    lines = [
        *axes.lines,
        *axes.plot(ends, history.epoch_losses, ".-", color=BLUE, label="training"),
    ]
    if history.validation:
        is_loss = history.criterion == "loss"
        side = axes if is_loss else axes.twinx()
        if not is_loss:
            side.set_ylabel(f"Validation {history.criterion}", color=RED)
        lines += side.plot(ends, history.validation, ".-", color=RED, label="validation")
        best = history.chosen_epoch
        lines += side.plot(
            best + 1,
            history.validation[best],
            "o",
            color=RED,
            mfc="none",
            ms=10,
            label="tested epoch",
        )
    loss_figure.legend(
        handles=lines, loc="outside upper center", ncols=4, frameon=False, fontsize=8
    )

    rate_figure, axes = _figure("Learning rate")
    axes.plot(epochs, history.learning_rates, color=BLUE)
    axes.set_ylim(bottom=0)
    return {
        **figure_files("training_loss", loss_figure),
        **figure_files("training_learning_rate", rate_figure),
    }


def _figure(y_label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.8, 3.6), layout="constrained")
    axes = figure.subplots()
    style_axes(axes, "Epoch", y_label)
    return figure, axes
