"""The pulse of any video, with no labels and no config."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rppgkit.core.arrays import Array, checked_rate
from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.files.npy import NpyFile, Rows, write_blocks
from rppgkit.core.imports import while_importing
from rppgkit.core.limits import MIN_DURATION_S
from rppgkit.core.plugins import load_plugins
from rppgkit.core.progress import progress_bar
from rppgkit.core.signals.confidence import unknown_bpm
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.core.signals.variability import Variability
from rppgkit.dataset.faces.backends import stand_in_warnings
from rppgkit.dataset.faces.crops import check_clock
from rppgkit.dataset.faces.regions.parsing import load_parser
from rppgkit.dataset.faces.regions.settings import mesh_warnings
from rppgkit.dataset.faces.repeats import Repeats
from rppgkit.dataset.faces.scan import FaceScanner, Scan
from rppgkit.dataset.faces.stretches import even_stretches, face_stretches
from rppgkit.dataset.video import FrameSource, open_frames
from rppgkit.dataset.video.array_file import ArrayFile
from rppgkit.dataset.video.container import VideoFile
from rppgkit.dataset.video.decoding import cores_for_decoding
from rppgkit.dataset.video.frames import noting_warnings, until_cut_off
from rppgkit.dataset.video.in_memory import FramesInMemory
from rppgkit.estimation.conclusion import Origin, conclude
from rppgkit.estimation.estimators import Checkpoint, choose_estimator
from rppgkit.estimation.options import Options
from rppgkit.estimation.result import Estimate, WindowRate
from rppgkit.evaluation.scoring.reliability import IN_DOUBT, Piece
from rppgkit.unsupervised_methods.registry import refuse_frozen

T = TypeVar("T")
Rated = TypeVar("Rated", Estimate, WindowRate)

Video = str | os.PathLike[str] | Array | Iterable[Array]

BGR_WARNING = (
    "The skin is more blue than red, so the channels look like BGR, as OpenCV gives them. The "
    "methods need RGB: reverse the last axis, as in frame[..., ::-1]."
)
# Blood changes red by less than this share of what it changes green.
_COLOURLESS = 0.85
_COLOUR_LOST = (
    "The codec has kept too little of this HDR video's colour, so it is measured as grey, in which "
    "a rhythmic movement or light can pass for the pulse. Record without HDR, or compress less."
)


def estimate(
    video: Video,
    method: str | None = None,
    *,
    checkpoint: "Checkpoint | None" = None,
    fps: float | None = None,
    times_s: Array | None = None,
    progress: bool = False,
    **options: Any,
) -> Estimate:
    """Measure the pulse in a video of a face. Check `reliable` before you use the rate.

    Args:
        video: A video file, a folder of images or a .npy file; or frames in memory, as a
            (time, height, width, 3) array or tensor in RGB, or any iterable of frames. An iterable
            is read one frame at a time. Floats run from 0 to 1, or from 0 to 255.
        method: An unsupervised method from `rppgkit list`. The default is MOSAIC.
        checkpoint: A network to use instead of a method: its file, or the result of `load_model`.
        fps: The frame rate, for frames that carry no times.
        times_s: The time of each frame in memory, in place of `fps`.
        progress: Whether to show progress bars.
        **options: The flags of `rppgkit estimate`: `roi`, `face`, `detector`, `tracking`,
            `colour`, `landmarks`, `patch_size`, `parser`, `skin_classes`, `pre_filters`,
            `post_filters`, `protocol`, `window_s`, `rate_method` and `device`.

    Returns:
        The heart rate with its interval and quality, the waveform and the beats.

    Raises:
        RecordingError: No rate can be given, as when there is no face.
    """
    meter = Meter(method, checkpoint, fps, progress, Options.given(**options))
    return meter.measure(video, times_s)


class _Read(NamedTuple):
    times_s: np.ndarray
    repeats: Repeats
    pieces: list[Piece]
    warnings: list[str]


class Meter:
    """Checks its settings once, and then measures any number of videos."""

    def __init__(
        self,
        method: str | None,
        checkpoint: "Checkpoint | None",
        fps: float | None,
        progress: bool,
        options: Options,
    ) -> None:
        load_plugins()
        self._fps, self._progress = None if fps is None else checked_rate(fps), progress
        self.protocol, self.detector = options.chosen_protocol(), options.chosen_detector()
        self.estimator = choose_estimator(method, checkpoint, options)
        if model := self.estimator.preprocess.region.model:
            load_parser(model)

    def measure(self, video: Video, times_s: Array | None = None) -> Estimate:
        if not isinstance(video, str | os.PathLike):
            source = FramesInMemory(video, self._fps, times_s)
            return self.conclude(source.name, *self._read(source))
        if times_s is not None:
            raise InputError(f"{video}: times_s is for frames in memory. For a file, give fps.")
        return self.conclude(os.fspath(video), *self._read_file(Path(video)))

    def pieces(self, path: Path) -> list[Piece]:
        """The pulse of each stretch of the video that shows the face."""
        return self._read_file(path).pieces

    def _read_file(self, path: Path) -> _Read:
        try:
            return self._read(open_frames(path, self._fps))
        except OSError as error:
            raise RecordingError(f"{path}: cannot be read ({error.strerror}). Check it.") from error

    def _read(self, source: FrameSource) -> _Read:
        with tempfile.TemporaryDirectory() as scratch:
            crops_path = Path(scratch, "crops.npy") if self.estimator.needs_crops else None
            scan, warnings = self._scan(source, crops_path)
            crops = NpyFile(crops_path) if crops_path else None
            pieces = self.pieces_of(Path(source.name), scan, crops)
            if self._has_lost_colour(source, scan) and any(
                piece.fault or not piece.heartbeat.is_clear for piece in pieces
            ):
                grey = replace(scan.traces, mean_TRC=scan.traces.mean_TRC[..., [1, 1, 1]])
                with suppress(RecordingError):  # from a method that needs colour
                    pieces = self.pieces_of(Path(source.name), replace(scan, traces=grey), crops)
                    warnings.append(_COLOUR_LOST)
            return _Read(scan.times_s, scan.repeats, pieces, warnings)

    def _has_lost_colour(self, source: FrameSource, scan: Scan) -> bool:
        """In HDR, the pulse's colour is so small a step that a codec may keep none of it."""
        red_T, green_T, _ = np.diff(scan.seen.skin_TC, axis=0).T
        is_colourless = red_T @ green_T > _COLOURLESS * green_T @ green_T
        return bool(is_colourless) and isinstance(source, VideoFile) and source.is_hdr

    def conclude(
        self,
        name: str,
        times_s: np.ndarray,
        repeats: Repeats,
        pieces: list[Piece],
        warnings: list[str],
    ) -> Estimate:
        method, roi = self.estimator.name, self.estimator.roi
        lost = "the face is not found, or frames are black, frozen or missing"
        origin = Origin(name, method, roi, times_s, lost)
        found = conclude(origin, pieces, self.protocol, [*warnings, *repeats.warnings])
        return _in_doubt(found, repeats.doubt) if repeats.doubt else found

    def _watch(self, path: Path, items: Iterable[T], title: str, total: int | None) -> Iterable[T]:
        return progress_bar(
            items, f"{path.name}: {title}", "", show=self._progress, total=total, keep=False
        )

    def _scan(self, source: FrameSource, crops_path: Path | None) -> tuple[Scan, list[str]]:
        preprocess = self.estimator.preprocess
        scanner = FaceScanner(source, preprocess, self.detector)
        warnings: list[str] = []
        frames = until_cut_off(noting_warnings(source.frames(), warnings), warnings)
        frames = while_importing(
            self._watch(Path(source.name), frames, "frames", None), "scipy.signal"
        )
        with cores_for_decoding():
            if crops_path:
                write_blocks(crops_path, (crop[None] for crop in scanner.crops(frames)))
            else:
                scanner.measure(frames)
        scan = scanner.result(is_last=True)
        check_clock(source, scan.times_s)
        warnings += scan.warnings
        if scanner.needs_face:
            warnings += mesh_warnings(preprocess.region, self.detector)
            if preprocess.crop_face.do_crop_face:
                warnings += stand_in_warnings(preprocess.crop_face.backend)
        fps, true_fps = self._fps, mean_rate_hz(scan.times_s)
        if fps and source.has_clock and abs(fps / true_fps - 1) > 0.01:
            warnings.append(f"The file's own times ({true_fps:.2f} fps) are used, not {fps:g} fps.")
        if scan.seen.is_grey:
            warnings.append("The video is grey, so a rhythmic movement can pass for the pulse.")
        if isinstance(source, FramesInMemory | ArrayFile) and scan.traces.looks_like_bgr:
            warnings.append(BGR_WARNING)
        return scan, warnings

    def pieces_of(self, path: Path, scan: Scan, crops: Rows | None) -> list[Piece]:
        estimator, pieces = self.estimator, []
        try:
            refuse_frozen(scan.seen)
            for stretch in face_stretches(scan, estimator.fs_hz, crops):
                waves = estimator.read(stretch, partial(self._watch, path))
                if not np.isfinite(waves.pulse).all():
                    raise RecordingError(f"{estimator.name} gives NaN. Try another method.")
                pieces.append(Piece(stretch.start_s, waves, estimator.fs_hz))
        except RecordingError as error:
            raise RecordingError(f"{path}: {error}") from error
        if not pieces and any(even_stretches(scan.times_s, scan.has_face, estimator.fs_hz)):
            raise RecordingError(
                f"{path}: the face is in view, but the picture freezes or goes black before "
                f"{MIN_DURATION_S:g} s have passed. Record again, or compress the video less."
            )
        if not pieces:
            raise RecordingError(
                f"{path}: the face is never in view for {MIN_DURATION_S:g} s at a time, which is "
                "too short to measure a pulse. Keep it lit and turned to the camera."
            )
        return pieces


def _in_doubt(found: Estimate, doubt: str) -> Estimate:
    """For a fault of the video, however clear its wave is."""
    return replace(
        _doubted(found),
        warnings=(doubt, *found.warnings),
        windows=tuple(map(_doubted, found.windows)),
        beat_times_s=np.empty(0),
        intervals_ms=np.empty(0),
        **asdict(Variability.none(IN_DOUBT)),
    )


def _doubted(rated: Rated) -> Rated:
    low_bpm, high_bpm = unknown_bpm(rated.hr_bpm)
    return replace(rated, reliable=False, hr_low_bpm=low_bpm, hr_high_bpm=high_bpm)
