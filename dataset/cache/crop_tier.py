"""Tier 1: a recording's face crops, shared by every data type, chunk length and timing."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from dataset.cache.folder import CacheFolder, Entry
from dataset.crops import FaceCropper, frame_clock_s
from dataset.face_track import FaceWatch, detector_name, track_face
from dataset.normalisation import PixelStatistics
from dataset.npy import NpyFile, write_blocks
from dataset.video import FrameSource
from rppg_core.config.data import Data, Preprocess
from rppg_core.config.settings import to_tree
from rppg_core.errors import RecordingError
from rppg_core.files import atomic_write
from unsupervised_methods.traces import ColourTraces


@dataclass(frozen=True)
class Crops:
    pixels: NpyFile
    times_s: np.ndarray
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
        "CROP_FACE": {**to_tree(crop_face), "BACKEND": detector_name(crop_face)},
        "RESIZE": to_tree(data.preprocess.resize),
    }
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
        times_s, traces = track["times_s"], ColourTraces(track["mean_rgb"], track["moment_rgb"])
        scene = ColourTraces(track["scene_rgb"])
    statistics = PixelStatistics(**details["statistics"])
    pixels = NpyFile(entry.path(".npy"))
    return Crops(pixels, times_s, traces, scene, statistics, tuple(details["warnings"]))


def _build(entry: Entry, source: FrameSource, preprocess: Preprocess) -> dict[str, Any]:
    entry.discard_if_stale()
    track = track_face(source, preprocess.crop_face)
    cropper = FaceCropper(track, preprocess.resize.width, preprocess.resize.height)
    pixels_path, track_path = entry.path(".npy"), entry.path("_track.npz")
    watch = FaceWatch(track, preprocess.crop_face)
    write_blocks(pixels_path, (crop[None] for crop in cropper.crops(watch.over(source.frames()))))
    times_s = frame_clock_s(source, cropper.stamps_s)
    traces = cropper.traces()
    assert traces.moment_TRCC is not None
    with atomic_write(track_path) as file:
        np.savez(
            file,
            times_s=times_s,
            boxes_xywh=np.array([track.box_at(index) for index in range(len(times_s))]),
            mean_rgb=traces.mean_TRC,
            moment_rgb=traces.moment_TRCC,
            scene_rgb=cropper.scene_traces().mean_TRC,
        )
    statistics = PixelStatistics.of(NpyFile(pixels_path).blocks())
    details = {"statistics": asdict(statistics), "warnings": [*track.warnings, *watch.warnings()]}
    return entry.commit([pixels_path, track_path], details)
