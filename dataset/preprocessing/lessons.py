"""What a named teacher makes of a recording, and how that bears on the recording's label."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rppgkit.core.config.data import Data, Preprocess
from rppgkit.core.errors import RecordingError
from rppgkit.core.signals.lag import WEAK, find_lag
from rppgkit.core.signals.quality import clean_pulse
from rppgkit.dataset.labels.alignment import Alignment
from rppgkit.dataset.recording import Recording

# A teacher of this quality cannot be unlike the right label.
_CLEAR_QUALITY = 0.7
# A finger's pulse comes about this much later than the face's.
_USUAL_LAG_S = 0.15
# Half a beat away, a right label fits about as well upside down. So one that fits stays.
_ABOUT_AS_WELL = 0.85
_LEAST_TRUSTED = 0.75


@dataclass(frozen=True)
class Lesson:
    """On the clips' clock. `quality` is 0 wherever the wave is not to be learnt from.

    `doubt` says why it has no use at all, if so. `is_clear` is what `estimate` calls reliable.
    """

    teacher: str
    wave: np.ndarray
    quality: np.ndarray
    is_clear: bool
    doubt: str

    def clip_weights(self, preprocess: Preprocess) -> tuple[float, ...]:
        """Each clip's mean quality, or 0 for one to leave out."""
        length = preprocess.chunk_length if preprocess.do_chunk else len(self.quality)
        quality_NT = self.quality[: len(self.quality) // length * length].reshape(-1, length)
        is_kept = (quality_NT > 0).mean(axis=1) >= _LEAST_TRUSTED
        return tuple((is_kept * quality_NT.mean(axis=1)).round(3).tolist())


Teacher = Callable[[Recording, Data, Alignment], Lesson]


def consult(
    teacher: Teacher, recording: Recording, data: Data, alignment: Alignment
) -> tuple[Alignment, dict[str, Any]]:
    """The alignment with the label to learn from, and the teacher's marks if that is its own."""
    if "pulse" in alignment.labels:
        return _in_step(teacher, recording, data, alignment), {}
    lesson = teacher(recording, data, alignment)
    warning = f"{lesson.teacher} finds no pulse to label it with. {lesson.doubt}"
    labelled = replace(
        alignment,
        labels={**alignment.labels, "pulse": lesson.wave},
        warnings=alignment.warnings + (warning,) * bool(lesson.doubt),
    )
    weights = lesson.clip_weights(data.preprocess)
    return labelled, {
        "teacher": lesson.teacher,
        "clip_weights": weights,
        "is_clear": lesson.is_clear,
    }


def _moved(wave: np.ndarray, shift: int) -> np.ndarray:
    return wave[(np.arange(len(wave)) + shift).clip(0, len(wave) - 1)]


def _in_step(teacher: Teacher, recording: Recording, data: Data, alignment: Alignment) -> Alignment:
    """With the sensor's wave moved and turned to fit the teacher's, where that can be told.

    Labels that differ in lag or sign would teach against each other.
    """
    try:
        lesson = teacher(recording, data, alignment)
    except RecordingError:  # the sensor needs no teacher
        return alignment
    if lesson.doubt:
        return alignment
    label, fs_hz = alignment.labels["pulse"], data.fs_hz
    clean = clean_pulse(label, fs_hz)
    lag = find_lag(lesson.wave, clean, fs_hz)
    if (lag_s := lag.lag_s) is None:
        warning = (
            f"its label does not match the clear pulse that {lesson.teacher} finds (r = "
            f"{lag.correlation:.2f}). Check that the two files belong together."
        )
        is_odd = lag.doubt == WEAK and bool(np.median(lesson.quality) >= _CLEAR_QUALITY)
        return replace(alignment, warnings=alignment.warnings + (warning,) * is_odd)
    shift, n_samples = round(lag_s * fs_hz), len(label)
    reach = round(_USUAL_LAG_S * fs_hz)
    as_it_is = max(_moved(clean, k) @ lesson.wave for k in range(-reach, reach + 1))
    if as_it_is >= _ABOUT_AS_WELL * abs(_moved(clean, shift) @ lesson.wave):
        return alignment
    moved = _moved(label, shift)
    bare = (n_samples - shift, n_samples) if shift > 0 else (0, -shift)
    gaps = [(max(0, start - shift), max(0, stop - shift)) for start, stop in alignment.unlabelled]
    faults = [f"is {abs(lag_s):.2f} s {'behind' if lag_s > 0 else 'ahead of'} the face"] * (
        abs(lag_s) > _USUAL_LAG_S
    ) + ["is upside down"] * bool(lag.is_upside_down)
    warning = f"its label {' and '.join(faults)}, which is corrected for training."
    return replace(
        alignment,
        labels={**alignment.labels, "pulse": -moved if lag.is_upside_down else moved},
        unlabelled=(*gaps, *[bare] * bool(shift)),
        warnings=alignment.warnings + (warning,) * bool(faults),
    )
