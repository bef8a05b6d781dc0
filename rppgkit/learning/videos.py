"""Finding the videos that `learn` is given, and seeing what they have to teach."""

from dataclasses import replace
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.errors import InputError
from rppgkit.core.names import abridged, counted
from rppgkit.dataset.preprocessing.recordings import Needs, PreparedRecording
from rppgkit.dataset.preprocessing.split import Journal, prepare_split
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import named, walk
from rppgkit.dataset.splits.selection import select_recordings
from rppgkit.experiment.pseudo_labels import may_be_chance
from rppgkit.experiment.teacher import teach

_UBFC_LABELS = r"ground_truth\.txt|gtdump\.xmp"


def reader_for(videos: Path) -> str:
    """UBFC-rPPG's labels are not named after their videos, and would be passed over."""
    if not videos.exists():
        raise InputError(f"{videos}: it does not exist. Give a folder of videos, or a manifest.")
    is_ubfc = videos.is_dir() and any(named(folder, _UBFC_LABELS) for folder in walk(videos))
    return "UBFC-rPPG" if is_ubfc else "Custom"


def warn_of_strays(data: Data, journal: Journal) -> None:
    """Videos that lie beside those of the layout."""
    folders = {recording.path for recording in READERS[data.dataset](data)}
    paths = (recording.path for recording in READERS["Custom"](replace(data, dataset="Custom")))
    if strays := [path.name for path in paths if path and not folders & {path, *path.parents}]:
        journal.warn(
            f"{data.data_path} is read as {data.dataset}, whose layout has no place for "
            f"{abridged(strays)}. To use those too, give each a folder, with the video named vid."
        )


def read_videos(data: Data, n_workers: int, journal: Journal) -> list[PreparedRecording]:
    """Those that can be read, with the teacher's marks. The others are in the journal."""
    needs = Needs(traces=False, label="wave", teacher=teach)
    ready = prepare_split(
        select_recordings(data, "TRAIN"), data, n_workers, needs, journal, "TRAIN"
    )
    clip_s = data.preprocess.chunk_length / data.fs_hz
    remedy = f"Give videos of at least {clip_s:g} s."  # there is no config to change
    journal.skipped[:] = [
        replace(entry, reason=entry.reason.replace("Lower CHUNK_LENGTH.", remedy))
        for entry in journal.skipped
    ]
    failures = [f"  {entry.recording}: {entry.reason}" for entry in journal.skipped]
    if not ready:
        raise InputError("\n".join([f"{data.data_path}: no video can be used.", *failures]))
    if all(recording.teacher for recording in ready) and may_be_chance(ready):
        weights = [weight for recording in ready for weight in recording.clip_weights]
        problem = (
            f"{data.data_path}: these videos show no usable pulse, so no model is written. "
            f"{ready[0].teacher} finds a pulse in {sum(map(bool, weights))} of their "
            f"{counted(len(weights), 'clip')}, which could happen by chance. Give video with "
            "steadier light, a stiller head or less compression, or add labels from a sensor."
        )
        raise InputError("\n".join([problem, *failures]))
    return ready
