"""BP4D+ (Zhang et al. 2016), and the subset with action units that BigSmall uses."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.table_reader import read_column, read_table
from rppgkit.core.predictions import ACTION_UNITS
from rppgkit.dataset.labels.clock_offset import place
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import Layout, label_file, named, one_of, wrong_path
from rppgkit.dataset.recording import Recording, Reference, sampled
from rppgkit.dataset.video.zip_folder import ZipFolder

_LAYOUT = Layout(
    (
        "2D+3D/F001.zip",
        "Physiology/F001/T1/BP_mmHg.txt",
        "Physiology/F001/T1/Resp_Volts.txt",
        "AUCoding/AU_OCC/F001_T1.csv (for BigSmall)",
    ),
    folder=r"Physiology/([FM]\d{3})/(T\d+)",
    files=r".+\.txt",
)
_FPS, _SENSOR_HZ = 25.0, 1000.0
_CODED_TASKS = ("T1", "T6", "T7", "T8")


@READERS.register("BP4DPlus")
def find_recordings(data: Data) -> list[Recording]:
    """140 people in ten tasks, with finger blood pressure. Frames are read from the zips."""
    recordings = []
    for folder in _LAYOUT.folders(data):
        subject, task = _LAYOUT.parts(folder)
        recordings.append(
            Recording(
                subject + task,
                subject,
                partial(_open_video, folder),
                partial(_read_references, folder),
                {"task": task, "sex": "female" if subject[0] in "Ff" else "male"},
                folder,
                known_fault="the dataset lists it without data" * (subject + task == "F042T11"),
            )
        )
    return recordings


@READERS.register("BP4DPlusBigSmall")
def find_coded_recordings(data: Data) -> list[Recording]:
    """The stretches of BP4D+ that have action units, cut to the picture's bottom square."""
    recordings = [
        replace(
            recording,
            open_frames=partial(_open_coded_video, recording.path),
            read_references=partial(_read_coded_references, recording.path),
            known_fault=_coding_fault(recording),
        )
        for recording in find_recordings(data)
        if recording.path and recording.conditions["task"] in _CODED_TASKS
    ]
    if all(recording.known_fault for recording in recordings):
        raise wrong_path(data, _LAYOUT.tree)
    return recordings


def _root(folder: Path) -> Path:
    return folder.absolute().parents[2]


def _open_video(folder: Path) -> ZipFolder:
    subject, task = _LAYOUT.parts(folder)
    zips = one_of(_root(folder), "folder 2D+3D", r"2D\+3D")
    return ZipFolder(one_of(zips, f"{subject}.zip", rf"{subject}\.zip"), _FPS, task)


def _read_references(folder: Path) -> dict[str, Reference]:
    def read(path: Path) -> Reference:
        return sampled(path, read_column(path).numbers(0), _SENSOR_HZ)

    pressure = replace(read(label_file(folder, "BP_mmHg.txt")), kind="pressure")
    breathing = named(folder, re.escape("Resp_Volts.txt"))
    return {"pulse": pressure, **({"respiration": read(breathing[0])} if breathing else {})}


def _units_file(folder: Path) -> Path:
    return label_file(
        _root(folder), "AUCoding", "AU_OCC", "{}_{}.csv".format(*_LAYOUT.parts(folder))
    )


def _coding_fault(recording: Recording) -> str:
    assert recording.path
    try:
        _units_file(recording.path)
    except RecordingError:
        return "it has no file in AUCoding/AU_OCC"
    return "its frames and action units differ in number" * (recording.id == "F041T7")


def _read_units(folder: Path) -> tuple[range, Reference]:
    """The coded frames, counted from 0, and their units. The code 9, unknown, counts as absent."""
    path = _units_file(folder)
    numbers = [int(unit.removeprefix("AU")) for unit in ACTION_UNITS]
    table = read_table(path, re.compile(r"(au)?0?\d\d?").fullmatch, "the action units' numbers")
    # The first column holds frame numbers, whatever heads it.
    units = replace(table, headings=["frame", *table.headings[1:]])
    columns = [units.column(re.compile(f"(au)?0?{number}")) for number in numbers]
    frames = units.numbers(0)
    if None in columns or not frames[0] >= 1 or np.any(np.diff(frames) != 1):
        raise RecordingError(
            f"{path}: it lacks an action unit, or its frames do not count up from 1 or more. "
            "Use the dataset's own file."
        )
    present = np.column_stack([units.numbers(column) == 1 for column in columns if column])
    reference = Reference(str(path), present.astype(float), None, per_frame=True)
    return range(int(frames[0]) - 1, int(frames[-1])), reference


def _open_coded_video(folder: Path) -> ZipFolder:
    return replace(_open_video(folder), kept=_read_units(folder)[0], bottom_square=True)


def _read_coded_references(folder: Path) -> dict[str, Reference]:
    """The signals are stretched over the whole video, as BigSmall's authors did, and then cut."""
    coded, units = _read_units(folder)
    whole_s = np.arange(max(_open_video(folder).members) + 1) / _FPS
    references = {"action_units": units}
    for name, reference in _read_references(folder).items():
        place(reference, whole_s)  # refuses one that is cut off
        times_s = np.linspace(0, whole_s[-1], len(reference.values)) - coded.start / _FPS
        references[name] = replace(reference, times_s=times_s, sync="clock")
    return references
