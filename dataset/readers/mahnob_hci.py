"""MAHNOB-HCI: Soleymani et al. 2012."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import MissingLabelError, RecordingError
from rppgkit.core.extras import import_extra
from rppgkit.core.files.matlab import explain_damage
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import VIDEO, Layout, named, one_of
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video import FrameSource, open_frames

_VIDEO, _LABEL = rf"P\d+-Rec.*_C_Section_\d+{VIDEO}", r"Part_\d+_S_Trial(\d+)_emotion\.bdf"
_LAYOUT = Layout(
    (
        "Sessions/2/P1-Rec1-<date>_C1 trigger _C_Section_2.avi",
        "Sessions/2/Part_1_S_Trial1_emotion.bdf",
    ),
    folder=r"(\d+)",
    files=rf"{_VIDEO}|Part_\d+_.+\.bdf",
)
# BioSemi keeps its own flags in the bits above these.
_TRIGGER_BITS = 0xFFFF


@READERS.register("MAHNOB-HCI")
def find_recordings(data: Data) -> list[Recording]:
    """The emotion trials, with an ECG. Neutral and tagging sessions are not part of it."""
    recordings = []
    for folder in filter(_LAYOUT.has_files, _LAYOUT.folders(data)):
        labels = named(folder, _LABEL)
        if labels or not named(folder, r".+\.bdf"):
            subject = re.findall(r"\d+", named(folder, _LAYOUT.files)[0].name)[0]
            conditions = {"trial": re.findall(_LABEL, labels[0].name, re.I)[0]} if labels else {}
            video, signals = partial(_open_video, folder), partial(_read_references, folder)
            name = _LAYOUT.parts(folder)[0]
            recordings.append(Recording(name, subject, video, signals, conditions, folder))
    return recordings


def _open_video(folder: Path) -> FrameSource:
    return open_frames(one_of(folder, "colour video, *_C_Section_*.avi", _VIDEO))


def _read_references(folder: Path) -> dict[str, Reference]:
    """The signals start before the video, which runs from the first trigger to the last."""
    path = one_of(folder, "label Part_*_emotion.bdf", _LABEL, error=MissingLabelError)
    edfio = import_extra("edfio", "ecg", "Reading a BDF file")
    with explain_damage(path, "BDF with the channels Status and EXG3"):
        bdf = edfio.read_bdf(path)
        status = bdf.get_signal("Status")
        triggers_s = np.flatnonzero(status.digital & _TRIGGER_BITS) / status.sampling_frequency
        if len(triggers_s) < 2:
            raise RecordingError(f"{path}: its Status channel has no triggers. Download it again.")

        def read(channel: str) -> Reference:
            signal = bdf.get_signal(channel)
            first, last = np.rint(triggers_s[[0, -1]] * signal.sampling_frequency).astype(int)
            return sampled(path, signal.data[first : last + 1], signal.sampling_frequency)

        breathing = {"respiration": read("Resp")} if "Resp" in bdf.labels else {}
        return {"pulse": replace(read("EXG3"), kind="ecg"), **breathing}
