"""Scores for facial action units, over all frames, in per cent."""

from collections.abc import Sequence

import numpy as np

from rppgkit.core.predictions import ACTION_UNITS, SignalPair

SCORES = ("F1", "precision", "accuracy")
UnitScores = dict[str, dict[str, float | None]]


def score_action_units(pairs: Sequence[SignalPair]) -> UnitScores:
    """For each unit, and their "mean". A unit is present where its logit is 0 or more.

    A unit that neither occurs nor is predicted has no F1 or precision, and the mean leaves it out.
    """
    predicted = np.concatenate([pair.predicted for pair in pairs]) >= 0
    present = np.concatenate([pair.label for pair in pairs]) == 1
    scores: UnitScores = {}
    for unit, said, was in zip(ACTION_UNITS, predicted.T, present.T, strict=True):
        hits, n_said, n_was = int((said & was).sum()), int(said.sum()), int(was.sum())
        scores[unit] = {
            "F1": 200 * hits / (n_said + n_was) if n_said + n_was else None,
            "precision": 100 * hits / max(n_said, 1) if n_said + n_was else None,
            "accuracy": 100 * float(np.mean(said == was)),
        }
    known = {
        name: [v for unit in scores.values() if (v := unit[name]) is not None] for name in SCORES
    }
    scores["mean"] = {
        name: float(np.mean(values)) if values else None for name, values in known.items()
    }
    return scores
