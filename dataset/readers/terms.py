"""Whose face a dataset's terms bar from being shown."""

import re
from collections.abc import Mapping
from pathlib import Path

from rppgkit.dataset.cache.toolbox import StoredRecording
from rppgkit.dataset.recording import Recording

CONFIDENTIAL_FOLDER = "Confidential_No-media-use"
# The condition by which a manifest bars a face, as that of a copy made by `synth` does.
HIDDEN_FACE: Mapping[str, str] = {"show_face": "no"}

_NOT_TO_BE_SHOWN = {
    "UBFC-rPPG": ("subject21", "subject27"),
    "iBVP": ("p08", "p10", "p13", "p16", "p29", "p31", "p33"),
}


def is_confidential(path: Path) -> bool:
    return bool(re.search(r"confidential[\W_]*no[\W_]*media[\W_]*use", str(path), re.I))


def may_be_shown(dataset: str, recording: Recording | StoredRecording) -> bool:
    path = recording.path if isinstance(recording, Recording) else None
    conditions = {(name.lower(), value.lower()) for name, value in recording.conditions.items()}
    return not (
        recording.subject.casefold() in _NOT_TO_BE_SHOWN.get(dataset, ())
        or (path and is_confidential(path.resolve()))
        or conditions & HIDDEN_FACE.items()
    )
