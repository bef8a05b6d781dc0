"""Telling real faces from fakes by their patches' pulses, after Boccignone et al. 2022."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rppgkit.core.errors import InputError
from rppgkit.core.files.writing import check_format
from rppgkit.evaluation.plots.scores import BLUE, GREY, RED, figure_files, style_axes
from rppgkit.studies.deepfake_verdicts import Conditions, GenuineVideo

FORMAT_VERSION = 1
FEATURES = ("fractal_dimension", "mad_bpm")
MOST_FOLDS = 10


def katz_dimension(waves: np.ndarray) -> np.ndarray:
    """Along the last axis: 1 for a straight line, and more for a rougher wave. NaN if flat."""
    mean_step = abs(np.diff(waves)).mean(axis=-1)
    reach = abs(waves - waves[..., :1]).max(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log10(waves.shape[-1] - 1) / np.log10(reach / mean_step)


@dataclass(frozen=True)
class Classifier:
    """A line in the plane of `FEATURES`. `accuracies` are those of its cross-validation's folds.

    `genuine` has the genuine videos that it was fitted on. The first release did not keep them.
    """

    weights: tuple[float, ...]
    bias: float
    accuracies: tuple[float, ...]
    genuine: tuple[GenuineVideo, ...] = ()

    @classmethod
    def fitted(cls, features_N2: np.ndarray, is_fake: np.ndarray) -> "Classifier":
        from sklearn.model_selection import StratifiedKFold, cross_val_score
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler
        from sklearn.svm import SVC

        scaler, machine = StandardScaler(), SVC(kernel="linear", class_weight="balanced")
        pipeline = make_pipeline(scaler, machine)
        n_folds = int(min(MOST_FOLDS, is_fake.sum(), (~is_fake).sum()))
        folds = StratifiedKFold(n_folds, shuffle=True, random_state=0)
        accuracies = cross_val_score(
            pipeline, features_N2, is_fake, cv=folds, scoring="balanced_accuracy"
        )
        pipeline.fit(features_N2, is_fake)
        weights = machine.coef_[0] / scaler.scale_
        bias = float(machine.intercept_[0] - weights @ scaler.mean_)
        return cls(tuple(weights.tolist()), bias, tuple(accuracies.tolist()))

    @classmethod
    def read(cls, path: Path) -> "Classifier":
        try:
            content = json.loads(path.read_bytes())
            check_format(path, content["format"], FORMAT_VERSION)
            found = cls(
                tuple(map(float, content["weights"])),
                float(content["bias"]),
                tuple(content["accuracies"]),
                tuple(map(_read_genuine, content.get("genuine", ()))),
            )
            if not np.isfinite(found.scores(np.ones(len(FEATURES)))):
                raise ValueError("its numbers are not finite")
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = getattr(error, "strerror", None) or "it holds something else"
            raise InputError(
                f"{path}: it is no model of 'rppgkit deepfake' ({cause}). Give the model.json "
                "that a run with --real and --fake wrote."
            ) from error
        return found

    def to_json(self) -> bytes:
        genuine = [{**v.conditions._asdict(), "looks_fake": v.looks_fake} for v in self.genuine]
        content = {"format": FORMAT_VERSION, "features": FEATURES, **vars(self), "genuine": genuine}
        return json.dumps(content, indent=2).encode()

    def scores(self, features_N2: np.ndarray) -> np.ndarray:
        """Above 0 is fake. From -1 to 1 is the margin, where the training videos mix."""
        return features_N2 @ self.weights + self.bias


def _read_genuine(entry: dict[str, Any]) -> GenuineVideo:
    conditions = Conditions(*(float(entry[name]) for name in Conditions._fields))
    if not (np.isfinite(conditions).all() and isinstance(entry["looks_fake"], bool)):
        raise ValueError("a genuine video's record is damaged")
    return GenuineVideo(conditions, entry["looks_fake"])


def scatter_plot(
    features_N2: np.ndarray, is_fake: np.ndarray, is_undecided: np.ndarray, classifier: Classifier
) -> dict[str, bytes]:
    figure = Figure(figsize=(6.4, 4.8), layout="constrained")
    axes = figure.subplots()
    for name, own, style, colour in (("real", ~is_fake, "o", BLUE), ("fake", is_fake, "^", RED)):
        axes.plot(
            *features_N2[own].T, style, color=colour, alpha=0.7, label=f"{name} ({own.sum()})"
        )
    if is_undecided.any():
        label = f"cannot tell ({is_undecided.sum()})"
        axes.plot(*features_N2[is_undecided].T, "o", ms=12, mfc="none", color=GREY, label=label)
    grid = np.meshgrid(np.linspace(*axes.get_xlim()), np.linspace(*axes.get_ylim()))
    sides = classifier.scores(np.dstack(grid))
    axes.contourf(*grid, sides, [-np.inf, 0, np.inf], colors=[BLUE, RED], alpha=0.08)
    if sides.min() < 0 < sides.max():
        axes.contour(*grid, sides, [0], colors=GREY, linewidths=1)
    style_axes(
        axes, "Katz fractal dimension of the patches' pulses", "Mean MAD of their rates (bpm)"
    )
    axes.legend(frameon=False)
    return figure_files("scatter", figure)
