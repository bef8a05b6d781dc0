"""Fitting and using the classifier of real and fake face videos."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rppgkit.core.errors import InputError, RecordingError, log
from rppgkit.core.files.output_folder import OutputFolder
from rppgkit.core.files.table_writer import csv_bytes
from rppgkit.core.names import counted
from rppgkit.core.progress import progress_bar
from rppgkit.dataset.video.container import videos_in
from rppgkit.dataset.workers import run_in_workers, worker_count
from rppgkit.estimation.meter import Meter
from rppgkit.estimation.options import Options
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.evaluation.scoring.heart_rates import read_wave, sliding_windows
from rppgkit.studies.deepfake_classifier import (
    FEATURES,
    MOST_FOLDS,
    Classifier,
    katz_dimension,
    scatter_plot,
)

Pathlike = str | os.PathLike[str]

_OPTIONS = Options(roi="patches", pre_filters="butterworth", protocol="pyvhr")
_FILES = ("model.json", "videos.csv", "scatter.png")
_COLUMNS = ("path", "class", *FEATURES, "score", "verdict", "error")


@dataclass(frozen=True)
class FakeDetection:
    """`videos` has a row for each: its features, `score` and `verdict`, or else its `error`."""

    classifier: Classifier
    videos: list[dict[str, Any]]


def fit_deepfake(
    real: Pathlike, fake: Pathlike, *, out: Pathlike | None = None, progress: bool = True
) -> FakeDetection:
    """Cross-validate and fit a linear SVM that tells real faces from fakes by their pulse.

    Args:
        real: A folder of genuine videos.
        fake: A folder of fake videos.
        out: A folder for model.json and the features. Without it, nothing is written.
        progress: Whether to show progress bars.

    Returns:
        A record with the `classifier`, and in `videos` a dict for each video with its features,
        `score` and `verdict`, or else its `error`.
    """
    found = {"real": videos_in(Path(real)), "fake": videos_in(Path(fake))}
    if both := {p.resolve() for p in found["real"]} & {p.resolve() for p in found["fake"]}:
        raise InputError(
            f"{min(both)}: it is among both the real and the fake videos. Part the folders."
        )
    if out:
        OutputFolder(Path(out), "deepfake").claim(_FILES)
    classes = {path: name for name, paths in found.items() for path in paths}
    rows = [
        {**row, "class": name}
        for row, name in zip(_measure(list(classes), progress), classes.values(), strict=True)
    ]
    measured = [row for row in rows if not row["error"]]
    for row in rows:
        if row["error"]:
            log.warning("Left out: %s", row["error"])
    is_fake = np.array([row["class"] == "fake" for row in measured], bool)
    if (fewest := min(is_fake.sum(), (~is_fake).sum())) < 2:
        raise InputError(
            f"{real} and {fake} must each have two videos that can be measured, and better "
            f"{MOST_FOLDS}."
        )
    if fewest < MOST_FOLDS:
        log.warning("With %s in a class, there are only that many folds.", counted(fewest, "video"))
    features_N2 = np.array([[row[name] for name in FEATURES] for row in measured])
    classifier = Classifier.fitted(features_N2, is_fake)
    rows = _judged(rows, classifier)
    if out:
        table = csv_bytes(_COLUMNS, ([row[name] for name in _COLUMNS] for row in rows))
        contents = (classifier.to_json(), table, scatter_plot(features_N2, is_fake, classifier))
        OutputFolder(Path(out), "deepfake").replace(dict(zip(_FILES, contents, strict=True)))
    return FakeDetection(classifier, rows)


def score_deepfake(
    videos: Pathlike | Iterable[Pathlike], model: Pathlike, *, progress: bool = True
) -> FakeDetection:
    """Judge videos by a classifier from `fit_deepfake`.

    Args:
        videos: Video files, or folders of them.
        model: The classifier's model.json.
        progress: Whether to show progress bars.

    Returns:
        The same record as `fit_deepfake` returns, for these videos.
    """
    classifier = Classifier.read(Path(model, _FILES[0]) if Path(model).is_dir() else Path(model))
    given = map(Path, [videos] if isinstance(videos, str | os.PathLike) else videos)
    paths = [video for path in given for video in (videos_in(path) if path.is_dir() else [path])]
    return FakeDetection(classifier, _judged(_measure(paths, progress), classifier))


def _judged(rows: list[dict[str, Any]], classifier: Classifier) -> list[dict[str, Any]]:
    for row in rows:
        score = (
            None if row["error"] else float(classifier.scores(np.array([row[n] for n in FEATURES])))
        )
        row |= {
            "score": score,
            "verdict": None if score is None else "fake" if score > 0 else "real",
        }
    return rows


def _measure(paths: Sequence[Path], progress: bool) -> list[dict[str, Any]]:
    with closing(run_in_workers(_features, paths, worker_count(len(paths)))) as outcomes:
        found = dict(progress_bar(outcomes, "measuring", "videos", show=progress, total=len(paths)))
    rows = []
    for path in paths:
        outcome = found[path]
        figures = {"error": str(outcome)} if isinstance(outcome, RecordingError) else outcome
        rows.append({"path": str(path), **dict.fromkeys([*FEATURES, "error"]), **figures})
    return rows


def _features(path: Path) -> dict[str, float]:
    """Both are means over all windows, and the dimension also over all patches."""
    protocol, dimensions, mads_bpm = PROTOCOLS["pyvhr"], [], []
    for piece in Meter("POS", None, None, False, _OPTIONS).pieces(path):
        waves, fs_hz = piece.waves, piece.fs_hz
        if waves.regions_RT is not None:
            starts, length = sliding_windows(len(waves.pulse), fs_hz, protocol)
            mads_bpm += list(
                read_wave(waves.pulse, waves.regions_RT, fs_hz, protocol, (starts, length)).mad_bpm
            )
            filtered_RT = protocol.filtered(waves.regions_RT.astype(float), fs_hz)
            dimensions += [
                katz_dimension(filtered_RT[:, start : start + length]) for start in starts
            ]
    known = [values[np.isfinite(values)] for values in (np.ravel(dimensions), np.array(mads_bpm))]
    if not all(map(len, known)):
        raise RecordingError(f"{path}: its patches show no change. Give a colour video of a face.")
    return {name: float(values.mean()) for name, values in zip(FEATURES, known, strict=True)}
