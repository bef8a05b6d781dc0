"""Putting frames and label on one clock, under either TIMING mode."""

from dataclasses import dataclass

import numpy as np

from dataset.crops import check_duration
from dataset.recording import Reference
from rppg_core.errors import RecordingError
from rppg_core.limits import MAX_FS_HZ, MIN_FS_HZ
from rppg_core.resampling import Resampler, duration_s, even_clock, mean_rate_hz

_RATE_TOLERANCE = 0.02
# A per-frame label may end this far from its video, and any other this share of the length.
_PER_FRAME_TOLERANCE_S = 0.5
_LENGTH_TOLERANCE = 0.1
_NOTABLE_GAP_S = 0.5
_NOTABLE_FLAT_S = 2.0


@dataclass(frozen=True)
class Alignment:
    """`frames` resamples the source's frames; `label` goes with its output, sample for sample.

    Under nominal timing a per-frame label keeps its own length, which may be a few samples off.
    """

    frames: Resampler
    label: np.ndarray
    warnings: tuple[str, ...]


def check_reference(reference: Reference) -> None:
    values = reference.values
    if not np.isfinite(values).all():
        raise RecordingError(
            f"{reference.name}: sample {np.isfinite(values).argmin() + 1} of the label is NaN or "
            "infinite. Correct the file, or leave the recording out."
        )
    if len(values) < 2 or not np.ptp(values):
        raise RecordingError(
            f"{reference.name}: the label is flat, so it has no heart rate; the sensor may have "
            "been off. Replace the file, or leave the recording out."
        )
    times_s = reference.times_s
    if times_s is None:
        return
    if not np.isfinite(times_s).all():
        raise RecordingError(
            f"{reference.name}: one of the label's times is NaN or infinite. Correct the file, "
            "or leave the recording out."
        )
    rising = np.diff(times_s) > 0
    if not rising.all():
        raise RecordingError(
            f"{reference.name}: the label's time stands still or runs backwards at sample "
            f"{rising.argmin() + 2}. Correct the file, or leave the recording out."
        )
    if not MIN_FS_HZ <= mean_rate_hz(times_s) <= 10 * MAX_FS_HZ:
        raise RecordingError(
            f"{reference.name}: the label's times give {mean_rate_hz(times_s):.3g} samples a "
            "second, which cannot be right. Check their unit."
        )


def align(
    times_s: np.ndarray, lit: np.ndarray, reference: Reference, fs_hz: float, timing: str
) -> Alignment:
    """Align frames taken at `times_s` with `reference`. Frames that are not `lit` are bridged."""
    surplus = abs(len(times_s) - len(reference.values))
    is_paired = reference.per_frame and surplus <= _PER_FRAME_TOLERANCE_S * mean_rate_hz(times_s)
    if is_paired:
        # The label's clock was kept during capture. A file's header has only an average rate.
        clock_s = times_s if reference.times_s is None else reference.times_s
        label_times_s = _extended(clock_s, len(reference.values))
        times_s = _extended(clock_s, len(times_s))
    else:
        label_times_s = _fitting_clock(reference, times_s)
    for clock_s in (times_s, label_times_s):
        steps_s = np.diff(clock_s)
        if (missing_s := steps_s[steps_s > _NOTABLE_GAP_S].sum()) > steps_s.sum() / 2:
            raise RecordingError(
                f"{reference.name}: gaps in the video or the label make up {missing_s:.0f} s of "
                f"{steps_s.sum():.0f} s, too much to bridge. Leave the recording out."
            )
    warnings = _defects(times_s, lit, reference.values, label_times_s)

    if timing == "timestamps":
        start_s = max(times_s[0], label_times_s[0])
        target_s = even_clock(start_s, min(times_s[-1], label_times_s[-1]), fs_hz)
        check_duration(reference.name, len(target_s) / fs_hz)
        label = Resampler.between(label_times_s, target_s).apply(reference.values)
        return Alignment(Resampler.between(times_s, target_s, lit), label, tuple(warnings))

    check_duration(reference.name, len(times_s) / fs_hz)
    true_fps = mean_rate_hz(times_s)
    if abs(true_fps / fs_hz - 1) > _RATE_TOLERANCE:
        warnings.append(
            f"its true frame rate is {true_fps:.2f} but FS is {fs_hz:g}, so its heart rates are "
            f"off by {fs_hz / true_fps - 1:+.0%}. Set TIMING: timestamps to correct that."
        )
    label = reference.values
    if not is_paired:
        stretch = duration_s(times_s) / duration_s(label_times_s) - 1
        if abs(stretch) > _RATE_TOLERANCE:
            warnings.append(
                f"its label is stretched by {stretch:+.0%} to fit the video, which changes its "
                "rate. Set TIMING: timestamps to correct that."
            )
        positions = np.linspace(0, len(label) - 1, len(times_s))
        label = np.interp(positions, np.arange(len(label)), label)
    indices = np.arange(len(times_s), dtype=float)
    return Alignment(Resampler.between(indices, indices, lit), label, tuple(warnings))


def _extended(times_s: np.ndarray, length: int) -> np.ndarray:
    """The clock, cut or continued at its mean rate to `length` samples."""
    extra = np.arange(1, length - len(times_s) + 1) / mean_rate_hz(times_s)
    return np.concatenate([times_s[:length], times_s[-1] + extra])


def _fitting_clock(reference: Reference, times_s: np.ndarray) -> np.ndarray:
    """The label's own clock, if label and video cover about the same time."""
    label_s = reference.times_s
    described = f"{len(reference.values)} samples"
    if label_s is not None:
        shared_s = min(times_s[-1], label_s[-1]) - max(times_s[0], label_s[0])
        longer_s = max(np.ptp(times_s), np.ptp(label_s))
        if longer_s - shared_s <= max(1.0, _LENGTH_TOLERANCE * longer_s):
            return label_s
        described += f" over {duration_s(label_s):.1f} s"
    raise RecordingError(
        f"{reference.name}: the label does not fit its video: {described} against {len(times_s)} "
        f"frames over {duration_s(times_s):.1f} s. Check that the two belong together and that "
        "neither is cut off."
    )


def _defects(
    times_s: np.ndarray, lit: np.ndarray, label: np.ndarray, label_times_s: np.ndarray
) -> list[str]:
    warnings = []
    if not lit.all():
        warnings.append(
            f"black frames ({np.count_nonzero(~lit)} of {len(lit)}) are filled in from their "
            "neighbours."
        )
    gap_s = max(np.diff(times_s).max(), np.diff(label_times_s).max())
    if gap_s > _NOTABLE_GAP_S:
        warnings.append(f"its clock has a gap of {gap_s:.2f} s.")
    changes = np.flatnonzero(np.diff(label, prepend=np.nan))
    flat_s = np.diff([*label_times_s[changes], label_times_s[-1]]).max()
    if flat_s > _NOTABLE_FLAT_S:
        warnings.append(f"its label is flat for {flat_s:.1f} s; the sensor may have slipped.")
    return warnings
