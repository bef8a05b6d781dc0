"""Scoring one prediction window by window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rppgkit.core.limits import MIN_DURATION_S
from rppgkit.core.predictions import Prediction, Span, covered, uncovered
from rppgkit.core.signals.beats import crest_beats
from rppgkit.core.signals.heart_rate import is_measurable
from rppgkit.core.signals.spectra import periodogram
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.scoring.heart_rates import Reading, read_wave, sliding_windows, swing
from rppgkit.evaluation.scoring.waveform import (
    max_absolute_correlation,
    shape_matches,
    template_match_correlation,
)

SCORED, NO_LABEL = "scored", "no label"
SHAPED_LABELS = ("contact", "pseudo")
_BLIND, _SHORT = "picture frozen or missing", "too short"
# A method may lose up to a second of the shortest recording.
SHORTEST_WAVE_S = MIN_DURATION_S - 1
# Two of the slowest breaths.
_SHORTEST_BREATHING_S = 15.0


@dataclass(frozen=True)
class WindowScore:
    """A row of windows.csv. `status` is `SCORED`, or says why the window is left out.

    `mad_bpm`, `quality`, `reliable` and the 90% interval from `hr_low_bpm` to `hr_high_bpm` are
    found without the label.
    """

    method: str
    dataset: str
    recording: str
    subject: str
    start_s: float
    duration_s: float
    label_bpm: float = np.nan
    estimate_bpm: float = np.nan
    snr_db: float = np.nan
    macc: float = np.nan
    bin_width_bpm: float = np.nan
    status: str = SCORED
    label_source: str = "contact"
    tmc: float = np.nan
    mad_bpm: float = np.nan
    quality: float = np.nan
    reliable: bool = False
    smm_t: float = np.nan
    smm_f: float = np.nan
    smm_p: float = np.nan
    hr_low_bpm: float = np.nan
    hr_high_bpm: float = np.nan


def score_windows(
    prediction: Prediction, protocol: Protocol, shortest_s: float = SHORTEST_WAVE_S
) -> Iterator[WindowScore]:
    cut = _sliding if protocol.hop_s else _consecutive
    for span, left_out in cut(prediction, protocol, shortest_s):
        if left_out:
            yield _row(prediction, span, status=left_out)
        else:
            yield from _score_part(prediction, protocol, span)


def score_breathing(prediction: Prediction, protocol: Protocol) -> Iterator[WindowScore]:
    """The same rows for respiration, in breaths a minute. None where it was not predicted."""
    if pair := prediction.others.get("respiration"):
        breathing = replace(
            prediction,
            pulse=pair.predicted,
            label=pair.label,
            label_source="contact",
            unlabelled=(),
            sign=0,
            label_sign=1,
        )
        yield from score_windows(breathing, protocol.for_respiration(), _SHORTEST_BREATHING_S)


_Parts = Iterator[tuple[Span, str]]


def _consecutive(prediction: Prediction, protocol: Protocol, shortest_s: float) -> _Parts:
    """Each part is one window, and comes with the reason to leave it out, if there is one."""
    fs_hz, n_samples = prediction.fs_hz, max(len(prediction.pulse), 1)
    _, length = sliding_windows(n_samples, fs_hz, protocol)
    is_blind = covered(prediction.blind, n_samples)
    for start in range(0, n_samples, length):
        span = (start, min(start + length, len(prediction.pulse)))
        if len(prediction.label[slice(*span)]) < (length / 2 if start else shortest_s * fs_hz):
            yield span, _SHORT
        else:
            yield span, _BLIND if is_blind[slice(*span)].mean() > 0.5 else ""


def _sliding(prediction: Prediction, protocol: Protocol, shortest_s: float) -> _Parts:
    """Each part lies between two gaps, so that no window reaches into one."""
    n_samples = min(len(prediction.pulse), len(prediction.label))
    seen = [span for span in uncovered(prediction.blind, n_samples) if span[1] - span[0] > 1]
    # Windows are shortened only for a recording that has room for no whole one.
    longest = max((stop - start for start, stop in seen), default=0)
    whole = round((protocol.window_s or 0) * prediction.fs_hz)
    least = max(min(whole, longest), shortest_s * prediction.fs_hz)
    parts = [(span, _SHORT if span[1] - span[0] < least else "") for span in seen]
    parts += [(span, _BLIND) for span in uncovered(seen, n_samples)]
    yield from sorted(parts) or [((0, 0), _SHORT)]


def _score_part(prediction: Prediction, protocol: Protocol, span: Span) -> Iterator[WindowScore]:
    """As in rPPG-Toolbox, the label is cut to a shorter prediction, but not the reverse."""
    fs_hz, waves = prediction.fs_hz, prediction.waves.during(*span)
    label = prediction.label[slice(*span)]

    def read(wave: np.ndarray, regions_RT: np.ndarray | None, whole: np.ndarray) -> Reading:
        windows = sliding_windows(len(wave), fs_hz, protocol)
        is_derivative = prediction.is_derivative
        return read_wave(wave, regions_RT, fs_hz, protocol, windows, is_derivative, swing(whole))

    estimated = read(waves.pulse, waves.regions_RT, prediction.pulse)
    labelled = read(label, None, prediction.label)
    is_unlabelled = covered(prediction.unlabelled, len(prediction.pulse))[slice(*span)]
    most_unlabelled = 0.0 if protocol.hop_s and protocol.window_s else 0.5
    is_monitor = prediction.label_source == "hr"
    relative_sign = (prediction.sign or 1) * prediction.label_sign
    # Where the rate swings with the breath, a spectrum's peak may lie far from the mean rate.
    is_counted = prediction.label_source in ("hr", "intervals") or (
        prediction.label_source == "ecg" and not protocol.is_another_tools
    )
    for index, start in enumerate(estimated.pulse.starts.tolist()):
        window = slice(start, start + estimated.pulse.length)
        figures = {
            "estimate_bpm": float(estimated.rates_bpm[index]),
            "mad_bpm": float(estimated.mad_bpm[index]),
            "label_bpm": _counted_bpm(label[window], is_unlabelled[window], prediction)
            if is_counted
            else float(labelled.rates_bpm[index]),
        }
        row = _row(prediction, (span[0] + window.start, span[0] + window.stop), **figures)
        if is_unlabelled[window].mean() > most_unlabelled:
            yield replace(row, label_bpm=np.nan, status="label missing or poor")
        elif prediction.label_source != "none" and np.isnan(row.label_bpm):
            yield replace(row, status="label flat or NaN")
        elif np.isnan(row.estimate_bpm):
            yield replace(row, status="prediction flat or NaN")
        elif prediction.label_source == "none":
            yield replace(row, status=NO_LABEL)
        else:
            pulse = estimated.pulse.wave[window]
            # A wave that was drawn from R peaks or from a rate has no shape of its own.
            has_shape = prediction.label_source in SHAPED_LABELS
            shape: dict[str, Any] = (
                shape_matches(relative_sign * pulse, labelled.pulse.wave[window])
                if has_shape
                else {}
            )
            yield replace(
                row,
                **shape,
                snr_db=periodogram(pulse, fs_hz).snr_db(
                    row.label_bpm / 60, protocol.band_hz, protocol.snr_half_width_hz
                ),
                macc=np.nan
                if is_monitor
                else max_absolute_correlation(pulse, labelled.pulse.wave[window]),
                tmc=template_match_correlation(pulse, 60 * fs_hz / row.estimate_bpm),
                bin_width_bpm=protocol.bin_width_bpm(len(pulse), fs_hz),
            )


def _row(prediction: Prediction, span: Span, **figures: Any) -> WindowScore:
    names = (prediction.method, prediction.dataset, prediction.recording, prediction.subject)
    times_s = (span[0] / prediction.fs_hz, len(prediction.label[slice(*span)]) / prediction.fs_hz)
    return WindowScore(*names, *times_s, **figures, label_source=prediction.label_source)


def _counted_bpm(label: np.ndarray, is_unlabelled: np.ndarray, prediction: Prediction) -> float:
    """From the crests of a cosine that was drawn from beats or rates, wherever those are known."""
    wave = np.cumsum(label, dtype=float) if prediction.is_derivative else label.astype(float)
    gaps = [(at, at + 1) for at in np.flatnonzero(is_unlabelled).tolist()]
    parts = (wave[slice(*span)] for span in uncovered(gaps, len(wave)))
    beats = (crest_beats(part, prediction.fs_hz) for part in parts if is_measurable(part))
    intervals_s = [interval_s for own in beats for interval_s in np.diff(own.times_s)]
    return float(60 / np.mean(intervals_s)) if intervals_s else np.nan
