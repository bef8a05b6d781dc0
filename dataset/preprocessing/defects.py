"""Finding what is wrong with a label or a picture, before it becomes a number."""

import hashlib
from dataclasses import dataclass

import numpy as np

from rppgkit.core.errors import RecordingError
from rppgkit.core.limits import MAX_FS_HZ, MIN_FS_HZ
from rppgkit.core.predictions import Span
from rppgkit.core.signals.resampling import mean_rate_hz
from rppgkit.dataset.recording import Reference
from rppgkit.unsupervised_methods.traces import ColourTraces

# A frame with less than this share of the usual brightness is a drop-out of the camera.
BLANK_SHARE = 0.25
_NOTABLE_GAP_S = 0.5
_NOTABLE_FLAT_S = 2.0
_READINGS = ("hr", "intervals")
_SLOWEST_READINGS_HZ = 1 / 60
# Bridging a longer gap would invent more than a beat or two.
LONGEST_BRIDGE_S = 1.5


def check_reference(reference: Reference, may_be_flat: bool = False) -> None:
    def refuse(problem: str) -> RecordingError:
        return RecordingError(
            f"{reference.name}: {problem}. Correct the file, or leave the recording out."
        )

    values, times_s, is_rate = reference.values, reference.times_s, reference.kind in _READINGS
    if not np.isfinite(values).all():
        first = np.argwhere(~np.isfinite(values))[0, 0]
        raise refuse(f"sample {first + 1} of the label is NaN or infinite")
    if len(values) < 2 or not (may_be_flat or is_rate or np.ptp(values)):
        raise refuse("the label is flat, so it has no rate; the sensor may have been off")
    if times_s is None:
        return
    if not np.isfinite(times_s).all():
        raise refuse("one of the label's times is NaN or infinite")
    if not (rising := np.diff(times_s) > 0).all():
        raise refuse(
            f"the label's time stands still or runs backwards at sample {rising.argmin() + 2}"
        )
    slowest_hz = _SLOWEST_READINGS_HZ if is_rate else MIN_FS_HZ
    if not slowest_hz <= (rate_hz := mean_rate_hz(times_s)) <= 10 * MAX_FS_HZ:
        raise refuse(
            f"the label's times give {rate_hz:.3g} samples a second, so their unit is wrong"
        )


def lit_frames(traces: ColourTraces) -> np.ndarray:
    """Marks the frames that are not blank. One black frame outweighs any pulse."""
    brightness = traces.mean_TRC.mean(axis=(1, 2))
    usual = np.median(brightness[brightness >= 0.1 * brightness.max()])
    return brightness >= BLANK_SHARE * usual


def live_frames(traces: ColourTraces) -> np.ndarray:
    """Marks the frames that are neither blank nor a repeat of the last."""
    is_new = (traces.mean_TRC[1:] != traces.mean_TRC[:-1]).any(axis=(1, 2))
    return lit_frames(traces) & np.append(True, is_new)


def blind_spans(
    traces: ColourTraces, has_face: np.ndarray, source_s: np.ndarray, target_s: np.ndarray
) -> tuple[Span, ...]:
    """The long stretches of the resampled frames that are black, frozen, missing or faceless."""
    alive_s = np.array([source_s[0], *source_s[live_frames(traces)], source_s[-1]])
    spans = long_gaps(alive_s, target_s)
    if (share := np.sum(np.diff(spans)) / len(target_s)) > 0.5 + np.mean(~has_face):
        raise RecordingError(
            f"for {share:.0%} of the video the picture never changes, is black or is missing. "
            "Leave the recording out."
        )
    return spans


def long_gaps(known_s: np.ndarray, target_s: np.ndarray) -> tuple[Span, ...]:
    """The spans of `target_s` that fall where `known_s` has a gap too long to bridge."""
    starts = np.flatnonzero(np.diff(known_s) > LONGEST_BRIDGE_S)
    bounds = np.searchsorted(target_s, np.column_stack([known_s[starts], known_s[starts + 1]]))
    return tuple((int(start), int(stop)) for start, stop in bounds if stop > start)


def picture_warnings(
    traces: ColourTraces,
    has_face: np.ndarray,
    source_s: np.ndarray,
    blind: tuple[Span, ...],
    fs_hz: float,
) -> list[str]:
    warnings = []
    if n_faceless := np.count_nonzero(~has_face):
        warnings.append(f"the face is not found in {n_faceless} of {len(traces)} frames.")
    if n_black := np.count_nonzero(~lit_frames(traces) & has_face):
        warnings.append(
            f"black frames ({n_black} of {len(traces)}) are filled in from their neighbours."
        )
    if (gap_s := np.diff(source_s).max()) > _NOTABLE_GAP_S:
        warnings.append(f"its clock has a gap of {gap_s:.2f} s.")
    if blind:
        blind_s = np.diff(blind).sum() / fs_hz
        what = (
            "its face is out of view" if n_faceless else "its picture is frozen, black or missing"
        )
        warnings.append(f"{what} for {blind_s:.1f} s.")
    return warnings


@dataclass(frozen=True)
class LabelSurvey:
    """A label as its file has it. A heart rate may stay the same, so it has no `flat_s`."""

    kind: str
    rate_hz: float
    longest_gap_s: float
    flat_s: float
    digest: str

    @classmethod
    def of(cls, reference: Reference, fps: float) -> "LabelSurvey":
        values, own_s = reference.values, reference.times_s
        times_s = np.arange(len(values)) / fps if own_s is None else own_s
        changes = np.flatnonzero(np.diff(values, prepend=np.nan))
        flat_s = np.diff([*times_s[changes], times_s[-1]]).max() * (reference.kind not in _READINGS)
        gap_s = np.diff(times_s).max()
        return cls(
            reference.kind, mean_rate_hz(times_s), float(gap_s), float(flat_s), array_digest(values)
        )

    def warnings(self) -> list[str]:
        warnings = []
        if self.longest_gap_s > max(_NOTABLE_GAP_S, 3 / self.rate_hz):
            warnings.append(f"its clock has a gap of {self.longest_gap_s:.2f} s.")
        if self.flat_s > _NOTABLE_FLAT_S:
            warnings.append(
                f"its label is flat for {self.flat_s:.1f} s; the sensor may have slipped."
            )
        return warnings


@dataclass(frozen=True)
class Survey:
    """A recording as its files have it. Equal digests mean equal content."""

    n_frames: int
    fps: float
    longest_gap_s: float
    digest: str
    label: LabelSurvey | None
    is_grey: bool

    @classmethod
    def of(cls, times_s: np.ndarray, traces: ColourTraces, label: LabelSurvey | None) -> "Survey":
        gap_s, digest = float(np.diff(times_s).max()), array_digest(traces.mean_TRC)
        return cls(len(times_s), mean_rate_hz(times_s), gap_s, digest, label, traces.is_grey)


def array_digest(array: np.ndarray) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()
