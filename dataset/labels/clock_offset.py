"""Finding where a reference lies on its video's clock, and refusing one that does not fit."""

from dataclasses import replace

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.signals.resampling import duration_s, mean_rate_hz
from rppgkit.dataset.labels.beat_waves import DRAWN_KINDS, as_wave
from rppgkit.dataset.recording import Reference

# A per-frame label may end this far from its video, and any other this share of the length.
_PER_FRAME_TOLERANCE_S = 0.5
_LENGTH_TOLERANCE = 0.1


def is_paired(reference: Reference, frames_s: np.ndarray) -> bool:
    """Whether sample k belongs to frame k."""
    surplus = abs(len(frames_s) - len(reference.values))
    return reference.per_frame and surplus <= _PER_FRAME_TOLERANCE_S * mean_rate_hz(frames_s)


def extended(times_s: np.ndarray, length: int) -> np.ndarray:
    """The clock, cut or continued at its mean rate to `length` samples."""
    extra = np.arange(1, length - len(times_s) + 1) / mean_rate_hz(times_s)
    return np.concatenate([times_s[:length], times_s[-1] + extra])


def place(reference: Reference, frames_s: np.ndarray) -> tuple[Reference, list[str]]:
    """The reference as a wave that is paired with the frames or on their clock, and warnings."""
    if is_paired(reference, frames_s):
        if reference.kind not in DRAWN_KINDS:
            return reference, []
        if reference.times_s is None:
            reference = replace(reference, times_s=extended(frames_s, len(reference.values)))
    if reference.times_s is None:
        raise misfit(reference, frames_s)
    wave = as_wave(reference)
    label_s = wave.times_s
    assert label_s is not None
    if wave.sync == "end":
        label_s = label_s + frames_s[-1] - label_s[-1]
    if wave.sync != "span":
        # One sample more at each end, so that the first and last frames lie between two.
        first, last = np.searchsorted(label_s, frames_s[[0, -1]])
        kept = slice(max(first - 1, 0), last + 1)
        trust = None if wave.trust is None else wave.trust[kept]
        label_s = label_s[kept]
        wave = replace(wave, values=wave.values[kept], times_s=label_s, trust=trust)
    if _fits(label_s, frames_s):
        return wave, []
    share = _shared_s(label_s, frames_s) / np.ptp(frames_s)
    if wave.sync == "clock" and share >= 0.5:
        return wave, [f"its label covers only {share:.0%} of the video."]
    if wave.sync == "span" and _fits(label_s - label_s[0], frames_s):
        warning = (
            f"its label's clock starts at {label_s[0]:g} s, which is taken as the first frame."
        )
        return replace(wave, times_s=label_s - label_s[0]), [warning]
    raise misfit(reference, frames_s)


def clock_shift_s(reference: Reference, frames_s: np.ndarray) -> float:
    """What `place` adds to the times of a reference that is not paired with the frames."""
    label_s = as_wave(reference).times_s
    assert label_s is not None
    if reference.sync == "end":
        return float(frames_s[-1] - label_s[-1])
    return -float(label_s[0]) if reference.sync == "span" and not _fits(label_s, frames_s) else 0.0


def misfit(reference: Reference, frames_s: np.ndarray) -> RecordingError:
    label_s = reference.times_s
    over = "" if label_s is None else f" over {duration_s(label_s):.1f} s"
    start = "" if label_s is None or abs(label_s[0]) < 0.1 else f" from {label_s[0]:.1f} s on"
    return RecordingError(
        f"{reference.name}: the label does not fit its video: {len(reference.values)} samples"
        f"{over}{start} against {len(frames_s)} frames over {duration_s(frames_s):.1f} s. "
        f"{reference.advice}"
    )


def _shared_s(label_s: np.ndarray, frames_s: np.ndarray) -> float:
    return min(frames_s[-1], label_s[-1]) - max(frames_s[0], label_s[0])


def _fits(label_s: np.ndarray, frames_s: np.ndarray) -> bool:
    longer_s = max(np.ptp(frames_s), np.ptp(label_s))
    return bool(longer_s - _shared_s(label_s, frames_s) <= max(1.0, _LENGTH_TOLERANCE * longer_s))
