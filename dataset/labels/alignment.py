"""Putting frames and labels on one clock, under either TIMING mode."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.names import counted
from rppgkit.core.predictions import Span, covered
from rppgkit.core.signals.resampling import Resampler, duration_s, even_clock, is_even, mean_rate_hz
from rppgkit.dataset.faces.crops import check_duration
from rppgkit.dataset.labels.artefacts import marked_spans, without_artefacts
from rppgkit.dataset.labels.clock_offset import extended, is_paired, misfit, place
from rppgkit.dataset.preprocessing.defects import LONGEST_BRIDGE_S, check_reference, long_gaps
from rppgkit.dataset.recording import Reference

_RATE_TOLERANCE = 0.02
# Room for a camera that ran at 23 Hz under a header that says 30.
_HEADER_ERROR = 1.35


@dataclass(frozen=True)
class Alignment:
    """`frames` resamples the source's frames, and each label goes with its output.

    `source_s` and `target_s` are the true times of the frames before and after. Under nominal
    timing a per-frame label keeps its own length, which may be a few samples off.
    In the `unlabelled` spans of the output, the pulse's label only bridges a gap.
    """

    frames: Resampler
    source_s: np.ndarray
    target_s: np.ndarray
    labels: dict[str, np.ndarray]
    unlabelled: tuple[Span, ...]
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
    warnings: list[str] = []
    with_clock = [r for r in references.values() if is_paired(r, times_s) and r.times_s is not None]
    # A header holds only an average rate, while the label's clock was kept during capture.
    takes_label_clock = bool(with_clock) and is_even(times_s)
    if takes_label_clock:
        times_s, warnings = _label_clock(with_clock[0], times_s, has_clock)
    waves = {}
    for name, reference in references.items():
        waves[name], notes = place(reference, times_s)
        warnings += [*waves[name].warnings, *notes]
    paired = {name for name, wave in waves.items() if is_paired(wave, times_s)}
    clocks_s = {
        name: extended(times_s, len(wave.values))
        if wave.times_s is None or (name in paired and takes_label_clock)
        else wave.times_s
        for name, wave in waves.items()
    }
    if timing == "timestamps":
        aligned = _by_timestamps(times_s, lit, waves, clocks_s, fs_hz)
    else:
        unpaired_s = {name: clock_s for name, clock_s in clocks_s.items() if name not in paired}
        aligned = _nominally(times_s, lit, waves, unpaired_s, fs_hz)
    return replace(aligned, warnings=tuple(dict.fromkeys([*warnings, *aligned.warnings])))


def leave_out_artefacts(alignment: Alignment, fs_hz: float) -> Alignment:
    """Bridge the artefacts of a contact sensor's wave. The long ones become `unlabelled`."""
    label = alignment.labels["pulse"]
    is_missing = covered(alignment.unlabelled, len(label))
    wave, is_artefact = without_artefacts(label, fs_hz, is_missing)
    if not is_artefact.any():
        return alignment
    warning = (
        f"its label was cleaned of {counted(len(marked_spans(is_artefact)), 'artefact')}, "
        f"{is_artefact.sum() / fs_hz:.2f} s in all."
    )
    spans = marked_spans(is_artefact | is_missing)
    unlabelled = tuple(
        (start, stop)
        for start, stop in spans
        if stop - start > LONGEST_BRIDGE_S * fs_hz or is_missing[start:stop].any()
    )
    return replace(
        alignment,
        labels={**alignment.labels, "pulse": wave},
        unlabelled=unlabelled,
        warnings=(*alignment.warnings, warning),
    )


def beside(reference: Reference, alignment: Alignment) -> np.ndarray | None:
    """A further signal at the aligned frames' times. One that is unusable fails no recording."""
    try:
        check_reference(reference)
        wave, _ = place(reference, alignment.source_s)
    except RecordingError:
        return None
    is_own = wave.times_s is not None and not is_paired(wave, alignment.source_s)
    clock_s = wave.times_s if is_own else extended(alignment.source_s, len(wave.values))
    assert clock_s is not None
    return Resampler.between(clock_s, alignment.target_s).apply(wave.values)


def _by_timestamps(
    times_s: np.ndarray,
    lit: np.ndarray,
    waves: Mapping[str, Reference],
    clocks_s: Mapping[str, np.ndarray],
    fs_hz: float,
) -> Alignment:
    spans_s = np.array([clock_s[[0, -1]] for clock_s in (times_s, *clocks_s.values())])
    start_s, end_s = spans_s[:, 0].max(), spans_s[:, 1].min()
    # On the first frame's grid, or a label's late start would blend every frame with the next.
    start_s = np.ceil(start_s * fs_hz - 1e-6) / fs_hz
    check_duration("the time that video and label share", end_s - start_s + 1 / fs_hz)
    trusted = {name: _trusted(wave) for name, wave in waves.items()}
    known_s = {
        name: np.array([clock_s[0], *clock_s[trusted[name]], clock_s[-1]])
        for name, clock_s in clocks_s.items()
    }
    _refuse_mostly_gaps(times_s, *known_s.values())
    target_s = even_clock(start_s, end_s, fs_hz)
    labels = {
        name: Resampler.between(clocks_s[name], target_s, trusted[name]).apply(wave.values)
        for name, wave in waves.items()
    }
    unlabelled = long_gaps(known_s["pulse"], target_s) if "pulse" in waves else ()
    unlabelled_s = np.sum(np.diff(unlabelled)) / fs_hz
    warnings = [f"its label is missing or poor for {unlabelled_s:.1f} s."] * bool(unlabelled)
    frames = Resampler.between(times_s, target_s, lit)
    return Alignment(frames, times_s, target_s, labels, unlabelled, tuple(warnings))


def _nominally(
    times_s: np.ndarray,
    lit: np.ndarray,
    waves: Mapping[str, Reference],
    unpaired_s: Mapping[str, np.ndarray],
    fs_hz: float,
) -> Alignment:
    warnings, true_fps = [], mean_rate_hz(times_s)
    if abs(true_fps / fs_hz - 1) > _RATE_TOLERANCE:
        warnings.append(
            f"its true frame rate is {true_fps:.2f} but FS is {fs_hz:g}, so its heart rates are "
            f"off by {fs_hz / true_fps - 1:+.0%}. Set TIMING: timestamps to correct that."
        )
    labels = {name: wave.values for name, wave in waves.items()}
    for name, clock_s in unpaired_s.items():
        stretch = duration_s(times_s) / duration_s(clock_s) - 1
        if abs(stretch) > _RATE_TOLERANCE:
            warnings.append(
                f"its label is stretched by {stretch:+.0%} to fit the video, which changes its "
                "rate. Set TIMING: timestamps to correct that."
            )
        labels[name] = _stretched(labels[name], len(times_s))
    indices = np.arange(len(times_s), dtype=float)
    frames, target_s = Resampler.between(indices, indices, lit), times_s
    trust = waves["pulse"].trust if "pulse" in unpaired_s else None
    if trust is not None and not (kept := _stretched(trust, len(times_s)) > 0).all():
        check_duration("the part with a good label", kept.sum() / fs_hz)
        frames, target_s = frames[kept], times_s[kept]
        labels = {name: label[kept] for name, label in labels.items()}
        warnings.append(
            f"{np.count_nonzero(~kept)} frames with a poor label are cut out, which leaves jumps "
            "in time. Set TIMING: timestamps to keep the true times."
        )
    return Alignment(frames, times_s, target_s, labels, (), tuple(warnings))


def _trusted(wave: Reference) -> np.ndarray:
    return np.ones(len(wave.values), bool) if wave.trust is None else wave.trust > 0


def _label_clock(
    reference: Reference, times_s: np.ndarray, has_clock: bool
) -> tuple[np.ndarray, list[str]]:
    """The frames' times by the clock of a label that has a value for each."""
    assert reference.times_s is not None
    label_hz, video_hz = mean_rate_hz(reference.times_s), mean_rate_hz(times_s)
    disagreement = max(label_hz / video_hz, video_hz / label_hz) if has_clock else 1.0
    if disagreement > _HEADER_ERROR:
        raise misfit(reference, times_s)
    warning = (
        f"its video states {video_hz:.2f} frames a second, but the times in its label file give "
        f"{label_hz:.2f}. The label's times are used."
    )
    warnings = [warning] * (disagreement > 1 + _RATE_TOLERANCE)
    return extended(reference.times_s, len(times_s)), warnings


def _stretched(values: np.ndarray, length: int) -> np.ndarray:
    """First sample to first and last to last, as rPPG-Toolbox does."""
    positions = np.linspace(0, len(values) - 1, length)
    return np.apply_along_axis(lambda v: np.interp(positions, np.arange(len(v)), v), 0, values)


def _refuse_mostly_gaps(*clocks_s: np.ndarray) -> None:
    """Before resampling: one wild timestamp would otherwise ask for hours of frames."""
    for steps_s in map(np.diff, clocks_s):
        if (missing_s := steps_s[steps_s > 1].sum()) > steps_s.sum() / 2:
            raise RecordingError(
                f"gaps in the video or the label make up {missing_s:.0f} s of {steps_s.sum():.0f} "
                "s, too much to bridge. Leave the recording out."
            )
