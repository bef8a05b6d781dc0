"""V4V, the Vision for Vitals challenge of 2021."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import MissingLabelError
from rppgkit.core.files.matlab import explain_damage
from rppgkit.core.files.table_reader import read_column
from rppgkit.core.files.text import read_text
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import named, recording_files, walk
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video import open_frames

_TREE = (
    "Phase 1*/Videos/train/F001_T7.mkv",
    "Phase 1*/Ground truth/BP_raw_1KHz/F001-T7-BP.txt",
    "Phase 1*/Ground truth/Physiology/F001_T7.txt",
)
_FPS, _SENSOR_HZ = 25.0, 1000.0


@READERS.register("V4V")
def find_recordings(data: Data) -> list[Recording]:
    """Blood pressure where there is any, else the heart rate. The folders may have any names."""
    videos = recording_files(data, r".+\.mkv", _TREE)
    texts = [path for folder in walk(Path(data.data_path)) for path in named(folder, r".+\.txt")]
    labels = defaultdict(list)
    for path in texts:
        labels[_name(path, "label").casefold().replace("-", "_").removesuffix("_bp")].append(path)
    releases = [path for path in texts if path.stem.lower().endswith("_gt_release")]
    recordings = []
    for path in videos:
        name = _name(path, "video")
        coded = re.fullmatch(r"([FM]\d+)_(T\d+)", name, re.I)
        conditions = {"task": coded[2]} if coded else {}
        for folder in path.relative_to(data.data_path).parent.parts:
            if part := re.match(r"(train|valid|test)(?!_)", folder, re.I):
                conditions["set"] = part[1].lower()
        files = [*labels[name.casefold().replace("-", "_")], *releases]
        video, signals = partial(open_frames, path), partial(_read_references, path, name, files)
        subject = coded[1] if coded else name
        recordings.append(Recording(name, subject, video, signals, conditions, path))
    return recordings


def _name(path: Path, generic: str) -> str:
    """One common copy has F001_T1/video.mkv and F001_T1/label.txt."""
    return path.absolute().parent.name if path.stem.lower() == generic else path.stem


def _read_references(video: Path, name: str, files: list[Path]) -> dict[str, Reference]:
    rates = None
    line = re.compile(rf"^{re.escape(name)}(?:\.mkv)?, *HR, *(.*)", re.I | re.M)
    for path in files:
        text = read_text(path)
        if not re.search(r", *HR,", text):
            pressure = sampled(path, read_column(path).numbers(0), _SENSOR_HZ)
            return {"pulse": replace(pressure, kind="pressure")}
        if not rates and (match := line.search(text)):
            with explain_damage(path, "lines of rates"):
                rates_bpm = np.array(match[1].strip(", ").split(","), float)
            rates = replace(sampled(path, np.nan_to_num(rates_bpm), _FPS), kind="hr")
    if not rates:
        raise MissingLabelError(
            f"{video}: no label has its name. Set DATA_PATH to a folder that also holds the "
            "ground truth."
        )
    return {"pulse": rates}
