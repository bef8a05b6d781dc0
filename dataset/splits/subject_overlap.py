"""Keeping the people that a network is tested on out of its training."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import split_of
from rppgkit.core.errors import ConfigError
from rppgkit.core.names import abridged, digest, natural_key
from rppgkit.dataset.splits.selection import Selection


def source_of(data: Data) -> str:
    """Tells copies of a dataset apart, and gives no path away."""
    is_drawn = data.dataset == "Synthetic"
    return digest(data.synthetic.seed if is_drawn else str(Path(data.data_path).resolve()))


def describe_subjects(data: Data, selection: Selection) -> dict[str, Any]:
    subjects = sorted({recording.subject for recording in selection.recordings}, key=natural_key)
    return {"dataset": data.dataset, "source": source_of(data), "subjects": subjects}


def check_splits(splits: Mapping[str, Mapping[str, Any]], is_allowed: bool) -> list[str]:
    """Refuse subjects in both TRAIN and TEST unless that is allowed, and warn of other overlaps."""
    warnings = []
    for first, second in combinations(splits, 2):
        if split_of(first) == split_of(second):
            continue
        warning = overlap_warning(first, splits[first], second, splits[second])
        is_certain = splits[first]["source"] == splits[second]["source"]
        if (
            warning
            and is_certain
            and (split_of(first), second) == ("TRAIN", "TEST")
            and not is_allowed
        ):
            raise ConfigError(
                f"{warning[0]} Give them ranges of BEGIN and END that do not overlap, use "
                "K_FOLD, or set ALLOW_SHARED_SUBJECTS: True."
            )
        warnings += warning
    return warnings


def overlap_warning(
    first_name: str, first: Mapping[str, Any], second_name: str, second: Mapping[str, Any]
) -> list[str]:
    is_same_copy = first["source"] == second["source"]
    if first["dataset"] != second["dataset"] or (
        second["dataset"] == "Synthetic" and not is_same_copy
    ):
        return []
    shared = _shared(first["subjects"], second["subjects"])
    doubt = "" if is_same_copy else " if their folders hold the same people"
    text = f"Both {first_name} and {second_name} have {abridged(shared)} of {second['dataset']}"
    return [f"{text}, which makes the scores look too good{doubt}."] if shared else []


def _shared(first: Iterable[str], second: Iterable[str]) -> list[str]:
    return sorted(set(first) & set(second), key=natural_key)
