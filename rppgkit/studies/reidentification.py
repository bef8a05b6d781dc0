"""Re-identification from saved predictions."""

import os
from pathlib import Path

import numpy as np

from rppgkit.core.errors import InputError, log
from rppgkit.core.files.output_folder import OutputFolder
from rppgkit.core.files.table_writer import csv_bytes
from rppgkit.core.names import counted
from rppgkit.core.predictions import Prediction
from rppgkit.evaluation.protocols import PROTOCOLS
from rppgkit.runs.scoring import read_predictions
from rppgkit.studies.pulse_matching import Ranking, rank_curves, rank_recordings


def reidentify(
    run: str | os.PathLike[str], *, lag_s: float = 0.0, out: str | os.PathLike[str] | None = None
) -> list[Ranking]:
    """For each method of a run, rank all contact recordings by their likeness to each pulse.

    Args:
        run: A run folder, or a file of predictions as for `evaluate`.
        lag_s: If above 0, waveforms may match with either sign, and shifted by up to this time.
        out: A folder for the ranks and the plot. Without it, nothing is written.

    Returns:
        A record for each method, with its `method`, its `recordings`, the `ranks` of their own
        ground truth, and the `accuracies` at rank 1, 2 and so on.
    """
    if not 0 <= lag_s <= 5:
        raise InputError(f"--lag is {lag_s:g}. Give from 0 to 5 seconds.")
    saved = read_predictions(Path(run))
    by_method: dict[str, list[Prediction]] = {}
    for prediction in saved.predictions:
        if prediction.label_source == "contact":
            by_method.setdefault(prediction.method, []).append(prediction)
    protocol = saved.protocol or PROTOCOLS["toolbox-2023"]
    rankings = [rank_recordings(own, protocol, lag_s) for own in by_method.values() if len(own) > 1]
    if not rankings:
        raise InputError(
            f"{run}: it has fewer than two recordings with a contact pulse wave, so there is "
            "nothing to tell apart. Give a run on a dataset with PPG labels."
        )
    n_ranked = sum(len(ranking.recordings) for ranking in rankings)
    if n_left := len(saved.predictions) - n_ranked + len(saved.skipped):
        log.warning(
            "Not ranked, as skipped or without a contact pulse wave: %s.", counted(n_left, "pulse")
        )
    if turned := [r.method for r in rankings if np.median(r.likeness_NN.diagonal()) < 0]:
        log.warning(
            "The waves of %s run against their labels. --lag 0.3 allows for that.",
            ", ".join(turned),
        )
    if out:
        _write(rankings, Path(out))
    return rankings


def _write(rankings: list[Ranking], folder: Path) -> None:
    ranks = (
        [
            r.method,
            name,
            int(r.ranks[at]),
            r.likeness_NN[at, at],
            r.recordings[r.likeness_NN[at].argmax()],
        ]
        for r in rankings
        for at, name in enumerate(r.recordings)
    )
    curves = ([r.method, k, share] for r in rankings for k, share in enumerate(r.accuracies, 1))
    OutputFolder(folder, "reidentify").replace(
        {
            "ranks.csv": csv_bytes(["method", "recording", "rank", "own_r", "best_match"], ranks),
            "rank_accuracy.csv": csv_bytes(["method", "k", "accuracy"], curves),
            **rank_curves(rankings),
        }
    )
