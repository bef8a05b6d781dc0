"""Matching each pulse from video with the contact recording that was made at the same time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rppgkit.core.predictions import Prediction
from rppgkit.core.signals.filters import summed
from rppgkit.evaluation.plots.scores import GREY, figure_files, style_axes
from rppgkit.evaluation.protocols import Protocol


@dataclass(frozen=True)
class Ranking:
    """`likeness_NN` has a row for each recording's pulse, and a column for each one's label."""

    method: str
    recordings: list[str]
    likeness_NN: np.ndarray

    @property
    def ranks(self) -> np.ndarray:
        """The place of each pulse's own label. A tie counts against it."""
        return (self.likeness_NN >= self.likeness_NN.diagonal()[:, None] - 1e-12).sum(axis=1)

    @property
    def accuracies(self) -> np.ndarray:
        """The share of pulses whose own label is among the first k, for k from 1."""
        return (self.ranks <= np.arange(1, len(self.ranks) + 1)[:, None]).mean(axis=1)


def rank_recordings(predictions: Sequence[Prediction], protocol: Protocol, lag_s: float) -> Ranking:
    """By Pearson's r or, with `lag_s`, by the largest |r| within that lag.

    All waves are cut to the shortest, or a recording's length would give it away.
    """
    fs_hz = predictions[0].fs_hz
    n_samples = min(len(wave) for p in predictions for wave in (p.pulse, p.label))
    pulses_NT, labels_NT = (
        protocol.filtered(
            np.array([summed(p.upright[side][:n_samples], p.is_derivative) for p in predictions]),
            fs_hz,
        )
        for side in (0, 1)
    )
    reach = min(round(lag_s * fs_hz), n_samples // 2)
    likeness_LNN = np.array(
        [
            _unit(pulses_NT[:, max(lag, 0) : n_samples + min(lag, 0)])
            @ _unit(labels_NT[:, max(-lag, 0) : n_samples - max(lag, 0)]).T
            for lag in range(-reach, reach + 1)
        ]
    )
    likeness_NN = abs(likeness_LNN).max(axis=0) if lag_s else likeness_LNN[0]
    return Ranking(predictions[0].method, [p.recording for p in predictions], likeness_NN)


def _unit(waves_NT: np.ndarray) -> np.ndarray:
    centred_NT = waves_NT - waves_NT.mean(axis=1, keepdims=True)
    return centred_NT / np.linalg.norm(centred_NT, axis=1, keepdims=True).clip(1e-30)


def rank_curves(rankings: Sequence[Ranking]) -> dict[str, bytes]:
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes = figure.subplots()
    count = max(len(ranking.recordings) for ranking in rankings)
    lines = [axes.plot(np.arange(len(r.ranks)) + 1, 100 * r.accuracies, ".-")[0] for r in rankings]
    lines += axes.plot([1, count], [100 / count, 100], color=GREY, linestyle="--")
    axes.set(ylim=(0, 103))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    style_axes(axes, "Rank k", "Own recording among the first k (%)")
    names = [*(ranking.method for ranking in rankings), "chance"]
    for text in figure.legend(lines, names, loc="outside right center", frameon=False).get_texts():
        text.set_parse_math(False)
    return figure_files("rank_accuracy", figure)
