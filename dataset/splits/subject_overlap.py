"""Keeping the people that a network is tested on out of its training."""

from collections.abc import Mapping
from itertools import combinations, product
from typing import Any

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import split_of
from rppgkit.core.errors import ConfigError
from rppgkit.core.names import abridged, natural_key
from rppgkit.dataset.splits.people import copied_from, source_of
from rppgkit.dataset.splits.selection import Selection

# What `describe_subjects` gives, and a checkpoint keeps.
Described = Mapping[str, Any]


def describe_subjects(data: Data, selection: Selection) -> dict[str, Any]:
    subjects = sorted({recording.subject for recording in selection.recordings}, key=natural_key)
    described = {"dataset": data.dataset, "source": source_of(data), "subjects": subjects}
    original = copied_from(data)
    return {**described, "copy_of": original} if original else described


def check_splits(splits: Mapping[str, Described], is_allowed: bool) -> list[str]:
    """Refuse subjects in both TRAIN and TEST unless that is allowed, and warn of other overlaps."""
    warnings = []
    for (first_name, first), (second_name, second) in combinations(splits.items(), 2):
        if split_of(first_name) == split_of(second_name):
            continue
        warning = overlap_warning(first_name, first, second_name, second)
        is_certain = _common_dataset(first, second)[1]
        is_leak = (split_of(first_name), second_name) == ("TRAIN", "TEST")
        if warning and is_certain and is_leak and not is_allowed:
            remedy = (
                "Give them ranges of BEGIN and END that do not overlap, use K_FOLD"
                if first["source"] == second["source"]
                else "Copy only the training subjects, or copy them all and use K_FOLD"
            )
            raise ConfigError(f"{warning[0]} {remedy}, or set ALLOW_SHARED_SUBJECTS: True.")
        warnings += warning
    return warnings


def overlap_warning(
    first_name: str, first: Described, second_name: str, second: Described
) -> list[str]:
    dataset, is_certain = _common_dataset(first, second)
    shared = sorted(set(first["subjects"]) & set(second["subjects"]), key=natural_key)
    if not (dataset and shared):
        return []
    is_copied = first["source"] != second["source"] and ("copy_of" in first or "copy_of" in second)
    how = ", counting copies with added motion" * is_copied
    doubt = "" if is_certain else " if their folders hold the same people"
    text = f"Both {first_name} and {second_name} have {abridged(shared)} of {dataset}{how}"
    return [f"{text}, which makes the scores look too good{doubt}."]


def _common_dataset(first: Described, second: Described) -> tuple[str, bool]:
    """The dataset that both are or were copied from, if any; and whether from the same files."""
    origins = ([who.get("copy_of", who), who] for who in (first, second))
    alike = [
        (one["dataset"], one["source"] == other["source"])
        for one, other in product(*origins)
        if one["dataset"] == other["dataset"]
    ]
    # Under another seed, a synthetic subject of the same name is somebody else.
    possible = [match for match in alike if match != ("Synthetic", False)]
    return max(possible, key=lambda match: match[1], default=("", False))
