"""A copy of real recordings with more motion, and the same labels."""

from pathlib import Path

import numpy as np

from rppgkit.core.config.synthetic import Synthetic
from rppgkit.core.errors import MissingLabelError
from rppgkit.core.names import file_safe
from rppgkit.core.signals.heartbeat import heartbeat_of
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.dataset.faces.crops import frame_clock_s
from rppgkit.dataset.labels.alignment import align
from rppgkit.dataset.labels.clock_offset import clock_shift_s, extended, is_paired
from rppgkit.dataset.recording import Recording
from rppgkit.dataset.synthesis.dataset_folder import Row, write_label
from rppgkit.dataset.synthesis.encoding import write_video
from rppgkit.dataset.synthesis.motion import plan_movement
from rppgkit.dataset.synthesis.moved_video import moved_frames
from rppgkit.dataset.synthesis.subjects import draw_motion

_COLUMNS = {"ppg": "ppg", "pressure": "bp", "ecg": "ecg", "intervals": "ibi_s", "hr": "hr"}
_USUAL_BPM = 80.0


def write_moved(numbered: tuple[int, Recording], settings: Synthetic, folder: Path) -> Row:
    """The frames get their true times, and the label its place on that clock."""
    number, recording = numbered
    source, stem = recording.open_frames(), file_safe(recording.id)
    times_s = frame_clock_s(source, (frame.time_s for frame in source.frames()))
    times_s = recording.true_times(times_s) if recording.true_times else times_s
    try:
        pulse = recording.read_references().get("pulse")
    except MissingLabelError:
        pulse = None
    row: Row = {"video": f"videos/{stem}.mkv", "label": "", "subject": recording.subject}
    hr_bpm, fps = _USUAL_BPM, mean_rate_hz(times_s)
    if pulse:
        has_clock = source.has_clock or bool(recording.true_times)
        found = align(
            times_s, has_clock, np.ones(len(times_s), bool), {"pulse": pulse}, fps, "timestamps"
        )
        hr_bpm = float(np.median(heartbeat_of(found.labels["pulse"], fps).rates_bpm))
        if is_paired(pulse, times_s):
            label_s = extended(found.source_s, len(pulse.values))
        else:
            assert pulse.times_s is not None
            label_s = pulse.times_s + clock_shift_s(pulse, found.source_s)
        times_s = found.source_s
        values = (
            pulse.values if pulse.trust is None else np.where(pulse.trust > 0, pulse.values, np.nan)
        )
        row |= {"label": f"labels/{stem}.csv", "offset_s": 0}
        write_label(
            folder / str(row["label"]), label_s - times_s[0], {_COLUMNS[pulse.kind]: values}
        )
    random = np.random.default_rng([settings.seed, number])
    motion = draw_motion(settings, number, random)
    frames = moved_frames(
        source, times_s - times_s[0], plan_movement(motion, times_s - times_s[0], hr_bpm, random)
    )
    write_video(folder / str(row["video"]), frames, fps)
    return row | dict(recording.conditions) | {"added_motion": motion.kind}
