"""Deciding where a split's recordings come from: the raw dataset, or clips already on disk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import data_key
from rppgkit.core.errors import InputError, NoDataError, NoManifestError, RecordingError
from rppgkit.core.names import abridged
from rppgkit.dataset.cache import toolbox
from rppgkit.dataset.cache.clip_tier import own_list_name
from rppgkit.dataset.cache.file_lists import file_list_path, names_a_list
from rppgkit.dataset.cache.folder import SETTINGS_FILE
from rppgkit.dataset.cache.toolbox import StoredRecording
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.readers.folders import entries
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.splits.subjects import (
    check_conditions,
    in_kept_folds,
    listed_subjects,
    passes_filter,
    split_recordings,
)

_HAAR_CLIPS = "These clips have the Haar cascade's boxes, which stood for Y5F in the first release."


@dataclass(frozen=True)
class Selection:
    recordings: Sequence[Recording | StoredRecording]
    warnings: tuple[str, ...] = ()
    is_folded: bool = False


def select_recordings(data: Data, section: str) -> Selection:
    """The recordings of the DATA under `section`, after its split and filters."""
    selection, key = _choose_source(data, section), data_key(section)
    found = selection.recordings
    warnings = [*selection.warnings, *check_conditions(found, data, key)]
    of_source = (r.source_warnings for r in found if isinstance(r, Recording))
    warnings += dict.fromkeys(warning for own in of_source for warning in own)
    ids = {recording.id.casefold() for recording in found}
    unknown = [name for name in data.filtering.exclusion_list if name.casefold() not in ids]
    if unknown and data.filtering.use_exclusion_list:
        warnings.append(
            f"EXCLUSION_LIST names {abridged(unknown)}, which this split does not have."
        )
    kept: list[Recording | StoredRecording] = []
    for recording in found if selection.is_folded else in_kept_folds(found, data.fold):
        if not passes_filter(recording, data):
            continue
        if isinstance(recording, Recording) and recording.known_fault:
            warnings.append(f"{recording.id} is left out: {recording.known_fault}.")
        else:
            kept.append(recording)
    if not kept:
        hints = check_conditions(found, data, key) or ["Loosen them."]
        raise InputError(f"{key}: FOLD, FILTERING and INFO leave no recording. {' '.join(hints)}")
    return Selection(kept, tuple(warnings), is_folded=True)


def _choose_source(data: Data, section: str) -> Selection:
    name = toolbox.toolbox_cache_name(data, section)
    may_reuse = not data.do_preprocess
    stored = toolbox.listed_recordings(data, name) if may_reuse or names_a_list(data) else []
    if may_reuse and _can_stand_in(stored, data):
        return _as_they_are(stored, data)
    unlisted = toolbox.recordings_in(Path(data.cached_path, name), data) if may_reuse else []
    try:
        found = _find_raw(data)
    except InputError as error:
        if not (may_reuse and _is_gone(data, error) and Path(data.cached_path).is_dir()):
            raise
        if not stored and (own := toolbox.listed_recordings(data, own_list_name(data))):
            return replace(_as_they_are(own, data), is_folded=True)
        if not stored and (own := _made_when_y5f_meant_haar(data)):
            selection = _as_they_are(own, data)
            return Selection(own, (*selection.warnings, _HAAR_CLIPS), is_folded=True)
        is_whole = (data.begin, data.end, data.fold.fold_path + data.fold.fold_name) == (0, 1, "")
        stored = stored or (unlisted if is_whole else [])
        if not stored and isinstance(error, NoManifestError):
            raise
        if not stored:
            raise InputError(
                f"{error}\nThe cache cannot be used instead: {data.cached_path} has no file list "
                "of stored clips for these settings and this split."
            ) from error
        return _as_they_are(stored, data)
    if stored and names_a_list(data):
        return _listed_among(found, stored, file_list_path(data, name))
    split = split_recordings(found, data)
    wanted = {recording.id for recording in split}
    unlisted = [recording for recording in unlisted if recording.id in wanted]
    if len(unlisted) == len(wanted) and _can_stand_in(unlisted, data):
        return _as_they_are(unlisted, data)
    subjects = list(dict.fromkeys(recording.subject for recording in found))
    listed = listed_subjects(data, subjects) if data.dataset.startswith("BP4DPlus") else None
    absent = sorted((listed or set()) - set(subjects))
    warning = f"DATA_PATH lacks {abridged(absent)}, so this is not the whole published fold."
    return Selection(split, (warning,) * bool(absent))


def _made_when_y5f_meant_haar(data: Data) -> list[StoredRecording]:
    """The first release's clips must still open where they cannot be built again."""
    crop_face = data.preprocess.crop_face
    if crop_face.backend != "Y5F":
        return []
    preprocess = replace(data.preprocess, crop_face=replace(crop_face, backend="HC"))
    then = replace(data, preprocess=preprocess)
    return toolbox.listed_recordings(then, own_list_name(then))


def _is_gone(data: Data, error: InputError) -> bool:
    """Data that is there and has a fault is not gone. A plug-in's reader may raise any error."""
    root = Path(data.data_path)
    is_bare = not data.data_path or not root.exists() or (root.is_dir() and not entries(root))
    return is_bare or isinstance(error, NoDataError)


def _find_raw(data: Data) -> list[Recording]:
    """Two recordings with one id would share their cache files and their rows."""
    found, by_id = READERS[data.dataset](data), dict[str, Recording]()
    for recording in found:
        if (first := by_id.setdefault(recording.id.casefold(), recording)) is not recording:
            raise InputError(
                f"{first.path} and {recording.path} are both the recording {recording.id}. "
                "Keep one, or set DATA_PATH to a folder that holds only one."
            )
    return found


def _can_stand_in(stored: list[StoredRecording], data: Data) -> bool:
    """Whether these are the toolbox's clips for these settings. Ours are checked for freshness."""
    # A list is for a fold only if it has the fold's name.
    if not stored or data.timing != "nominal" or (data.fold.fold_path and not data.fold.fold_name):
        return False
    if data.preprocess.follows_face or data.preprocess.pseudo_label_method:
        return False
    first = stored[0].clips.inputs[0]
    try:
        return not (first.parent / SETTINGS_FILE).exists() and not toolbox.shape_mismatch(
            stored[0].clips, 0, data
        )
    except RecordingError:
        return False


def _as_they_are(stored: list[StoredRecording], data: Data) -> Selection:
    folder = stored[0].clips.inputs[0].parent
    if data.preprocess.region.name != "crop":
        raise InputError(
            f"{folder}: stored clips hold only the face crop, and REGION.NAME is "
            f"{data.preprocess.region.name}. Let DATA_PATH name the videos."
        )
    teacher = data.preprocess.use_pseudo_label and data.preprocess.pseudo_label_method
    if teacher and not (folder / SETTINGS_FILE).exists():
        raise InputError(
            f"{folder}: rPPG-Toolbox's clips have their labels already, and PSEUDO_LABEL_METHOD is "
            f"{teacher}. Let DATA_PATH name the videos."
        )
    warnings = [
        f"The clips in {folder} are read as they are, with no check against the videos. "
        "DO_PREPROCESS: True builds them from DATA_PATH."
    ]
    if data.timing != "nominal" and not (folder / SETTINGS_FILE).exists():
        warnings.append("rPPG-Toolbox's clips have no timestamps, so their timing is nominal.")
    if data.fold.fold_path:
        warnings.append("Their file list selects the recordings: FOLD_PATH is not read.")
    return Selection(stored, tuple(warnings))


def _listed_among(found: list[Recording], stored: list[StoredRecording], path: Path) -> Selection:
    """A list that the user named decides on the recordings, as it does in the toolbox."""
    by_id = {recording.id: recording for recording in found}
    if missing := [recording.id for recording in stored if recording.id not in by_id]:
        raise InputError(
            f"{path}: it lists {abridged(missing)}, which DATA_PATH does not have. "
            "Correct the list, or let FILE_LIST_PATH name a folder."
        )
    warning = f"The recordings are those listed in {path}; BEGIN, END and FOLD are not applied."
    return Selection([by_id[recording.id] for recording in stored], (warning,))
