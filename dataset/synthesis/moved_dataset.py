"""A copy of real recordings with more motion, and the same labels."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rppgkit.core.config.synthetic import Synthetic
from rppgkit.core.errors import MissingLabelError, RecordingError
from rppgkit.core.names import file_safe
from rppgkit.core.signals.heartbeat import heartbeat_of
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.dataset.faces.crops import frame_clock_s
from rppgkit.dataset.labels.alignment import align
from rppgkit.dataset.labels.clock_offset import clock_shift_s, extended, is_paired, place
from rppgkit.dataset.preprocessing.defects import check_reference
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.synthesis.dataset_folder import Row, write_label
from rppgkit.dataset.synthesis.encoding import write_video
from rppgkit.dataset.synthesis.motion import plan_movement
from rppgkit.dataset.synthesis.moved_video import moved_frames
from rppgkit.dataset.synthesis.subjects import draw_motion

_USUAL_BPM = 80.0


def write_moved(numbered: tuple[int, Recording], settings: Synthetic, folder: Path) -> Row:
    """The frames get their true times, and each label its place on that clock."""
    number, recording = numbered
    source, stem = recording.open_frames(), file_safe(recording.id)
    times_s = frame_clock_s(source, (frame.time_s for frame in source.frames()))
    times_s = recording.true_times(times_s) if recording.true_times else times_s
    try:
        references = recording.read_references()
    except MissingLabelError:
        references = {}
    row: Row = {"video": f"videos/{stem}.mkv", "label": "", "subject": recording.subject}
    hr_bpm, fps = _USUAL_BPM, mean_rate_hz(times_s)
    if pulse := references.get("pulse"):
        has_clock = source.has_clock or bool(recording.true_times)
        found = align(
            times_s, has_clock, np.ones(len(times_s), bool), {"pulse": pulse}, fps, "timestamps"
        )
        hr_bpm = float(np.median(heartbeat_of(found.labels["pulse"], fps).rates_bpm))
        times_s = found.source_s
        row |= {"label": f"labels/{stem}.csv", "label_kind": pulse.kind, "offset_s": 0}
        write_label(folder / str(row["label"]), _on_frame_clock(references, times_s))
    times_s = times_s - times_s[0]
    random = np.random.default_rng([settings.seed, number])
    motion = draw_motion(settings, number, random)
    movement = plan_movement(motion, times_s, hr_bpm, random)
    if "action_units" in references:  # whose labels another expression would belie
        movement = replace(movement, talk=np.zeros_like(movement.talk), expression=None)
    write_video(folder / str(row["video"]), moved_frames(source, times_s, movement), fps)
    return row | dict(recording.conditions) | {"added_motion": motion.kind}


def _on_frame_clock(
    references: Mapping[str, Reference], frames_s: np.ndarray
) -> dict[str, Reference]:
    """With times that count from the first frame."""
    placed = {}
    for name in ("pulse", "respiration", "action_units"):
        if not (reference := references.get(name)):
            continue
        try:
            if name != "pulse":
                check_reference(reference, may_be_flat=True)
            place(reference, frames_s)
        except RecordingError:
            if name == "respiration":  # the source's runs do without it too
                continue
            raise
        if is_paired(reference, frames_s):
            label_s = extended(frames_s, len(reference.values))
        else:
            assert reference.times_s is not None
            label_s = reference.times_s + clock_shift_s(reference, frames_s)
        placed[name] = replace(reference, times_s=label_s - frames_s[0])
    return placed
