"""Scoring one prediction window by window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from evaluation.protocols import Protocol
from rppg_core.filters import band_pass, detrend
from rppg_core.limits import MIN_DURATION_S
from rppg_core.predictions import Prediction, covered
from rppg_core.rates import RATE_METHODS, is_measurable
from rppg_core.spectra import periodogram

SCORED, NO_LABEL = "scored", "no label"
# Where the picture froze, a method's filters leave a tail that is tiny but never quite flat.
_SILENT_SHARE = 1e-6
# A method may lose up to a second of the shortest recording.
_SHORTEST_WAVE_S = MIN_DURATION_S - 1
# Two of the slowest breaths.
_SHORTEST_BREATHING_S = 15.0


@dataclass(frozen=True)
class WindowScore:
    """A row of windows.csv. `status` is `SCORED`, or says why the window is left out."""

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


def score_windows(
    prediction: Prediction, protocol: Protocol, shortest_s: float = _SHORTEST_WAVE_S
) -> Iterator[WindowScore]:
    """As in rPPG-Toolbox, the label is cut to a shorter prediction, but not the reverse."""
    fs_hz = prediction.fs_hz
    n_samples = max(len(prediction.pulse), 1)
    length = min(n_samples, round(protocol.window_s * fs_hz)) if protocol.window_s else n_samples
    pulse_swing, label_swing = _swing(prediction.pulse), _swing(prediction.label)
    is_blind = covered(prediction.blind, n_samples)
    is_unlabelled = covered(prediction.unlabelled, n_samples)
    for start in range(0, n_samples, length):
        pulse = prediction.pulse[start : start + length]
        label = prediction.label[start : start + len(pulse)]
        if len(label) < (length / 2 if start else shortest_s * fs_hz):
            figures: dict = {"status": "too short"}
        elif is_blind[start : start + length].mean() > 0.5:
            figures = {"status": "picture frozen or missing"}
        elif is_unlabelled[start : start + length].mean() > 0.5:
            figures = {"status": "label missing or poor"}
        else:
            figures = _compare(
                _filtered(pulse, pulse_swing, prediction, protocol),
                _filtered(label, label_swing, prediction, protocol),
                _monitor_bpm(label, prediction),
                prediction,
                protocol,
            )
        names = (prediction.method, prediction.dataset, prediction.recording, prediction.subject)
        yield WindowScore(
            *names,
            start / fs_hz,
            len(label) / fs_hz,
            **figures,
            label_source=prediction.label_source,
        )


def score_breathing(prediction: Prediction, protocol: Protocol) -> Iterator[WindowScore]:
    """The same rows for respiration, in breaths a minute. None where it was not predicted."""
    if pair := prediction.others.get("respiration"):
        breathing = replace(
            prediction,
            pulse=pair.predicted,
            label=pair.label,
            label_source="contact",
            unlabelled=(),
        )
        yield from score_windows(breathing, protocol.for_respiration(), _SHORTEST_BREATHING_S)


def _swing(wave: np.ndarray) -> float:
    finite = wave[np.isfinite(wave)]
    return float(np.ptp(finite)) if finite.size else 0.0


def _filtered(
    window: np.ndarray, whole_swing: float, prediction: Prediction, protocol: Protocol
) -> np.ndarray | None:
    """The window as the protocol sees it, or None if it is flat or has NaN."""
    wave = window.astype(np.float64)
    if not is_measurable(wave) or np.ptp(wave) < _SILENT_SHARE * whole_swing:
        return None
    wave = detrend(
        np.cumsum(wave) if prediction.is_derivative else wave, protocol.detrend_smoothness
    )
    return band_pass(wave, prediction.fs_hz, protocol.band_hz, protocol.filter_order)


def _monitor_bpm(label: np.ndarray, prediction: Prediction) -> float | None:
    """The mean of a monitor's readings, from the zeros of the cosine that was drawn from them."""
    if prediction.label_source != "hr":
        return None
    wave = np.cumsum(label, dtype=float) if prediction.is_derivative else label
    wave = wave - (wave.max() + wave.min()) / 2
    before = np.flatnonzero((wave[:-1] < 0) & (wave[1:] >= 0))
    zeros = before + wave[before] / (wave[before] - wave[before + 1])
    return float(60 * prediction.fs_hz / np.diff(zeros).mean()) if len(zeros) > 1 else np.nan


def _compare(
    pulse: np.ndarray | None,
    label: np.ndarray | None,
    monitor_bpm: float | None,
    prediction: Prediction,
    protocol: Protocol,
) -> dict:
    fs_hz, rate_bpm = prediction.fs_hz, RATE_METHODS[protocol.rate_method]
    estimate_bpm, label_bpm = (
        np.nan if wave is None else rate_bpm(wave, fs_hz, protocol.band_hz)
        for wave in (pulse, label)
    )
    label_bpm = monitor_bpm or label_bpm
    rates = {"label_bpm": label_bpm, "estimate_bpm": estimate_bpm}
    if prediction.label_source == "none":
        return {**rates, "status": "prediction flat or NaN" if np.isnan(estimate_bpm) else NO_LABEL}
    if label is None or np.isnan(label_bpm):
        return {**rates, "status": "label flat or NaN"}
    if pulse is None or np.isnan(estimate_bpm):
        return {**rates, "status": "prediction flat or NaN"}
    spectrum = periodogram(pulse, fs_hz)
    return {
        **rates,
        "snr_db": spectrum.snr_db(label_bpm / 60, protocol.band_hz, protocol.snr_half_width_hz),
        "macc": np.nan if monitor_bpm else _max_absolute_correlation(pulse, label),
        "bin_width_bpm": 60 * spectrum.bin_width_hz if protocol.rate_method == "FFT" else np.nan,
    }


def _max_absolute_correlation(pulse: np.ndarray, label: np.ndarray) -> float:
    """The largest |r| over circular shifts 0 to N - 2 of the label, all at once by FFT."""
    n_samples = min(len(pulse), len(label))
    first, second = (wave[:n_samples] - wave[:n_samples].mean() for wave in (pulse, label))
    products = np.fft.irfft(np.fft.rfft(first) * np.fft.rfft(second).conj(), n_samples)
    return float(np.abs(products[:-1]).max() / (np.linalg.norm(first) * np.linalg.norm(second)))
