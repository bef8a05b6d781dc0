"""Rates and SNR as pyVHR reads them: from each window's own waves, one for each patch."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.predictions import Colours, Prediction, Span, Waves
from rppgkit.core.signals.false_rhythms import HEAD
from rppgkit.core.signals.filters import padded_band_pass, short_band_pass, summed
from rppgkit.core.signals.heart_rate import RATE_METHODS, Windowed, is_measurable
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.pyvhr.clustering import clustered_rates_bpm, without_outliers
from rppgkit.evaluation.pyvhr.spectra import label_rate_bpm, welch
from rppgkit.evaluation.scoring.heart_rates import Reading, read_wave
from rppgkit.evaluation.scoring.windows import NO_LABEL, SCORED, WindowScore, score_windows

# Runs a method on a span of its colours, at a frame rate. Gives (regions, time), or no rows.
RunWindow = Callable[[Colours, Span, float], np.ndarray]

# The root mean square of a movement within the band, in widths of the face, above which
# clustering takes its spectrum out of the patches'. pyVHR's files set a mean density of 20
# square pixels a hertz. Over the band that is 8.2 pixels, of a face that is about 175 wide.
_NOTABLE_MOTION = 0.047


class Figures(NamedTuple):
    """For each window. NaN where it is flat, and `snr_db` where there is no label."""

    rates_bpm: np.ndarray
    mad_bpm: np.ndarray
    snr_db: np.ndarray


def read_piece(
    waves: Waves,
    fs_hz: float,
    protocol: Protocol,
    windows: tuple[np.ndarray, int],
    run_window: RunWindow,
) -> Reading:
    """`read_wave` for any protocol, pyVHR's among them."""
    if not protocol.reads_as_pyvhr:
        return read_wave(waves.pulse, waves.regions_RT, fs_hz, protocol, windows)
    whole = read_wave(waves.pulse, None, fs_hz, protocol, windows)
    spans = [(start, start + windows[1]) for start in windows[0].tolist()]
    figures = _read_windows(waves, fs_hz, protocol, spans, run_window)
    rates_bpm, mad_bpm, _ = np.where(np.isnan(whole.rates_bpm), np.nan, figures)
    return replace(whole, rates_bpm=rates_bpm, mad_bpm=mad_bpm)


def _read_windows(
    waves: Waves,
    fs_hz: float,
    protocol: Protocol,
    spans: Sequence[Span],
    run_window: RunWindow | None,
    labels_bpm: Sequence[float] = (),
) -> Figures:
    """Without `waves.colours`, as of a network, the windows are cut from the finished waves."""
    rates_bpm, losers_bpm, mad_bpm, snr_db = np.full((4, len(spans)), np.nan)
    band_hz = protocol.band_hz
    for at, span in enumerate(spans):
        if waves.colours:
            assert run_window
            waves_RL = filtered_RL = run_window(waves.colours, span, fs_hz)
        else:
            whole_RT = waves.pulse[None] if waves.regions_RT is None else waves.regions_RT
            waves_RL = whole_RT[:, slice(*span)].astype(float)
            filtered_RL = short_band_pass(waves_RL, fs_hz, band_hz, protocol.filter_order)
            is_live_R = np.ptp(waves_RL, axis=1) > 0
            waves_RL, filtered_RL = waves_RL[is_live_R], filtered_RL[is_live_R]
        if not len(waves_RL):
            continue
        own_bpm = _own_rates_bpm(filtered_RL, fs_hz, protocol)
        rates_bpm[at] = np.median(own_bpm) if len(own_bpm) else np.nan
        if len(own_bpm) > 1:
            mad_bpm[at] = np.median(abs(own_bpm - rates_bpm[at]))
            if protocol.clusters_regions:
                _require_welch(protocol)
                motion_KF = _motion_spectra(waves.around_TK, span, fs_hz, band_hz)
                spectra = welch(filtered_RL, fs_hz, band_hz)
                rates_bpm[at], losers_bpm[at] = clustered_rates_bpm(spectra, motion_KF)
        if labels_bpm:
            spectra = welch(waves_RL, fs_hz, band_hz, is_fine=True)
            snr_db[at] = spectra.snr_db(labels_bpm[at], protocol.snr_half_width_hz)
    if np.isfinite(losers_bpm).any():
        starts_s, stops_s = np.transpose(spans) / fs_hz
        rates_bpm = without_outliers(starts_s, rates_bpm, losers_bpm, stops_s[0] - starts_s[0])
    return Figures(rates_bpm, mad_bpm, snr_db)


def score_as_pyvhr(
    prediction: Prediction, protocol: Protocol, run_window: RunWindow | None
) -> list[WindowScore]:
    """The usual rows, which say what is left out and score the shape, with pyVHR's figures."""
    fs_hz, pulse = prediction.fs_hz, prediction.pulse
    if prediction.colours:  # a method may have lost the end, which its last window has
        pulse = np.pad(pulse, (0, len(prediction.label) - len(pulse)), mode="edge")
    rows = list(score_windows(replace(prediction, pulse=pulse, regions_RT=None), protocol))
    rated = {at: row for at, row in enumerate(rows) if np.isfinite(row.estimate_bpm)}
    spans = [
        (round(row.start_s * fs_hz), round((row.start_s + row.duration_s) * fs_hz))
        for row in rated.values()
    ]
    label = summed(prediction.label, prediction.is_derivative)
    is_counted = prediction.label_source in ("hr", "intervals")
    labels_bpm = [
        row.label_bpm
        if is_counted or np.isnan(row.label_bpm)
        else _label_bpm(label, span, fs_hz, protocol)
        for row, span in zip(rated.values(), spans, strict=True)
    ]
    waves = replace(prediction.waves, pulse=summed(pulse, prediction.is_derivative))
    figures = _read_windows(waves, fs_hz, protocol, spans, run_window, labels_bpm)
    for (at, row), label_bpm, found in zip(
        rated.items(), labels_bpm, np.transpose(figures).tolist(), strict=True
    ):
        rate_bpm, mad_bpm, snr_db = found
        status = row.status
        if np.isnan(label_bpm) and status == SCORED:
            status = "label flat or NaN"
        elif np.isnan(rate_bpm) and status in (SCORED, NO_LABEL):
            status = "prediction flat or NaN"
        rows[at] = replace(
            row,
            label_bpm=label_bpm,
            estimate_bpm=rate_bpm,
            mad_bpm=mad_bpm,
            snr_db=snr_db,
            status=status,
        )
    return rows


def _require_welch(protocol: Protocol) -> None:
    if protocol.rate_method != "Welch":
        raise InputError(
            f"The protocol {protocol.name} clusters the regions' Welch spectra, so it cannot use "
            f"{protocol.rate_method}. Leave the rate method out, or use the protocol pyvhr."
        )


def _own_rates_bpm(waves_RL: np.ndarray, fs_hz: float, protocol: Protocol) -> np.ndarray:
    if protocol.rate_method == "Welch":
        return welch(waves_RL, fs_hz, protocol.band_hz).peaks_bpm
    rates_bpm, length = RATE_METHODS[protocol.rate_method].rates_bpm, waves_RL.shape[1]
    # The other ways of reading expect a filtered wave, and a method need not give one.
    filtered_RL = protocol.filtered(waves_RL, fs_hz)
    windows = (Windowed(w, fs_hz, protocol.band_hz, np.zeros(1, int), length) for w in filtered_RL)
    own_bpm = np.concatenate([rates_bpm(window) for window in windows])
    return own_bpm[np.isfinite(own_bpm)]


def _label_bpm(label: np.ndarray, span: Span, fs_hz: float, protocol: Protocol) -> float:
    """In a window with the same middle, and of the same length unless the protocol has another."""
    length = round((protocol.label_window_s or 0) * fs_hz) or span[1] - span[0]
    start = (sum(span) - length) // 2
    label_L = label[max(start, 0) : start + length]
    if not is_measurable(label_L):
        return np.nan
    if protocol.rate_method == "Welch":
        return label_rate_bpm(label_L, fs_hz, protocol.band_hz)
    return float(next(iter(_own_rates_bpm(label_L[None], fs_hz, protocol)), np.nan))


def _motion_spectra(
    around_TK: np.ndarray | None, span: Span, fs_hz: float, band_hz: tuple[float, float]
) -> np.ndarray:
    """Of the head's x and y, if it moves much along them."""
    head_KL = np.zeros((1, span[1] - span[0]))
    if around_TK is not None:
        head_KL = padded_band_pass(around_TK[slice(*span), HEAD].T, fs_hz, band_hz, order=2)
    return welch(head_KL, fs_hz, band_hz).power_RF[head_KL.std(axis=1) > _NOTABLE_MOTION]
