"""What synthetic video takes from a training set: its subjects' faces, and its heart rates."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from zlib import crc32

import cv2
import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.files.writing import write_files
from rppgkit.core.names import abridged, digest, file_safe
from rppgkit.core.signals.filters import summed
from rppgkit.core.signals.heartbeat import heartbeat_of
from rppgkit.dataset.faces.face import Face
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.dataset.preprocessing.split import Journal
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.splits.selection import Selection
from rppgkit.dataset.synthesis.portraits import (
    BUILT_IN,
    attention_path,
    face_and_turns,
    face_images,
    photograph,
)
from rppgkit.dataset.video.images import eight_bit

# A name, and a picture with its face.
NamedFace = tuple[str, np.ndarray, Face]
# Where a network looks, in a picture with this face.
AttentionMap = Callable[[np.ndarray, Face], np.ndarray]

_LOOKS, _FRAMES_APART = 6, 15
_KEPT_WIDTHS = 4.0


def label_rates_bpm(recordings: Sequence[PreparedRecording], data: Data) -> tuple[float, ...]:
    """One for each recording that has a label."""
    is_derivative = data.preprocess.label_type == "DiffNormalized"
    waves = (
        summed(r.labels["pulse"], is_derivative) for r in recordings if r.label_source != "none"
    )
    rates_bpm = tuple(
        round(float(np.median(heartbeat_of(w, data.fs_hz).rates_bpm)), 1) for w in waves
    )
    if not rates_bpm:
        raise InputError(
            f"{data.dataset} has no label to take heart rates from. Draw them uniformly."
        )
    return rates_bpm


def subjects_faces(selections: Iterable[Selection], journal: Journal) -> list[NamedFace]:
    """A frame of each subject."""
    faces: dict[str, NamedFace | None] = {}
    for number, selection in enumerate(selections):
        for recording in selection.recordings:
            if not isinstance(recording, Recording):
                raise InputError(
                    "Faces are taken from the training videos, and only their cache is there. "
                    "Set DO_PREPROCESS to True, or name portraits under FACES."
                )
            name = recording.subject + f"-{number + 1}" * bool(number)
            faces[name] = faces.get(name) or _first_face(name, recording)
    if lacking := [name for name, face in faces.items() if not face]:
        if len(lacking) == len(faces):
            raise InputError("No training video starts with a face. Name portraits under FACES.")
        journal.warn(f"No face is found at the start of {abridged(lacking)}, so none is taken.")
    return list(filter(None, faces.values()))


def given_faces(settings: Synthetic) -> Iterator[NamedFace]:
    images = face_images(Path(settings.faces)) if settings.faces else ()
    sources = list(map(str, images)) or list(BUILT_IN)[: 1 + settings.variety]
    for number, source in enumerate(sources, 1):
        yield f"{number}_{Path(source).stem}", *photograph(source)


def write_faces(faces: Iterable[NamedFace], map_of: AttentionMap | None, parent: Path) -> Path:
    """A folder for FACES, named by its content, so that no face of another split is ever in it."""
    contents = {}
    for name, image, face in faces:
        path, area = Path(f"{file_safe(name)}.png"), face.box.enlarged(_KEPT_WIDTHS)
        contents[path] = _png(area.cut(image)[..., ::-1])
        if map_of:
            contents[attention_path(path)] = _png(area.cut(map_of(image, face)))
    folder = parent / f"faces_{digest([[str(p), crc32(png)] for p, png in contents.items()])}"
    write_files({folder / path: png for path, png in contents.items()})
    return folder


def _png(image: np.ndarray) -> bytes:
    return cv2.imencode(".png", np.ascontiguousarray(image))[1].tobytes()


def _first_face(name: str, recording: Recording) -> NamedFace | None:
    with suppress(RecordingError), closing(recording.open_frames().frames()) as frames:
        for frame in islice(frames, 0, _LOOKS * _FRAMES_APART, _FRAMES_APART):
            face, quarters = face_and_turns(image := eight_bit(frame.rgb()))
            if face:  # somebody who lies down is set upright, or the portrait would be refused
                return name, np.rot90(image, quarters), face
    return None
