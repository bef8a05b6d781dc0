"""Choosing a split's recordings. Whole subjects move together."""

import re
from collections.abc import Iterable
from pathlib import Path

from dataset.recording import Recording
from rppg_core.config.data import Data, Info
from rppg_core.errors import InputError
from rppg_core.names import abridged, counted, natural_key
from rppg_core.text import read_rows


def split_recordings(recordings: Iterable[Recording], data: Data) -> list[Recording]:
    """The subjects from BEGIN up to END in natural order, and of those the ones in the fold."""
    ordered = sorted(recordings, key=lambda r: (natural_key(r.subject), natural_key(r.id)))
    everyone = list(dict.fromkeys(recording.subject for recording in ordered))
    subjects = everyone[int(data.begin * len(everyone)) : int(data.end * len(everyone))]
    if not subjects:
        raise InputError(
            f"BEGIN {data.begin:g} and END {data.end:g} keep none of the "
            f"{counted(len(everyone), 'subject')} of {data.dataset}. Widen the range."
        )
    if data.fold.fold_path:
        fold = _read_fold(Path(data.fold.fold_path), everyone)
        subjects = [subject for subject in subjects if subject.casefold() in fold]
    chosen = set(subjects)
    return [recording for recording in ordered if recording.subject in chosen]


def passes_filter(recording_id: str, data: Data) -> bool:
    name, filtering = recording_id.casefold(), data.filtering
    if data.dataset == "MMPD" and not _has_wanted_conditions(recording_id, data.info):
        return False
    if filtering.use_exclusion_list and name in map(str.casefold, filtering.exclusion_list):
        return False
    return not filtering.select_tasks or any(t.casefold() in name for t in filtering.task_list)


def _has_wanted_conditions(recording_id: str, info: Info) -> bool:
    """An MMPD id carries its eight codes, as in subject1_L1_MO1_E2_S4_GE1_GL1_H2_MA2."""
    wanted = {
        "L": info.light,
        "MO": info.motion,
        "E": info.exercise,
        "S": info.skin_color,
        "GE": info.gender,
        "GL": info.glasser,
        "H": info.hair_cover,
        "MA": info.makeup,
    }
    codes = re.findall(r"_([A-Z]+)(\d+)", recording_id)
    return all(int(code) in wanted[tag] for tag, code in codes if tag in wanted)


def _read_fold(path: Path, subjects: list[str]) -> set[str]:
    """The column `subjects`, all of whose entries must be known: a typo would shrink the fold."""
    rows = [[cell.casefold() for cell in row.cells] for row in read_rows(path)]
    header = next((index for index, row in enumerate(rows) if "subjects" in row), None)
    if header is None:
        raise InputError(f"{path}: there is no column 'subjects'. Put that word in the first line.")
    column = rows[header].index("subjects")
    fold = {row[column] for row in rows[header + 1 :] if row[column:] and row[column]} - {
        "subjects"
    }
    if unknown := sorted(fold - set(map(str.casefold, subjects)), key=natural_key):
        raise InputError(
            f"{path}: the dataset has no subject {abridged(unknown)}. "
            f"List only subjects that it has: {abridged(subjects)}."
        )
    return fold
