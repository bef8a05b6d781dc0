"""Fitting and using the classifier of real and fake face videos."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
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
from rppgkit.studies.deepfake_classifier import FEATURES, MOST_FOLDS, Classifier, scatter_plot
from rppgkit.studies.deepfake_evidence import gather_evidence
from rppgkit.studies.deepfake_verdicts import (
    CANNOT_TELL,
    Conditions,
    Evidence,
    GenuineVideo,
    verdict_on,
)

Pathlike = str | os.PathLike[str]
Outcome = Evidence | RecordingError

_FILES = ("model.json", "videos.csv", "scatter.png", "scatter.pdf")
_COLUMNS = (
    *("path", "class", *FEATURES, "score", "verdict", "error"),
    *("reason", "has_pulse", *Conditions._fields),
)


@dataclass(frozen=True)
class FakeDetection:
    """`videos` has a row for each: its features, `score` and `verdict`, or else its `error`.

    The verdict is "real", "fake" or "cannot tell", and the last comes with a `reason`.
    """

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
        `score`, `verdict` and `reason`, or else its `error`.
    """
    found = {"real": videos_in(Path(real)), "fake": videos_in(Path(fake))}
    if both := {p.resolve() for p in found["real"]} & {p.resolve() for p in found["fake"]}:
        raise InputError(
            f"{min(both)}: it is among both the real and the fake videos. Part the folders."
        )
    if out:
        OutputFolder(Path(out), "deepfake").claim(_FILES)
    classes = {path: name for name, paths in found.items() for path in paths}
    outcomes = _measure(list(classes), progress)
    measured = {path: own for path, own in outcomes.items() if isinstance(own, Evidence)}
    for outcome in outcomes.values():
        if isinstance(outcome, RecordingError):
            log.warning("Left out: %s", outcome)
    is_fake = np.array([classes[path] == "fake" for path in measured], bool)
    if (fewest := min(is_fake.sum(), (~is_fake).sum())) < 2:
        raise InputError(
            f"{real} and {fake} must each have two videos that can be measured, and better "
            f"{MOST_FOLDS}."
        )
    if fewest < MOST_FOLDS:
        log.warning("With %s in a class, there are only that many folds.", counted(fewest, "video"))
    features_N2 = np.array([evidence.features for evidence in measured.values()])
    classifier = Classifier.fitted(features_N2, is_fake)
    scores = classifier.scores(features_N2).tolist()
    genuine = {
        path: GenuineVideo(evidence.conditions, evidence.looks_fake(score))
        for (path, evidence), score in zip(measured.items(), scores, strict=True)
        if classes[path] == "real"
    }
    classifier = replace(classifier, genuine=tuple(genuine.values()))
    rows = []
    for path, outcome in outcomes.items():
        others = tuple(video for other, video in genuine.items() if other != path)
        row = _row(path, outcome, replace(classifier, genuine=others))  # none vouches for itself
        rows.append(row | {"class": classes[path]})
    if out:
        table = csv_bytes(_COLUMNS, ([row[name] for name in _COLUMNS] for row in rows))
        is_undecided = np.array([row["verdict"] == CANNOT_TELL for row in rows if not row["error"]])
        plot = scatter_plot(features_N2, is_fake, is_undecided, classifier)
        contents = (classifier.to_json(), table, *plot.values())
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
    if not classifier.genuine:
        log.warning(
            "%s does not record the videos that it was fitted on, so a video that is unlike them "
            "goes unnoticed. Fit it again.",
            model,
        )
    outcomes = _measure(paths, progress)
    return FakeDetection(classifier, [_row(path, outcomes[path], classifier) for path in paths])


def _row(path: Path, outcome: Outcome, classifier: Classifier) -> dict[str, Any]:
    row = dict.fromkeys(name for name in _COLUMNS if name != "class") | {"path": str(path)}
    if isinstance(outcome, RecordingError):
        return row | {"error": str(outcome)}
    score = float(classifier.scores(np.array(outcome.features)))
    verdict, reason = verdict_on(outcome, score, classifier.genuine)
    features = dict(zip(FEATURES, outcome.features, strict=True))
    judged = {"score": score, "verdict": verdict, "reason": reason, "has_pulse": outcome.has_pulse}
    return row | features | outcome.conditions._asdict() | judged


def _measure(paths: Sequence[Path], progress: bool) -> dict[Path, Outcome]:
    with closing(run_in_workers(gather_evidence, paths, worker_count(len(paths)))) as outcomes:
        found = dict(progress_bar(outcomes, "measuring", "videos", show=progress, total=len(paths)))
    return {path: found[path] for path in paths}
