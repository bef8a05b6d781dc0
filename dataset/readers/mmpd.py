"""MMPD and mini-MMPD: Tang et al. 2023."""

import math
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from rppgkit.core.config.data import Data, Info
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.matlab import explain_damage, flat, read_mat
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import recording_files
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.video.mat_file import MatVideo

_TREE = ("subject1/p1_0.mat", "subject1/p1_1.mat")
_FPS = 30.0
_YES_NO = {"True": 1, "False": 2}
# Older spellings, and what they mean.
_SYNONYMS = {"Stationary (after exercise)": "Stationary", "Watching Videos": "Walking"}


class Field(NamedTuple):
    """`key` is its name in the files and under INFO, and `tag` in an id."""

    key: str
    tag: str
    condition: str
    codes: dict[str, int]


FIELDS = (
    Field("light", "L", "light", {"LED-low": 1, "LED-high": 2, "Incandescent": 3, "Nature": 4}),
    Field("motion", "MO", "motion", {"Stationary": 1, "Rotation": 2, "Talking": 3, "Walking": 4}),
    Field("exercise", "E", "exercise", _YES_NO),
    Field("skin_color", "S", "skin_type", {"3": 3, "4": 4, "5": 5, "6": 6}),
    Field("gender", "GE", "sex", {"male": 1, "female": 2}),
    Field("glasser", "GL", "glasses", _YES_NO),
    Field("hair_cover", "H", "hair_cover", _YES_NO),
    Field("makeup", "MA", "makeup", _YES_NO),
)


@READERS.register("MMPD")
def find_recordings(data: Data) -> list[Recording]:
    """Phone video of four skin types, lights and motions, in MAT v5 files."""
    recordings = [_recording(path) for path in recording_files(data, r"p\d+_\d+\.mat", _TREE)]
    # The toolbox's id leaves the file's number out, so two with equal conditions would be one.
    counts = Counter(recording.id for recording in recordings)
    return [
        replace(r, id=f"{r.id}_{r.path.stem}") if r.path and counts[r.id] > 1 else r
        for r in recordings
    ]


def conditions_in(recording_id: str) -> dict[str, str]:
    """An id carries its eight codes, as in subject1_L1_MO1_E2_S4_GE1_GL1_H2_MA2."""
    codes = dict(re.findall(r"_([A-Z]+)(\d+)", recording_id))
    return {
        field.condition: name
        for field in FIELDS
        for name, code in field.codes.items()
        if codes.get(field.tag) == str(code)
    }


def is_wanted(recording_id: str, info: Info) -> bool:
    conditions = conditions_in(recording_id)
    return all(
        field.codes[conditions[field.condition]] in getattr(info, field.key)
        for field in FIELDS
        if field.condition in conditions
    )


def _recording(path: Path) -> Recording:
    subject = "subject" + path.stem[1:].partition("_")[0]
    try:
        name, held_bytes = "_".join([subject, *_tags(path)]), _video_bytes(path)
    except RecordingError:  # it fails again, and alone, when its video is opened
        name, held_bytes = f"{subject}_{path.stem}", 0
    video, labels = partial(_open_video, path), partial(_read_references, path)
    return Recording(name, subject, video, labels, conditions_in(name), path, held_bytes=held_bytes)


def _tags(path: Path) -> list[str]:
    variables, tags = read_mat(path, *(field.key for field in FIELDS)), []
    for field in FIELDS:
        value = str(np.squeeze(variables[field.key])).strip().removesuffix(".0")
        if (code := field.codes.get(_SYNONYMS.get(value, value))) is None:
            raise RecordingError(
                f"{path}: its {field.key} is '{value}', and not one of {', '.join(field.codes)}. "
                "Download it again."
            )
        tags.append(f"{field.tag}{code}")
    return tags


def _video_bytes(path: Path) -> int:
    with explain_damage(path, "a MAT v5 file"):
        variables = scipy.io.whosmat(path)
    return max(math.prod(shape) * (8 if kind == "double" else 4) for _, shape, kind in variables)


def _open_video(path: Path) -> MatVideo:
    _tags(path)
    return MatVideo(path, _FPS, "video")


def _read_references(path: Path) -> dict[str, Reference]:
    ppg = flat(read_mat(path, "GT_ppg")["GT_ppg"])
    return {"pulse": Reference(str(path), ppg, None, per_frame=True)}
