"""Pairing the contenders' scores on one dataset, or on all, and testing them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from rppgkit.core.names import abridged, counted, natural_key
from rppgkit.evaluation.comparison import statistics
from rppgkit.evaluation.comparison.breakdown import by_condition
from rppgkit.evaluation.comparison.entries import Entry, by_contender, seed_values
from rppgkit.evaluation.comparison.records import Key, Pair, Question, Section, Standing
from rppgkit.evaluation.metrics import METRICS
from rppgkit.evaluation.protocols import Protocol

ALL_DATASETS = "All datasets"
_FEW_UNITS = 10
_OTHER_LABEL_SHARE = 0.02


def compare_entries(
    entries: Sequence[Entry], protocol: Protocol, question: Question
) -> list[Section]:
    """A section for each dataset, and one for the contenders that have met them all."""
    datasets = list(dict.fromkeys(entry.dataset for entry in entries))
    contenders = by_contender(entries)
    groups = {}
    if question.pair_by != "dataset":
        groups = {name: [entry for entry in entries if entry.dataset == name] for name in datasets}
    notes: dict[str, list[str]] = {title: [] for title in groups}
    if len(datasets) > 1 or not groups:
        absent = [c for c, own in contenders.items() if {e.dataset for e in own} != set(datasets)]
        groups[ALL_DATASETS] = [entry for entry in entries if entry.contender not in absent]
        notes[ALL_DATASETS] = [
            f"Left out, as not tested on every dataset: {abridged(absent)}."
        ] * bool(absent)
    return [
        _section(title, by_contender(own), protocol, question, notes[title])
        for title, own in groups.items()
        if len(by_contender(own)) > 1
    ]


def _section(
    title: str,
    contenders: dict[str, list[Entry]],
    protocol: Protocol,
    question: Question,
    notes: list[str],
) -> Section:
    subjects = _without_copies(_shared_recordings(contenders, notes), contenders, notes)
    unit_of = {
        key: {"recording": key, "subject": subject, "dataset": (key[0], "")}[question.pair_by]
        for key, subject in subjects.items()
    }
    values = [
        seed_values(own, lambda *key: unit_of.get(key), question.metric, protocol)
        for own in contenders.values()
    ]
    every_unit = list(dict.fromkeys(unit_of.values()))
    units = [unit for unit in every_unit if all(unit in own for own in values)]
    if n_lost := len(every_unit) - len(units):
        notes.append(
            f"{question.metric} has no value in {counted(n_lost, question.pair_by)}, which "
            f"{'is' if n_lost == 1 else 'are'} left out. A correlation needs several windows in "
            "each."
        )
    # Rounded, or the order of a sum would break a tie.
    scores_NK = np.array([[own[unit].mean() for own in values] for unit in units]).round(9)
    if not units:
        return Section(title, protocol, question, units, scores_NK, notes=notes)

    sign = -1 if METRICS[question.metric].higher_is_better else 1
    outcome = None
    if len(units) >= statistics.FEWEST_UNITS:
        outcome = statistics.paired_test(scores_NK, question.alpha)
    means, ranks = sign * scores_NK.mean(axis=0), statistics.mean_ranks(sign * scores_NK)
    order = _order(sign * scores_NK, means, ranks, outcome)
    if outcome:
        outcome = replace(outcome, p_KK=outcome.p_KK[np.ix_(order, order)])
    names, scores_NK = [list(contenders)[at] for at in order], scores_NK[:, order]
    people = [
        str(subjects.get(unit, unit) if question.pair_by == "recording" else unit) for unit in units
    ]
    notes += _cautions(len(units), len(set(people)), question.pair_by)
    notes += _label_notes(contenders, subjects)
    standings, pairs = _figures(names, scores_NK, ranks[order], people, outcome, question.alpha)
    breakdown = by_condition(
        {name: contenders[name] for name in names}, subjects, protocol, question
    )
    return Section(
        title, protocol, question, units, scores_NK, outcome, standings, pairs, breakdown, notes
    )


def _order(
    losses_NK: np.ndarray, means: np.ndarray, ranks: np.ndarray, outcome: statistics.Outcome | None
) -> np.ndarray:
    """By what the test looks at, so that its verdict and the order never disagree."""
    if outcome and outcome.test == statistics.WILCOXON:
        lead = statistics.signed_rank_sum(losses_NK[:, 0] - losses_NK[:, 1])
        return np.lexsort((means, np.array([lead, -lead])))
    is_by_rank = outcome and outcome.test == statistics.FRIEDMAN
    return np.lexsort((means, ranks) if is_by_rank else (ranks, means))


def _shared_recordings(contenders: dict[str, list[Entry]], notes: list[str]) -> dict[Key, Key]:
    """The subject of each recording that every contender has a score for."""
    found = {
        name: {(e.dataset, r): (e.dataset, w[0].subject) for e in own for r, w in e.windows.items()}
        for name, own in contenders.items()
    }
    everything = {key: subject for own in found.values() for key, subject in own.items()}
    keys = sorted(everything, key=lambda key: (key[0], natural_key(key[1])))
    shared = {key: everything[key] for key in keys if all(key in own for own in found.values())}
    lacking = {name: [key[1] for key in keys if key not in own] for name, own in found.items()}
    if gaps := [f"{name} lacks {abridged(ids, 3)}" for name, ids in lacking.items() if ids]:
        notes.append(
            f"The recordings differ: {'; '.join(gaps)}. Only the {len(shared)} of {len(keys)} "
            "that all have are compared, which favours a method that failed on hard ones."
        )
    return shared


def _without_copies(
    subjects: dict[Key, Key], contenders: dict[str, list[Entry]], notes: list[str]
) -> dict[Key, Key]:
    """A video counts once, though it has two names or is in two datasets."""
    digests = {
        (entry.dataset, recording): digest
        for own in contenders.values()
        for entry in own
        for recording, digest in entry.video_digests.items()
        if digest
    }
    first: dict[object, Key] = {}
    originals = {key: first.setdefault(digests.get(key, key), key) for key in subjects}
    copies = [
        f"{' '.join(key)} is {' '.join(same)}" for key, same in originals.items() if key != same
    ]
    if copies:
        notes.append(f"Copies of one video are counted once: {abridged(copies, 3)}.")
    return {key: subject for key, subject in subjects.items() if originals[key] == key}


def _label_notes(contenders: dict[str, list[Entry]], shared: dict[Key, Key]) -> list[str]:
    """Equal names need not be equal recordings."""
    rates_bpm: dict[Key, list[float]] = {key: [] for key in shared}
    for entry in (entry for own in contenders.values() for entry in own):
        for recording, windows in entry.windows.items():
            if (key := (entry.dataset, recording)) in shared:
                rates_bpm[key].append(sum(window.label_bpm for window in windows) / len(windows))
    odd = [key[1] for key, found in rates_bpm.items() if max(found) > 1.1 * min(found)]
    if len(odd) <= _OTHER_LABEL_SHARE * len(shared):
        return []
    return [
        f"The reference rates differ by over 10% between the runs in {abridged(odd, 3)}. Check "
        "that the runs read the same data, with the same TIMING and LABEL_TYPE."
    ]


def _cautions(n_units: int, n_subjects: int, unit: str) -> list[str]:
    notes = []
    if statistics.FEWEST_UNITS <= n_units < _FEW_UNITS:
        notes.append(f"With only {n_units} {unit}s, a test misses all but large differences.")
    if n_subjects < n_units >= statistics.FEWEST_UNITS:
        notes.append(
            f"The {n_units} recordings are of {counted(n_subjects, 'subject')}, so they are not "
            "independent and the p-values may be too small. --pair-by subject avoids that."
        )
    return notes


def _figures(
    names: list[str],
    scores_NK: np.ndarray,
    ranks: np.ndarray,
    people: list[str],
    outcome: statistics.Outcome | None,
    alpha: float,
) -> tuple[list[Standing], list[Pair]]:
    means_BK = statistics.resampled_means(scores_NK, np.array(people))

    def interval(means: np.ndarray) -> list[Any]:
        if len(set(people)) < statistics.FEWEST_SUBJECTS:
            return [None, None]
        return np.quantile(means, [alpha / 2, 1 - alpha / 2]).tolist()

    means_K, medians_K = scores_NK.mean(axis=0).tolist(), np.median(scores_NK, axis=0).tolist()
    standings = []
    for at, name in enumerate(names):
        low, high = interval(means_BK[:, at])
        standings.append(Standing(name, means_K[at], low, high, medians_K[at], float(ranks[at])))
    pairs = []
    for a, b in combinations(range(len(names)), 2):
        low, high = interval(means_BK[:, a] - means_BK[:, b])
        both = scores_NK[:, a], scores_NK[:, b]
        d, gamma = statistics.cohens_d(*both), statistics.akinshins_gamma(*both)
        p = float(outcome.p_KK[a, b]) if outcome else None
        differs = bool(outcome and max(outcome.p, outcome.p_KK[a, b]) < alpha)
        pairs.append(
            Pair(names[a], names[b], means_K[a] - means_K[b], low, high, d, gamma, p, differs)
        )
    return standings, pairs
