"""Sorting a config's assignments by what they are about, and moving them between sections."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rppgkit.core.config.layers import Assignment

Keys = list[Assignment]

TRAINING_DATA = ("TRAIN.DATA", "TRAIN.MORE_DATA", "VALID.DATA")
SCORED_DATA = ("TEST.DATA", "UNSUPERVISED.DATA")
# An unsupervised method reads TEST's.
NETWORK_DATA = ("TRAIN.DATA", "VALID.DATA", "TEST.DATA")
SECTIONS = ("TRAIN.DATA", "VALID.DATA", *SCORED_DATA)

# Below a DATA section: which recordings it has, and what a method wants made of them.
CHOICE = ("DATASET", "DATA_PATH", "BEGIN", "END", "FOLD", "FILTERING", "INFO")
CLIPS = tuple(
    f"PREPROCESS.{key}"
    for key in ("DATA_TYPE", "LABEL_TYPE", "DO_CHUNK", "CHUNK_LENGTH", "BIGSMALL", "RESIZE")
)


def is_under(key: str, parents: Iterable[str]) -> bool:
    return any(key == parent or key.startswith(f"{parent}.") for parent in parents)


def below(sections: Iterable[str], names: Sequence[str]) -> list[str]:
    return [f"{section}.{name}" for section in sections for name in names]


def only(keys: Iterable[Assignment], parents: Sequence[str]) -> Keys:
    return [assignment for assignment in keys if is_under(assignment.key, parents)]


def without(keys: Iterable[Assignment], parents: Sequence[str]) -> Keys:
    return [assignment for assignment in keys if not is_under(assignment.key, parents)]


def moved(keys: Iterable[Assignment], source: str, *targets: str) -> Keys:
    """Those under `source`, under each of `targets` instead."""
    return [
        replace(assignment, key=target + assignment.key.removeprefix(source))
        for assignment in only(keys, [source])
        for target in targets
    ]


def last_value(keys: Iterable[Assignment], key: str) -> object:
    return {assignment.key: assignment.value for assignment in keys}.get(key)
