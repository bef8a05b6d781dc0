"""Choosing a split's recordings. Whole subjects move together."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Protocol, TypeVar

from rppgkit.core.config.data import Data, Fold
from rppgkit.core.errors import InputError, offer_choices
from rppgkit.core.files.table_reader import plain_name
from rppgkit.core.files.text import read_rows
from rppgkit.core.names import abridged, counted, natural_key
from rppgkit.dataset.readers.mmpd import is_wanted
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.splits.bigsmall_folds import EVERYONE, published_fold


class Listed(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def subject(self) -> str: ...
    @property
    def conditions(self) -> Mapping[str, str]: ...


R = TypeVar("R", bound=Listed)


def split_recordings(recordings: Iterable[Recording], data: Data) -> list[Recording]:
    """The subjects from BEGIN up to END in natural order, and of those the ones in FOLD_PATH."""
    ordered = sorted(recordings, key=lambda r: (natural_key(r.subject), natural_key(r.id)))
    everyone = list(dict.fromkeys(recording.subject for recording in ordered))
    subjects = everyone[int(data.begin * len(everyone)) : int(data.end * len(everyone))]
    if not subjects:
        raise InputError(
            f"BEGIN {data.begin:g} and END {data.end:g} keep none of the "
            f"{counted(len(everyone), 'subject')} of {data.dataset}. Widen the range."
        )
    if (listed := listed_subjects(data, everyone)) is not None:
        keys = set(map(_subject_key, listed))
        subjects = [subject for subject in subjects if _subject_key(subject) in keys]
    chosen = set(subjects)
    return [recording for recording in ordered if recording.subject in chosen]


def listed_subjects(data: Data, everyone: Sequence[str]) -> set[str] | None:
    """Those of FOLD_PATH. BigSmall's published folds need no file, nor all of their subjects."""
    path, is_bp4d = Path(data.fold.fold_path), data.dataset.startswith("BP4DPlus")
    if is_bp4d and not path.is_file():
        name = path.name if data.fold.fold_path else data.fold.fold_name
        if published := published_fold(name):
            return published
    if not data.fold.fold_path:
        return None
    return _read_fold(path, [*everyone, *(sorted(EVERYONE) if is_bp4d else ())])


def in_kept_folds(recordings: Sequence[R], fold: Fold) -> list[R]:
    """Subjects are dealt out in natural order, so that each fold has early and late ones."""
    if not fold.count:
        return list(recordings)
    subjects = sorted({recording.subject for recording in recordings}, key=natural_key)
    if len(subjects) < fold.count:
        raise InputError(
            f"{fold.count} folds cannot be made of {counted(len(subjects), 'subject')}. "
            "Lower the COUNT of K_FOLD or FOLD."
        )
    kept = {name for index, name in enumerate(subjects) if index % fold.count + 1 in fold.keep}
    return [recording for recording in recordings if recording.subject in kept]


def passes_filter(recording: Listed, data: Data) -> bool:
    name, filtering = recording.id.casefold(), data.filtering
    if data.dataset == "MMPD" and not is_wanted(recording.id, data.info):
        return False
    if filtering.use_exclusion_list and name in map(str.casefold, filtering.exclusion_list):
        return False
    for condition, values in _wanted_conditions(data).items():
        if recording.conditions.get(condition, "").casefold() not in values:
            return False
    return not filtering.select_tasks or any(t.casefold() in name for t in filtering.task_list)


def check_conditions(recordings: Iterable[Listed], data: Data, key: str) -> list[str]:
    """Refuse a condition that the recordings do not have, and warn of a value that none has."""
    known = defaultdict(set)
    for recording in recordings:
        for name, value in recording.conditions.items():
            known[name].add(value)
    warnings = []
    for name, values in _wanted_conditions(data).items():
        if name not in known:
            remedy = offer_choices(name, known) if known else "They have none: leave it out."
            raise InputError(
                f"{key}.FILTERING.CONDITIONS: the recordings have no condition '{name}'. {remedy}"
            )
        for value in sorted(values - set(map(str.casefold, known[name]))):
            choices = offer_choices(value, sorted(known[name], key=natural_key))
            warnings.append(f"No recording of {key} has {name}={value}. {choices}")
    return warnings


def _wanted_conditions(data: Data) -> dict[str, set[str]]:
    wanted = defaultdict(set)
    for text in data.filtering.conditions:
        name, _, value = text.partition("=")
        wanted[plain_name(name)].add(value.strip().casefold())
    return wanted


def _subject_key(subject: str) -> str:
    """A spreadsheet drops the zeros in front of a number."""
    return re.sub(r"^0+(?=\d+$)", "", subject.casefold())


def _read_fold(path: Path, subjects: Sequence[str]) -> set[str]:
    """The column `subjects`, all of whose entries must be known: a typo would shrink the fold."""
    rows = [row.cells for row in read_rows(path)]
    headers = [[cell.casefold() for cell in row] for row in rows]
    header = next((index for index, row in enumerate(headers) if "subjects" in row), None)
    if header is None:
        raise InputError(f"{path}: there is no column 'subjects'. Put that word in the first line.")
    column = headers[header].index("subjects")
    cells = {row[column] for row in rows[header + 1 :] if row[column:]}
    fold = {cell for cell in cells if cell.casefold() not in ("", "subjects")}
    known = set(map(_subject_key, subjects))
    if unknown := sorted((s for s in fold if _subject_key(s) not in known), key=natural_key):
        raise InputError(
            f"{path}: the dataset has no subject {abridged(unknown)}. "
            f"List only subjects that it has: {abridged(subjects)}."
        )
    return fold
