"""Taking a split's recordings through the cache, to what methods and networks read."""

import hashlib
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from dataset.alignment import align
from dataset.cache.clip_tier import cached_clips, clip_folder, own_list_name
from dataset.cache.crop_tier import cached_crops, crop_folder
from dataset.cache.file_lists import file_list_path, names_a_list, write_file_list
from dataset.cache.toolbox import StoredRecording, read_stored
from dataset.clips import Clips, StoredClips
from dataset.crops import check_duration
from dataset.defects import (
    blind_spans,
    check_reference,
    label_warnings,
    lit_frames,
    picture_warnings,
)
from dataset.normalisation import normalise_label
from dataset.recording import Recording
from dataset.sources import Selection
from dataset.workers import run_in_workers, worker_count
from rppg_core.config.data import Data
from rppg_core.errors import DiskFullError, InputError, RecordingError, UnwritableError
from rppg_core.predictions import Skipped, Span
from unsupervised_methods.traces import ColourTraces


@dataclass(frozen=True)
class PreparedRecording:
    """`traces` and `label` cover the joined clips. Clips without Raw channels give no traces."""

    id: str
    subject: str
    clips: Clips
    traces: ColourTraces | None
    label: np.ndarray
    blind: tuple[Span, ...] = ()
    warnings: tuple[str, ...] = ()


def prepare_recordings(
    selection: Selection, data: Data, n_workers: int = 0
) -> Generator[PreparedRecording | Skipped, None, None]:
    """Yield every recording as it finishes or fails. `n_workers` 0 sizes them to the machine."""
    is_raw = isinstance(selection.recordings[0], Recording)
    if is_raw:
        crop_folder(data).open()
        clip_folder(data).open()
    n_workers = worker_count(len(selection.recordings), n_workers)
    inputs: list[Path] = []
    n_failed = 0
    task = partial(_prepare, data=data)
    with closing(run_in_workers(task, selection.recordings, n_workers)) as outcomes:
        for recording, outcome in outcomes:
            if isinstance(outcome, RecordingError):
                n_failed += 1
                yield Skipped(data.dataset, recording.id, str(outcome))
                continue
            if isinstance(outcome.clips, StoredClips):
                inputs += outcome.clips.inputs
            yield outcome
    # Whoever reads a list takes it for the whole split, so one with holes is never written.
    if is_raw and inputs and not n_failed:
        path = file_list_path(data, own_list_name(data))
        if not (names_a_list(data) and path.exists()):
            write_file_list(path, inputs)


def _prepare(recording: Recording | StoredRecording, data: Data) -> PreparedRecording:
    try:
        if isinstance(recording, StoredRecording):
            traces, label = read_stored(recording.clips, data)
            prepared = PreparedRecording(recording.id, recording.id, recording.clips, traces, label)
        else:
            prepared = _prepare_raw(recording, data)
    except (DiskFullError, UnwritableError):
        raise  # the cache's fault, not the recording's
    except InputError as error:
        raise RecordingError(str(error)) from error
    except OSError as error:
        raise RecordingError(
            f"{error.filename}: cannot be read ({error.strerror}). Check the file and its disk."
        ) from error
    check_duration("its clips", len(prepared.label) / data.fs_hz)
    return prepared


def _prepare_raw(recording: Recording, data: Data) -> PreparedRecording:
    reference = recording.read_references()["ppg"]
    check_reference(reference)
    source = recording.open_frames()
    fingerprint = source.fingerprint()
    crop_entry = crop_folder(data).entry(recording.id, fingerprint)
    crops = cached_crops(crop_entry, source, data.preprocess)

    lit = lit_frames(crops.traces)
    alignment = align(
        crops.times_s, source.has_clock, lit, {"ppg": reference}, data.fs_hz, data.timing
    )
    blind = blind_spans(crops.traces, alignment.source_s, alignment.target_s)
    label = normalise_label(alignment.labels["ppg"], data.preprocess.label_type)
    aligned = (label, alignment.frames.sources, alignment.frames.weights)
    digests = [hashlib.sha256(array.tobytes()).hexdigest() for array in aligned]
    clip_entry = clip_folder(data).entry(recording.id, [fingerprint, digests])
    clips = cached_clips(clip_entry, crops, alignment.frames, label, data)

    kept = slice(len(clips) * data.preprocess.chunk_length if data.preprocess.do_chunk else None)
    traces = crops.traces.resampled(alignment.frames)[kept]
    warnings = dict.fromkeys(
        [
            *crops.warnings,
            *picture_warnings(crops.traces, alignment.source_s, blind, data.fs_hz),
            *label_warnings(reference, data.fs_hz),
            *alignment.warnings,
        ]
    )
    return PreparedRecording(
        recording.id, recording.subject, clips, traces, label[kept], blind, tuple(warnings)
    )
