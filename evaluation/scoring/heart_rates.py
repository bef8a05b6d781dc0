"""The rates of one unbroken pulse wave under a protocol. No label is ever seen here."""

from dataclasses import dataclass, replace

import numpy as np

from rppgkit.core.signals.filters import summed
from rppgkit.core.signals.heart_rate import RATE_METHODS, Windowed, is_measurable
from rppgkit.core.signals.heartbeat import heartbeat_of, is_outside
from rppgkit.core.signals.spectrogram import window_starts, windows_of
from rppgkit.evaluation.protocols import Protocol

# Where the picture froze, a method's filters leave a tail that is tiny but never quite flat.
_SILENT_SHARE = 1e-6
# Filtered all at once, the regions of an hour would take half a gigabyte.
_REGION_GROUPS = 10


@dataclass(frozen=True)
class Reading:
    """`pulse` is the filtered wave in its windows. A window that is flat or NaN has NaN rates.

    `mad_bpm` is the median distance of the regions' own rates from the window's, if there are any.
    """

    pulse: Windowed
    rates_bpm: np.ndarray
    mad_bpm: np.ndarray


def swing(wave: np.ndarray) -> float:
    finite = wave[np.isfinite(wave)]
    return float(np.ptp(finite)) if finite.size else 0.0


def sliding_windows(
    n_samples: int, fs_hz: float, protocol: Protocol, reach_end: bool = False
) -> tuple[np.ndarray, int]:
    """Their starts and their length. With `reach_end`, one more ends where the wave does."""
    length = min(n_samples, round(protocol.window_s * fs_hz)) if protocol.window_s else n_samples
    hop = protocol.hop_s * fs_hz if protocol.hop_s else length
    starts = window_starts(n_samples, length, hop)
    if reach_end and n_samples - length - starts[-1] > fs_hz / 2:
        starts = np.append(starts, n_samples - length)
    return starts, length


def read_wave(
    wave: np.ndarray,
    regions_RT: np.ndarray | None,
    fs_hz: float,
    protocol: Protocol,
    windows: tuple[np.ndarray, int],
    is_derivative: bool = False,
    whole_swing: float = 0.0,
) -> Reading:
    """`whole_swing` is that of the recording, where this wave is a part of it."""
    wave, least = wave.astype(np.float64), _SILENT_SHARE * (whole_swing or swing(wave))
    is_live = np.array(
        [is_measurable(w) and np.ptp(w) >= least for w in windows_of(wave, *windows)]
    )
    unknown = np.full(len(is_live), np.nan)
    pulse = Windowed(wave, fs_hz, protocol.band_hz, *windows)
    if not is_live.any():
        return Reading(pulse, unknown, unknown)
    wave = summed(wave, is_derivative)
    pulse = replace(pulse, wave=protocol.filtered(wave, fs_hz))
    rates_bpm, mad_bpm = RATE_METHODS[protocol.rate_method].rates_bpm(pulse), unknown
    if RATE_METHODS[protocol.rate_method].counts_beats:
        counted_bpm = heartbeat_of(wave, fs_hz).counted_bpm(*windows)
        rates_bpm = np.where(np.isnan(counted_bpm), rates_bpm, counted_bpm)
    if regions_RT is not None:
        method = RATE_METHODS[protocol.rate_method if protocol.median_of_regions else "STFT"]
        filtered = (
            own_T.astype(np.float32)
            for few_RT in np.array_split(regions_RT, min(len(regions_RT), _REGION_GROUPS))
            for own_T in protocol.filtered(few_RT.astype(np.float64), fs_hz)
        )
        own_RW = np.array([method.rates_bpm(replace(pulse, wave=own_T)) for own_T in filtered])
        if protocol.median_of_regions:
            rates_bpm = np.ma.median(np.ma.masked_invalid(own_RW), axis=0).filled(np.nan)
        mad_bpm = np.median(abs(own_RW - rates_bpm), axis=0)
        # The regions' own rates are only sought within the band.
        mad_bpm[is_outside(rates_bpm / 60, protocol.band_hz)] = np.nan
    return Reading(pulse, *(np.where(is_live, a, np.nan) for a in (rates_bpm, mad_bpm)))
