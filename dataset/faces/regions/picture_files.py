"""What the paths in a folder of pictures say: which mask is a picture's, and whom it shows."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from rppgkit.core.errors import InputError
from rppgkit.core.names import abridged, natural_key

_HELD_OUT_EVERY = 5
_ONE_EACH = "Give each picture one mask, in subfolders that are named like the pictures'."


def paired_masks(pictures: Sequence[Path], masks: Sequence[Path], folder: Path) -> dict[Path, Path]:
    """Each picture's mask has its name. Among several, it lies in folders of the same names too."""
    named = defaultdict(list)
    for mask in masks:
        named[mask.stem.casefold()].append(mask)
    if lacking := [path.name for path in pictures if path.stem.casefold() not in named]:
        raise InputError(
            f"{folder}: it has no mask for {abridged(lacking)}. Name each as its picture."
        )
    pairs: dict[Path, Path] = {}
    owners: dict[Path, Path] = {}
    for path in pictures:
        likeness = {mask: _folders_alike(path, mask) for mask in named[path.stem.casefold()]}
        most = max(likeness.values())
        mask, *others = (mask for mask, count in likeness.items() if count == most)
        if others:
            raise InputError(f"{path}: it could have the mask {mask} or {others[0]}. {_ONE_EACH}")
        if (owner := owners.setdefault(mask, path)).parent != path.parent:
            raise InputError(f"{mask}: {owner} and {path} would both have this mask. {_ONE_EACH}")
        pairs[path] = mask
    return pairs


def _folders_alike(first: Path, second: Path) -> int:
    """How many of the folders above them have the same names, counted upwards."""
    names = [[part.casefold() for part in path.parent.parts[::-1]] for path in (first, second)]
    return sum(takewhile(bool, (a == b for a, b in zip(*names, strict=False))))


def people_in(pictures: Sequence[Path], told_by: str) -> dict[Path, str]:
    """The person in each picture, or "" where its path does not tell. Letter case is ignored."""
    top = Path(os.path.commonpath([path.parent for path in pictures]))

    def person(path: Path) -> str:
        below = path.relative_to(top)
        if told_by == "picture":
            return below.with_suffix("").as_posix()
        if told_by == "folder":
            return below.parts[0] if len(below.parts) > 1 else ""
        prefix = re.match(r"(.+?)[-_ ]", path.stem)
        return prefix[1] if prefix else ""

    spellings: dict[str, str] = {}
    return {path: spellings.setdefault(person(path).casefold(), person(path)) for path in pictures}


def held_out_people(people: dict[Path, str]) -> list[str]:
    """Every fifth, or the last of fewer. Nobody, if a picture might show anyone."""
    names = sorted(set(people.values()), key=natural_key)
    if "" in names or len(names) < 2:
        return []
    return names[_HELD_OUT_EVERY - 1 :: _HELD_OUT_EVERY] or names[-1:]
