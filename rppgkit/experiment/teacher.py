"""PSEUDO_LABEL_METHOD: labels from any method or checkpoint, which sees what `estimate` sees."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from rppgkit.core import __version__
from rppgkit.core.config.data import CropFace, Data, Detection, Preprocess, Resize
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.writing import atomic_write
from rppgkit.core.names import digest
from rppgkit.core.signals.filters import local_mean
from rppgkit.core.signals.quality import WINDOW_S, Rhythm, clean_pulse, least_quality
from rppgkit.dataset.cache.crop_tier import cached_crops, crop_folder
from rppgkit.dataset.cache.folder import CacheFolder
from rppgkit.dataset.faces.regions.settings import region_problem
from rppgkit.dataset.faces.scan import Scan
from rppgkit.dataset.faces.stretches import face_stretches
from rppgkit.dataset.labels.alignment import Alignment
from rppgkit.dataset.preprocessing.defects import array_digest
from rppgkit.dataset.preprocessing.lessons import Lesson
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.video.frames import file_fingerprint
from rppgkit.estimation.estimators import DEFAULT_METHOD, Estimator, choose_estimator
from rppgkit.estimation.options import Options
from rppgkit.evaluation.scoring.reliability import Piece
from rppgkit.neural_methods.weights.builtin import is_builtin
from rppgkit.neural_methods.weights.catalogue import release_named
from rppgkit.unsupervised_methods.pipeline import Pipeline
from rppgkit.unsupervised_methods.registry import METHODS
from rppgkit.unsupervised_methods.steps import ratio

# A label need not be reliable to be of use, since its errors average out over many clips. Noise
# reaches this share of the threshold for a reliable rate in a few recordings of a hundred.
_ABOVE_CHANCE = 0.85
# A window is judged with those around it: one window of a faint pulse looks like noise.
_NEIGHBOURHOOD_S = 60.0
_NOISY = "No rhythm stands out from the noise."


def names_checkpoint(name: str) -> bool:
    path = Path(name)
    is_file = bool(path.suffix) or path.name != name or path.is_file()
    return name not in METHODS and (is_file or is_builtin(path) or bool(release_named(name)))


def teacher_name(name: str) -> str:
    """For messages and checkpoints, which give no path away."""
    if name in METHODS:
        return METHODS.spelling(name)
    return Path(name).name if Path(name).suffix else name


def open_teacher(name: str, roi: str | None = None) -> Estimator:
    if not names_checkpoint(name):
        return choose_estimator(name, None, Options(roi))
    return _opened(name, roi, _fingerprint(name))


@lru_cache(maxsize=1)
def _opened(name: str, roi: str | None, fingerprint: str) -> Estimator:
    """On the CPU: each worker has its own, and would else hold memory on the first GPU."""
    return choose_estimator(None, name, Options(roi, device="cpu"))


def _fingerprint(name: str) -> str:
    return digest([__version__, file_fingerprint(Path(name)) if Path(name).is_file() else name])


def teach(recording: Recording, data: Data, alignment: Alignment) -> Lesson:
    """A checkpoint's lesson is cached. A method's takes a moment, and its code may have changed."""
    name, student = data.preprocess.pseudo_label_method, data.preprocess
    estimator = open_teacher(name, "frame" if student.region.name == "frame" else None)
    view = replace(data, preprocess=_view(estimator, student))
    if not estimator.needs_crops:
        return _lesson(
            teacher_name(name), _pieces(estimator, recording, view, alignment), alignment
        )
    settings = {**crop_folder(view).settings, "TEACHER": _fingerprint(name)}
    folder = CacheFolder.named_by(Path(data.cached_path), f"{data.dataset}_labels", settings)
    clocks = [array_digest(alignment.source_s), array_digest(alignment.target_s)]
    entry = folder.entry(recording.id, [recording.open_frames().fingerprint(), clocks])
    if details := entry.fresh_details():
        with suppress(ValueError, KeyError, BadZipFile), np.load(entry.path(".npz")) as arrays:
            return Lesson(teacher_name(name), arrays["wave"], arrays["quality"], **details)
    lesson = _lesson(teacher_name(name), _pieces(estimator, recording, view, alignment), alignment)
    folder.open()
    with atomic_write(entry.path(".npz")) as file:
        np.savez(file, wave=lesson.wave, quality=lesson.quality)
    entry.commit([entry.path(".npz")], {"is_clear": lesson.is_clear, "doubt": lesson.doubt})
    return lesson


def _view(estimator: Estimator, student: Preprocess) -> Preprocess:
    """How the teacher looks at the video. Where that is the student's way, one pass serves both."""
    own, face = estimator.preprocess, student.crop_face.face
    if estimator.needs_crops:
        return replace(own, crop_face=replace(own.crop_face, face=face), data_aug=student.data_aug)
    if student.region.name != "crop" and not region_problem(student.region, [estimator.name]):
        return student
    return Preprocess(
        data_aug=student.data_aug,
        crop_face=CropFace(do_crop_face=False, face=face, detection=Detection(tracking="kalman")),
        region=own.region,
        resize=Resize(1, 1, bilinear=True),
    )


def _pieces(
    estimator: Estimator, recording: Recording, view: Data, alignment: Alignment
) -> list[Piece]:
    """Each with the wave in step with the skin."""
    folder, video = crop_folder(view), recording.open_frames()
    folder.open()
    crops = cached_crops(folder.entry(recording.id, video.fingerprint()), video, view)
    scan = Scan(alignment.source_s, crops.has_face, crops.traces, (), crops.changes_T2)
    pieces, fs_hz = [], estimator.fs_hz
    for stretch in face_stretches(scan, fs_hz, crops.pixels if estimator.needs_crops else None):
        waves = estimator.read(stretch, lambda steps, title, total: steps)
        if not np.isfinite(waves.pulse).all():
            raise RecordingError(f"{estimator.name} gives NaN. Name another teacher.")
        if estimator.name != DEFAULT_METHOD:
            blood = Pipeline(DEFAULT_METHOD)(stretch.traces, fs_hz).pulse
            waves = replace(waves, pulse=_in_phase(waves.pulse, blood, fs_hz), sign=1)
        pieces.append(Piece(stretch.start_s, waves, fs_hz))
    return pieces


def _in_phase(wave: np.ndarray, blood: np.ndarray, fs_hz: float) -> np.ndarray:
    """Turned to rise with `blood`, as a contact sensor does, and moved by up to a quarter beat.

    A network keeps the lag of the sensor that taught it, which could else pass for either sign.
    """
    steps = np.arange(len(wave))
    reach = int(60 * fs_hz / np.median(Rhythm(wave, fs_hz).rates_bpm) / 4)
    orders = (steps + np.arange(-reach, reach + 1)[:, None]).clip(0, steps[-1])
    matches = clean_pulse(wave, fs_hz)[orders] @ clean_pulse(blood, fs_hz)[: len(wave)]
    best = abs(matches).argmax()
    return wave[orders[best]] * (-1 if matches[best] < 0 else 1)


def _lesson(teacher: str, pieces: list[Piece], alignment: Alignment) -> Lesson:
    wave, quality = np.zeros((2, len(alignment.target_s)))
    for piece in pieces:
        pulse, rhythm = clean_pulse(piece.waves.pulse, piece.fs_hz), piece.rhythm
        # Of even strength, or a squared error would heed the jolts most.
        pulse = ratio(pulse, np.sqrt(local_mean(pulse**2, piece.fs_hz, WINDOW_S).clip(0)))
        since_s = alignment.target_s - piece.start_s
        within = (since_s >= 0) & (since_s < rhythm.duration_s)
        wave[within] = np.interp(since_s[within], np.arange(len(pulse)) / piece.fs_hz, pulse)
        if not piece.fault:
            quality[within] = np.interp(since_s[within], rhythm.middles_s, _qualities(rhythm))
    sound = [piece.rhythm for piece in pieces if not piece.fault]
    is_clear = any(rhythm.quality >= least_quality(rhythm.duration_s) for rhythm in sound)
    doubt = next((piece.fault for piece in pieces if piece.fault), _NOISY)
    return Lesson(teacher, wave, quality, is_clear, "" if quality.any() else doubt)


def _qualities(rhythm: Rhythm) -> np.ndarray:
    """Of each window, and 0 for one that may be noise or is far worse than those around it."""
    middles_s, span_s = rhythm.middles_s, min(rhythm.duration_s, _NEIGHBOURHOOD_S)
    qualities = np.array(
        [
            rhythm.quality_of(rate_bpm, middle_s, middle_s)
            for rate_bpm, middle_s in zip(rhythm.rates_bpm, middles_s, strict=True)
        ]
    )
    centres_s = middles_s.clip(span_s / 2, rhythm.duration_s - span_s / 2)
    usual = np.array(
        [np.median(qualities[abs(middles_s - at_s) <= span_s / 2]) for at_s in centres_s]
    )
    is_of_use = (usual >= _ABOVE_CHANCE * least_quality(span_s)) & (qualities >= usual / 2)
    return qualities * (is_of_use | (qualities >= least_quality(0)))
