"""The pulse of any video, with no labels and no config."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.files.npy import NpyFile, Rows, write_blocks
from rppgkit.core.limits import MAX_FS_HZ, MIN_DURATION_S, MIN_FS_HZ
from rppgkit.core.plugins import load_plugins
from rppgkit.core.progress import progress_bar
from rppgkit.core.signals.quality import clean_pulse
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.core.signals.variability import is_normal
from rppgkit.dataset.faces.crops import check_clock
from rppgkit.dataset.faces.regions.parsing import load_parser
from rppgkit.dataset.faces.regions.settings import mesh_warnings
from rppgkit.dataset.faces.scan import FaceScanner, Scan
from rppgkit.dataset.faces.stretches import face_stretches
from rppgkit.dataset.video import open_frames
from rppgkit.estimation.estimators import Checkpoint, choose_estimator
from rppgkit.estimation.options import Options
from rppgkit.estimation.result import Estimate, WindowRate
from rppgkit.evaluation.scoring.heart_rates import read_wave, sliding_windows
from rppgkit.evaluation.scoring.reliability import Piece, Verdict, judge
from rppgkit.unsupervised_methods.registry import refuse_frozen

T = TypeVar("T")

_NOTABLE_GAP_S = 1.5


def estimate(
    video: str | os.PathLike[str],
    method: str | None = None,
    *,
    checkpoint: "Checkpoint | None" = None,
    fps: float | None = None,
    progress: bool = False,
    **options: Any,
) -> Estimate:
    """Measure a video file, a folder of images or a .npy array.

    `checkpoint` is a network's file, or what `load_model` made of it. `fps` is for frames that
    carry no times. The options are `roi`, `face`, `detector`, `tracking`, `colour`, `landmarks`,
    `patch_size`, `parser`, `skin_classes`, `pre_filters`, `post_filters`, `protocol`, `window_s`
    and `rate_method`. Raises `RecordingError` when no rate can be given; else check `reliable`.
    """
    return Meter(method, checkpoint, fps, progress, Options.given(**options)).measure(video)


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
        if fps is not None and not MIN_FS_HZ <= fps <= MAX_FS_HZ:
            raise InputError(
                f"fps is {fps:g}. Give a frame rate from {MIN_FS_HZ:g} to {MAX_FS_HZ:g}."
            )
        load_plugins()
        self._fps, self._progress = fps, progress
        self.protocol, self.detector = options.chosen_protocol(), options.chosen_detector()
        self.estimator = choose_estimator(method, checkpoint, options)
        if model := self.estimator.preprocess.region.model:
            load_parser(model)

    def measure(self, video: str | os.PathLike[str]) -> Estimate:
        return self.conclude(os.fspath(video), *self._read(Path(video)))

    def pieces(self, path: Path) -> list[Piece]:
        """The pulse of each stretch of the video that shows the face."""
        return self._read(path)[1]

    def _read(self, path: Path) -> tuple[Scan, list[Piece], list[str]]:
        try:
            with tempfile.TemporaryDirectory() as scratch:
                crops_path = Path(scratch, "crops.npy") if self.estimator.needs_crops else None
                scan, warnings = self._scan(path, crops_path)
                return (
                    scan,
                    self.pieces_of(path, scan, NpyFile(crops_path) if crops_path else None),
                    warnings,
                )
        except OSError as error:
            raise RecordingError(f"{path}: cannot be read ({error.strerror}). Check it.") from error

    def conclude(self, path: str, scan: Scan, pieces: list[Piece], warnings: list[str]) -> Estimate:
        figures_W4 = np.concatenate([self._rates(piece) for piece in pieces])
        figures_W4 = figures_W4[np.isfinite(figures_W4[:, 2])]
        if not len(figures_W4):
            raise RecordingError(
                f"{path}: {self.estimator.name} finds a flat signal. Try another method."
            )
        rates_bpm, mad_bpm = figures_W4.T[2:]
        verdict = judge(pieces, figures_W4[:, :2], rates_bpm)
        doubts = verdict.doubts or _too_wide(rates_bpm)
        video_s = float(scan.times_s[-1] + np.median(np.diff(scan.times_s)))
        gaps_s = _gaps_s(pieces, video_s)
        if gaps_s:
            warnings.append(
                f"Only {video_s - np.diff(gaps_s).sum():.0f} s of {video_s:.0f} s are measured: in "
                "the rest the face is not found, or frames are black, frozen or missing."
            )
        rows = zip(figures_W4.tolist(), verdict.qualities, verdict.is_reliable, strict=True)
        return Estimate(
            path=path,
            method=self.estimator.name,
            roi=self.estimator.roi,
            protocol=self.protocol,
            fps=mean_rate_hz(scan.times_s),
            duration_s=video_s,
            hr_bpm=float(np.median(rates_bpm)),
            mad_bpm=float(np.nanmedian(mad_bpm)) if np.isfinite(mad_bpm).any() else None,
            quality=verdict.quality,
            reliable=not doubts,
            **asdict(verdict.variability),
            gaps_s=gaps_s,
            warnings=(*doubts, *warnings),
            windows=tuple(
                WindowRate(start_s, end_s, hr_bpm, mad, float(quality), bool(is_reliable))
                for (start_s, end_s, hr_bpm, mad), quality, is_reliable in rows
            ),
            **_waveform(pieces, verdict),
            **_beats(verdict),
        )

    def _watch(self, path: Path, items: Iterable[T], title: str, total: int | None) -> Iterable[T]:
        return progress_bar(
            items, f"{path.name}: {title}", "", show=self._progress, total=total, keep=False
        )

    def _scan(self, path: Path, crops_path: Path | None) -> tuple[Scan, list[str]]:
        source, preprocess = open_frames(path, self._fps), self.estimator.preprocess
        scanner = FaceScanner(source, preprocess, self.detector)
        frames = self._watch(path, source.frames(), "frames", None)
        if crops_path:
            write_blocks(crops_path, (crop[None] for crop in scanner.crops(frames)))
        else:
            scanner.measure(frames)
        scan = scanner.result()
        check_clock(source, scan.times_s)
        warnings = [*scan.warnings, *mesh_warnings(preprocess.region, self.detector)]
        fps, true_fps = self._fps, mean_rate_hz(scan.times_s)
        if fps and source.has_clock and abs(fps / true_fps - 1) > 0.01:
            warnings.append(f"The file's own times ({true_fps:.2f} fps) are used, not {fps:g} fps.")
        if scan.traces[scan.has_face].is_grey:
            warnings.append("The video is grey, so a rhythmic movement can pass for the pulse.")
        return scan, warnings

    def pieces_of(self, path: Path, scan: Scan, crops: Rows | None) -> list[Piece]:
        estimator, pieces = self.estimator, []
        try:
            refuse_frozen(scan.traces[scan.has_face])
            for stretch in face_stretches(scan, estimator.fs_hz, crops):
                waves = estimator.read(stretch, partial(self._watch, path))
                if not np.isfinite(waves.pulse).all():
                    raise RecordingError(f"{estimator.name} gives NaN. Try another method.")
                pieces.append(Piece(stretch.start_s, waves, estimator.fs_hz))
        except RecordingError as error:
            raise RecordingError(f"{path}: {error}") from error
        if not pieces:
            raise RecordingError(
                f"{path}: the face is never in view for {MIN_DURATION_S:g} s on end, which is too "
                "short to measure a pulse. Keep it lit and turned to the camera."
            )
        return pieces

    def _rates(self, piece: Piece) -> np.ndarray:
        """A row for each window: its start, end, rate and MAD."""
        waves, fs_hz = piece.waves, piece.fs_hz
        starts, length = sliding_windows(len(waves.pulse), fs_hz, self.protocol, reach_end=True)
        reading = read_wave(waves.pulse, waves.regions_RT, fs_hz, self.protocol, (starts, length))
        starts_s = piece.start_s + starts / fs_hz
        return np.column_stack(
            [starts_s, starts_s + length / fs_hz, reading.rates_bpm, reading.mad_bpm]
        )


def _too_wide(rates_bpm: np.ndarray) -> tuple[str, ...]:
    if np.mean(np.abs(rates_bpm / np.median(rates_bpm) - 1) < 0.1) >= 0.25:
        return ()
    return (
        f"The rate runs from {rates_bpm.min():.0f} to {rates_bpm.max():.0f} bpm, so no one figure "
        "stands for it. Read the windows' rates, which --out writes.",
    )


def _gaps_s(pieces: Sequence[Piece], video_s: float) -> tuple[tuple[float, float], ...]:
    ends_s = [0.0, *(piece.end_s for piece in pieces)]
    gaps_s = zip(ends_s, [*(piece.start_s for piece in pieces), video_s], strict=True)
    return tuple((start, end) for start, end in gaps_s if end - start > _NOTABLE_GAP_S)


def _waveform(pieces: Sequence[Piece], verdict: Verdict) -> dict[str, Any]:
    signs = {id(piece): beats.sign for piece, beats in verdict.beats}
    clocks_s = [p.start_s + np.arange(len(p.waves.pulse)) / p.fs_hz for p in pieces]
    pulses = [signs.get(id(p), 1) * clean_pulse(p.waves.pulse, p.fs_hz) for p in pieces]
    return {"times_s": np.concatenate(clocks_s), "pulse": np.concatenate(pulses)}


def _beats(verdict: Verdict) -> dict[str, Any]:
    times_s, intervals_ms = [], []
    for piece, beats in verdict.beats:
        if len(beats.times_s):
            times_s += list(piece.start_s + beats.times_s)
            intervals_ms += [
                np.nan,
                *np.where(is_normal(beats), 1000 * np.diff(beats.times_s), np.nan),
            ]
    return {"beat_times_s": np.array(times_s), "intervals_ms": np.array(intervals_ms)}
