"""Tier 1: a recording's face crops, shared by every data type, chunk length and timing."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from rppgkit.core.config.data import Data, Detection, Preprocess
from rppgkit.core.config.settings import to_tree
from rppgkit.core.errors import RecordingError
from rppgkit.core.files.npy import NpyFile, write_blocks
from rppgkit.core.files.writing import atomic_write
from rppgkit.dataset.cache.folder import CacheFolder, Entry
from rppgkit.dataset.faces.backends import box_source, is_foreign
from rppgkit.dataset.faces.box_watch import (
    BoxWatch,
    LostFaceError,
    is_built_in,
    stored_box_has_face,
)
from rppgkit.dataset.faces.crops import FaceCropper, frame_clock_s
from rppgkit.dataset.faces.detectors import usable_detector
from rppgkit.dataset.faces.repeats import ChangeRecorder
from rppgkit.dataset.faces.scan import FaceScanner, wanted_detector
from rppgkit.dataset.faces.static_boxes import NoFaceError, track_face
from rppgkit.dataset.preprocessing.normalisation import PixelStatistics
from rppgkit.dataset.readers import TOOLBOX_SUBJECTS
from rppgkit.dataset.video import FrameSource
from rppgkit.dataset.video.frames import file_fingerprint, noting_warnings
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
    changes_T2: np.ndarray | None = None
    followed_by: str = ""  # where the rule's box did not hold the face


def crop_folder(data: Data) -> CacheFolder:
    crop_face = data.preprocess.crop_face
    is_unused = is_foreign(crop_face.backend) and not crop_face.do_crop_face
    boxes_by = "HC" if is_unused else box_source(crop_face.backend)
    settings = {
        "DATASET": data.dataset,
        # Two copies of a dataset have the same ids, and must not evict each other.
        "DATA_PATH": str(Path(data.data_path).resolve()) if data.data_path else "",
        "DATA_AUG": "Motion" if data.preprocess.motion_augmented else "None",
        "CROP_FACE": {**to_tree(crop_face), "BACKEND": boxes_by},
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
        drawn = {**to_tree(data.synthetic), "SUBJECTS": None, "FS": data.fs_hz, "HEAD": "solid"}
        if not data.synthetic.has_solid_heads:  # the first release's frames keep their folder
            del drawn["HEAD"]
        settings["SYNTHETIC"] = drawn
    if data.dataset == "iBVP":
        settings["DATA_MODE"] = data.preprocess.ibvp.data_mode
    return CacheFolder.named_by(Path(data.cached_path), f"{data.dataset}_crops", settings)


def cached_crops(entry: Entry, source: FrameSource, data: Data) -> Crops:
    """By the config's rule. Where its box may move and loses the face, the face is followed."""
    preprocess = data.preprocess
    if not (_is_watched(preprocess) and box_may_move(data)):
        return _stored(entry, source, preprocess) or _build(entry, source, preprocess)
    # An entry of its own, since a run with a fixed box may share the folder.
    detector = usable_detector("MediaPipe")
    own = replace(entry, stem=f"{entry.stem}+{detector}")
    crop_face = replace(preprocess.crop_face, detection=Detection(tracking="kalman"))
    following = replace(preprocess, crop_face=crop_face)
    followed = _stored(own, source, following)
    if not followed and (entry.fresh_details() or {}).get("holds_face", True):
        with suppress(LostFaceError, NoFaceError):
            stored = _stored(entry, source, preprocess)
            return stored or _build(entry, source, preprocess, must_hold=True)
    followed = followed or _build(own, source, following, detector=detector)
    return replace(followed, followed_by=detector)


def box_may_move(data: Data) -> bool:
    """rPPG-Toolbox's own configs, which are for its datasets and its timing, keep its boxes."""
    if data.face_box == "auto":
        return not (data.dataset in TOOLBOX_SUBJECTS and data.timing == "nominal")
    return data.face_box == "follow"


def _is_watched(preprocess: Preprocess) -> bool:
    crop_face = preprocess.crop_face
    return crop_face.do_crop_face and not preprocess.follows_face and is_built_in(crop_face)


def _stored(entry: Entry, source: FrameSource, preprocess: Preprocess) -> Crops | None:
    if not (details := entry.fresh_details()):
        return None
    with suppress(RecordingError, ValueError, KeyError, BadZipFile):  # damaged in place
        crops = _read(entry, details)
        if "holds_face" in details or not _is_watched(preprocess):
            return crops
        with np.load(entry.path("_track.npz")) as track:
            return crops if stored_box_has_face(crops.pixels, track["boxes_xywh"], source) else None
    return None


def _read(entry: Entry, details: dict[str, Any]) -> Crops:
    with np.load(entry.path("_track.npz")) as track:
        times_s, changes_T2 = track["times_s"], track.get("changes")
        traces = ColourTraces(track["mean_rgb"], track.get("moment_rgb"), track.get("around"))
        has_face, scene = track["boxes_xywh"].any(axis=1), ColourTraces(track["scene_rgb"])
    statistics, warnings = PixelStatistics(**details["statistics"]), tuple(details["warnings"])
    pixels = NpyFile(entry.path(".npy"))
    return Crops(pixels, times_s, has_face, traces, scene, statistics, warnings, changes_T2)


def _build(
    entry: Entry,
    source: FrameSource,
    preprocess: Preprocess,
    must_hold: bool = False,
    detector: str = "",
) -> Crops:
    entry.discard_if_stale()
    pixels_path, track_path = entry.path(".npy"), entry.path("_track.npz")
    if preprocess.follows_face:
        cut = _cut_followed(source, preprocess, pixels_path, detector)
    else:
        cut = _cut_by_rule(source, preprocess, pixels_path, must_hold)
    cropper, traces = cut.cropper, cut.traces
    arrays: dict[str, Any] = {
        "times_s": frame_clock_s(source, cropper.stamps_s),
        "boxes_xywh": cropper.boxes_xywh(),
        "mean_rgb": traces.mean_TRC,
        "scene_rgb": cropper.scene_traces().mean_TRC,
    }
    optional = {
        "moment_rgb": traces.moment_TRCC,
        "around": traces.around_TK,
        "changes": cut.changes_T2,
    }
    arrays |= {name: array for name, array in optional.items() if array is not None}
    with atomic_write(track_path) as file:
        np.savez(file, **arrays)
    statistics = PixelStatistics.of(NpyFile(pixels_path).blocks(), preprocess.masks_skin)
    details = {
        "statistics": asdict(statistics),
        "warnings": cut.warnings,
        "holds_face": cut.holds_face,
    }
    return _read(entry, entry.commit([pixels_path, track_path], details))


class _Cut(NamedTuple):
    cropper: FaceCropper
    traces: ColourTraces
    changes_T2: np.ndarray | None
    warnings: list[str]
    holds_face: bool = True


def _cut_by_rule(source: FrameSource, preprocess: Preprocess, path: Path, must_hold: bool) -> _Cut:
    track = track_face(source, preprocess.crop_face)
    cropper, changes = FaceCropper(preprocess.resize), ChangeRecorder()
    watch, warnings = BoxWatch(track, preprocess.crop_face), list(track.warnings)

    def crops() -> Iterator[np.ndarray]:
        frames = watch.over(noting_warnings(source.frames(), warnings), must_hold)
        for index, frame in enumerate(frames):
            image, box = frame.rgb(), track.box_at(index)
            changes.add(image, box, frame.is_key)
            yield cropper.crop(frame, image, box)[None]
        warnings.extend(watch.warnings(source))  # while a refusal still leaves no file

    write_blocks(path, crops())
    return _Cut(cropper, cropper.traces(), changes.changes_T2(), warnings, watch.holds_face)


def _cut_followed(source: FrameSource, preprocess: Preprocess, path: Path, detector: str) -> _Cut:
    scanner = FaceScanner(source, preprocess, detector or wanted_detector(preprocess))
    warnings: list[str] = []
    frames = noting_warnings(source.frames(), warnings)
    write_blocks(path, (crop[None] for crop in scanner.crops(frames)))
    scan = scanner.result(is_last=True)
    return _Cut(scanner.cropper, scan.traces, scan.changes_T2, [*warnings, *scan.warnings])
