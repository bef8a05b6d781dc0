"""Tier 1: a recording's face crops, shared by every data type, chunk length and timing."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from rppgkit.core.config.data import Data, Preprocess
from rppgkit.core.config.settings import to_tree
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.npy import NpyFile, write_blocks
from rppgkit.core.files.writing import atomic_write
from rppgkit.dataset.cache.folder import CacheFolder, Entry
from rppgkit.dataset.faces.crops import FaceCropper, frame_clock_s
from rppgkit.dataset.faces.detectors import usable_detector
from rppgkit.dataset.faces.scan import FaceScanner, wanted_detector
from rppgkit.dataset.faces.static_boxes import FaceWatch, track_face
from rppgkit.dataset.preprocessing.normalisation import PixelStatistics
from rppgkit.dataset.video import FrameSource
from rppgkit.dataset.video.frames import file_fingerprint
from rppgkit.unsupervised_methods.traces import ColourTraces


@dataclass(frozen=True)
class Crops:
    pixels: NpyFile
    times_s: np.ndarray
    has_face: np.ndarray
    traces: ColourTraces
    scene: ColourTraces
    statistics: PixelStatistics
    warnings: tuple[str, ...]


def crop_folder(data: Data) -> CacheFolder:
    crop_face = data.preprocess.crop_face
    settings = {
        "DATASET": data.dataset,
        # Two copies of a dataset have the same ids, and must not evict each other.
        "DATA_PATH": str(Path(data.data_path).resolve()) if data.data_path else "",
        "DATA_AUG": "Motion" if data.preprocess.motion_augmented else "None",
        "CROP_FACE": {**to_tree(crop_face), "BACKEND": usable_detector(crop_face.backend)},
        "RESIZE": to_tree(data.preprocess.resize),
    }
    if data.preprocess.follows_face:
        region = data.preprocess.region
        settings["REGION"] = {
            **to_tree(region),
            "MODEL": region.model and file_fingerprint(Path(region.model)),
            "MASKS_SKIN": data.preprocess.masks_skin,
            "FOLLOWED_BY": usable_detector(wanted_detector(data.preprocess)),
        }
    if data.dataset == "Synthetic":  # whose ids are the same under every seed
        settings["SYNTHETIC"] = {**to_tree(data.synthetic), "SUBJECTS": None, "FS": data.fs_hz}
    if data.dataset == "iBVP":
        settings["DATA_MODE"] = data.preprocess.ibvp.data_mode
    return CacheFolder.named_by(Path(data.cached_path), f"{data.dataset}_crops", settings)


def cached_crops(entry: Entry, source: FrameSource, preprocess: Preprocess) -> Crops:
    if details := entry.fresh_details():
        with suppress(RecordingError, ValueError, KeyError, BadZipFile):  # damaged in place
            return _read(entry, details)
    return _read(entry, _build(entry, source, preprocess))


def _read(entry: Entry, details: dict[str, Any]) -> Crops:
    with np.load(entry.path("_track.npz")) as track:
        times_s = track["times_s"]
        traces = ColourTraces(track["mean_rgb"], track.get("moment_rgb"), track.get("around"))
        has_face, scene = track["boxes_xywh"].any(axis=1), ColourTraces(track["scene_rgb"])
    statistics = PixelStatistics(**details["statistics"])
    pixels = NpyFile(entry.path(".npy"))
    return Crops(pixels, times_s, has_face, traces, scene, statistics, tuple(details["warnings"]))


def _build(entry: Entry, source: FrameSource, preprocess: Preprocess) -> dict[str, Any]:
    entry.discard_if_stale()
    pixels_path, track_path = entry.path(".npy"), entry.path("_track.npz")
    cut = _cut_followed if preprocess.follows_face else _cut_by_rule
    cropper, traces, warnings = cut(source, preprocess, pixels_path)
    arrays: dict[str, Any] = {
        "times_s": frame_clock_s(source, cropper.stamps_s),
        "boxes_xywh": cropper.boxes_xywh(),
        "mean_rgb": traces.mean_TRC,
        "scene_rgb": cropper.scene_traces().mean_TRC,
    }
    optional = {"moment_rgb": traces.moment_TRCC, "around": traces.around_TK}
    arrays |= {name: array for name, array in optional.items() if array is not None}
    with atomic_write(track_path) as file:
        np.savez(file, **arrays)
    statistics = PixelStatistics.of(NpyFile(pixels_path).blocks(), preprocess.masks_skin)
    details = {"statistics": asdict(statistics), "warnings": warnings}
    return entry.commit([pixels_path, track_path], details)


_Cut = tuple[FaceCropper, ColourTraces, list[str]]


def _cut_by_rule(source: FrameSource, preprocess: Preprocess, path: Path) -> _Cut:
    track = track_face(source, preprocess.crop_face)
    cropper = FaceCropper(preprocess.resize)
    watch = FaceWatch(track, preprocess.crop_face)
    frames = enumerate(watch.over(source.frames()))
    write_blocks(path, (cropper.crop(f, f.rgb(), track.box_at(at))[None] for at, f in frames))
    return cropper, cropper.traces(), [*track.warnings, *watch.warnings()]


def _cut_followed(source: FrameSource, preprocess: Preprocess, path: Path) -> _Cut:
    scanner = FaceScanner(source, preprocess, wanted_detector(preprocess))
    write_blocks(path, (crop[None] for crop in scanner.crops(source.frames())))
    scan = scanner.result()
    return scanner.cropper, scan.traces, list(scan.warnings)
