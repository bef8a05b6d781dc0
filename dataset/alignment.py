"""Putting frames and labels on one clock, under either TIMING mode."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dataset.crops import check_duration
from dataset.recording import Reference
from rppg_core.errors import RecordingError
from rppg_core.resampling import Resampler, duration_s, even_clock, mean_rate_hz

_RATE_TOLERANCE = 0.02
# A per-frame label may end this far from its video, and any other this share of the length.
_PER_FRAME_TOLERANCE_S = 0.5
_LENGTH_TOLERANCE = 0.1
# Room for a camera that ran at 23 Hz under a header that says 30.
_HEADER_ERROR = 1.35


@dataclass(frozen=True)
class Alignment:
    """`frames` resamples the source's frames, and each label goes with its output.

    `source_s` and `target_s` are the true times of the frames before and after. Under nominal
    timing a per-frame label keeps its own length, which may be a few samples off.
    """

    frames: Resampler
    source_s: np.ndarray
    target_s: np.ndarray
    labels: dict[str, np.ndarray]
    warnings: tuple[str, ...]


def align(
    times_s: np.ndarray,
    has_clock: bool,
    lit: np.ndarray,
    references: Mapping[str, Reference],
    fs_hz: float,
    timing: str,
) -> Alignment:
    """Align frames taken at `times_s` with the references. Frames not `lit` are bridged.

    `has_clock` is False where `times_s` only counts frames at the nominal rate.
    """
    paired = {name for name, reference in references.items() if _is_paired(reference, times_s)}
    warnings: list[str] = []
    with_clock = [r for name, r in references.items() if name in paired and r.times_s is not None]
    # A header holds only an average rate, while the label's clock was kept during capture.
    takes_label_clock = bool(with_clock) and _is_even(times_s)
    if takes_label_clock:
        times_s, warnings = _label_clock(with_clock[0], times_s, has_clock)
    clocks_s = {
        name: _extended(times_s, len(reference.values))
        if name in paired and (takes_label_clock or reference.times_s is None)
        else _fitting_clock(reference, times_s)
        for name, reference in references.items()
    }

    if timing == "timestamps":
        spans_s = np.array([clock_s[[0, -1]] for clock_s in (times_s, *clocks_s.values())])
        start_s, end_s = spans_s[:, 0].max(), spans_s[:, 1].min()
        check_duration("the time that video and label share", end_s - start_s + 1 / fs_hz)
        _refuse_mostly_gaps(times_s, *clocks_s.values())
        target_s = even_clock(start_s, end_s, fs_hz)
        labels = {
            name: Resampler.between(clocks_s[name], target_s).apply(reference.values)
            for name, reference in references.items()
        }
        frames = Resampler.between(times_s, target_s, lit)
        return Alignment(frames, times_s, target_s, labels, tuple(warnings))

    true_fps = mean_rate_hz(times_s)
    if abs(true_fps / fs_hz - 1) > _RATE_TOLERANCE:
        warnings.append(
            f"its true frame rate is {true_fps:.2f} but FS is {fs_hz:g}, so its heart rates are "
            f"off by {fs_hz / true_fps - 1:+.0%}. Set TIMING: timestamps to correct that."
        )
    labels = {name: reference.values for name, reference in references.items()}
    for name in (name for name in references if name not in paired):
        stretch = duration_s(times_s) / duration_s(clocks_s[name]) - 1
        if abs(stretch) > _RATE_TOLERANCE:
            warnings.append(
                f"its label is stretched by {stretch:+.0%} to fit the video, which changes its "
                "rate. Set TIMING: timestamps to correct that."
            )
        labels[name] = _stretched(labels[name], len(times_s))
    indices = np.arange(len(times_s), dtype=float)
    frames = Resampler.between(indices, indices, lit)
    return Alignment(frames, times_s, times_s, labels, tuple(dict.fromkeys(warnings)))


def _is_paired(reference: Reference, times_s: np.ndarray) -> bool:
    surplus = abs(len(times_s) - len(reference.values))
    return reference.per_frame and surplus <= _PER_FRAME_TOLERANCE_S * mean_rate_hz(times_s)


def _is_even(times_s: np.ndarray) -> bool:
    even_s = np.linspace(times_s[0], times_s[-1], len(times_s))
    return bool(np.abs(times_s - even_s).max() * mean_rate_hz(times_s) < 1)


def _label_clock(
    reference: Reference, times_s: np.ndarray, has_clock: bool
) -> tuple[np.ndarray, list[str]]:
    """The frames' times by the clock of a label that has a value for each."""
    assert reference.times_s is not None
    label_hz, video_hz = mean_rate_hz(reference.times_s), mean_rate_hz(times_s)
    disagreement = max(label_hz / video_hz, video_hz / label_hz) if has_clock else 1.0
    if disagreement > _HEADER_ERROR:
        raise _misfit(reference, times_s)
    warning = (
        f"its video states {video_hz:.2f} frames a second and its label's clock {label_hz:.2f}. "
        "The label's is taken as true."
    )
    return _extended(reference.times_s, len(times_s)), [warning] * (
        disagreement > 1 + _RATE_TOLERANCE
    )


def _extended(times_s: np.ndarray, length: int) -> np.ndarray:
    """The clock, cut or continued at its mean rate to `length` samples."""
    extra = np.arange(1, length - len(times_s) + 1) / mean_rate_hz(times_s)
    return np.concatenate([times_s[:length], times_s[-1] + extra])


def _stretched(values: np.ndarray, length: int) -> np.ndarray:
    """First sample to first and last to last, as rPPG-Toolbox does."""
    positions = np.linspace(0, len(values) - 1, length)
    return np.apply_along_axis(lambda v: np.interp(positions, np.arange(len(v)), v), 0, values)


def _fitting_clock(reference: Reference, times_s: np.ndarray) -> np.ndarray:
    """The label's own clock, if label and video cover about the same time."""
    label_s = reference.times_s
    if label_s is not None:
        shared_s = min(times_s[-1], label_s[-1]) - max(times_s[0], label_s[0])
        longer_s = max(np.ptp(times_s), np.ptp(label_s))
        if longer_s - shared_s <= max(1.0, _LENGTH_TOLERANCE * longer_s):
            return label_s
    raise _misfit(reference, times_s)


def _misfit(reference: Reference, times_s: np.ndarray) -> RecordingError:
    over = "" if reference.times_s is None else f" over {duration_s(reference.times_s):.1f} s"
    return RecordingError(
        f"{reference.name}: the label does not fit its video: {len(reference.values)} samples"
        f"{over} against {len(times_s)} frames over {duration_s(times_s):.1f} s. Check that the "
        "two belong together and that neither is cut off."
    )


def _refuse_mostly_gaps(*clocks_s: np.ndarray) -> None:
    """Before resampling: one wild timestamp would otherwise ask for hours of frames."""
    for steps_s in map(np.diff, clocks_s):
        if (missing_s := steps_s[steps_s > 1].sum()) > steps_s.sum() / 2:
            raise RecordingError(
                f"gaps in the video or the label make up {missing_s:.0f} s of {steps_s.sum():.0f} "
                "s, too much to bridge. Leave the recording out."
            )
