"""The steps of `estimate` that follow the video: from colour traces, or from a pulse wave."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rppgkit.core.arrays import Array, as_array, as_wave, sample_times_s, wrong_shape
from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.limits import MAX_FS_HZ, MIN_DURATION_S, MIN_FS_HZ
from rppgkit.core.plugins import load_plugins
from rppgkit.core.predictions import Waves
from rppgkit.core.signals.ecg import ECG_REMEDY, SENSOR_HZ, looks_like_ecg
from rppgkit.core.signals.filter_chain import run_chain
from rppgkit.core.signals.resampling import duration_s
from rppgkit.dataset.faces.crops import check_duration
from rppgkit.dataset.faces.scan import Scan
from rppgkit.dataset.faces.stretches import even_stretches
from rppgkit.dataset.labels.artefacts import without_artefacts
from rppgkit.estimation.conclusion import Origin, conclude
from rppgkit.estimation.meter import BGR_WARNING, Meter
from rppgkit.estimation.options import Options
from rppgkit.estimation.result import Estimate
from rppgkit.evaluation.scoring.reliability import Piece
from rppgkit.unsupervised_methods.registry import METHODS
from rppgkit.unsupervised_methods.traces import ColourTraces

_TRACES, _WAVE = "<traces>", "<wave>"
_COLOURS = "mean red, green and blue, with the shape (time, 3) or (regions, time, 3)"
# A faster wave is averaged down: to the rate that the toolbox's detrending was designed for, or
# else to one that still times each beat well.
_FASTEST_HZ, _FOR_DETRENDING_HZ = 65.0, 30.0


def estimate_traces(
    rgb: Array,
    fps: float | None = None,
    method: str = "POS",
    *,
    times_s: Array | None = None,
    pre_filters: str | Sequence[str] = (),
    post_filters: str | Sequence[str] = (),
    protocol: str = "precise",
    window_s: float | None = None,
    rate_method: str | None = None,
) -> Estimate:
    """Measure the pulse in the mean colour of skin that you have found yourself.

    Args:
        rgb: The raw mean red, green and blue of each frame, as (time, 3) or (regions, time, 3).
            NaN marks a frame in which a region was not seen.
        fps: The frame rate.
        method: An unsupervised method from `rppgkit list`. SSR needs pixels, and cannot be used.
        times_s: The time of each frame, in place of `fps`.
        pre_filters: Filters to run on the colours, as in "butterworth order=4".
        post_filters: Filters to run on the pulse.
        protocol: The protocol that sets the frequency band, the windows and the rate method.
        window_s: The length of a window, in place of the protocol's. 0 is the whole recording.
        rate_method: How to find a window's heart rate, such as "FFT", instead of the protocol's.
    """
    load_plugins()
    options = Options.given(
        pre_filters=pre_filters,
        post_filters=post_filters,
        protocol=protocol,
        window_s=window_s,
        rate_method=rate_method,
    )
    if (method := METHODS.spelling(method)) == "SSR":
        raise InputError("SSR needs each frame's pixels. Give estimate the frames, or use POS.")
    meter, mean_TRC = Meter(method, None, None, False, options), _mean_colours(rgb)
    times_s = sample_times_s(len(mean_TRC), fps, times_s)
    check_duration(_TRACES, duration_s(times_s))
    is_seen = np.isfinite(mean_TRC).all(axis=-1).any(axis=-1)
    seen = ColourTraces(mean_TRC[is_seen]).without_hidden()
    if not seen.mean_TRC.size:
        raise RecordingError(f"{_TRACES}: every region is often NaN. Give those that were seen.")
    filled_TRC = np.zeros((len(is_seen), *seen.mean_TRC.shape[1:]))
    filled_TRC[is_seen] = seen.mean_TRC
    pieces = meter.pieces_of(
        Path(_TRACES), Scan(times_s, is_seen, ColourTraces(filled_TRC), ()), None
    )
    origin = Origin(_TRACES, method, "", times_s, "the colours are missing, black or frozen")
    return conclude(origin, pieces, meter.protocol, [BGR_WARNING] * seen.looks_like_bgr)


def read_pulse(
    wave: Array,
    fps: float | None = None,
    *,
    times_s: Array | None = None,
    post_filters: str | Sequence[str] = (),
    protocol: str = "precise",
    window_s: float | None = None,
    rate_method: str | None = None,
) -> Estimate:
    """Read the heart rate, its quality and the beats from a camera's BVP or a sensor's PPG.

    Args:
        wave: The BVP or contact PPG, with the shape (time,). NaN marks a missing sample.
        fps: The sampling rate.
        times_s: The time of each sample, in place of `fps`.
        post_filters: Filters to run on the wave first, as in "butterworth order=4".
        protocol: The protocol that sets the frequency band, the windows and the rate method.
        window_s: The length of a window, in place of the protocol's. 0 is the whole recording.
        rate_method: How to find a window's heart rate, such as "FFT", instead of the protocol's.
    """
    load_plugins()
    options = Options.given(
        post_filters=post_filters, protocol=protocol, window_s=window_s, rate_method=rate_method
    )
    chosen, (_, filters), wave = options.chosen_protocol(), options.filters(), as_wave(wave, _WAVE)
    times_s = sample_times_s(len(wave), fps, times_s, 10 * MAX_FS_HZ)
    check_duration(_WAVE, duration_s(times_s))
    fs_hz = float(fps or 1 / np.median(np.diff(times_s)))
    is_usable, warnings = np.isfinite(wave), []
    if fs_hz > SENSOR_HZ and looks_like_ecg(wave[is_usable], fs_hz):
        raise InputError(f"{_WAVE}: it {ECG_REMEDY}")
    if is_usable.any():
        filled = np.interp(times_s, times_s[is_usable], wave[is_usable])
        wave, is_artefact = without_artefacts(filled, fs_hz, ~is_usable)
        is_usable &= ~is_artefact
        if n_artefacts := np.count_nonzero(is_artefact):
            warnings.append(
                f"Artefacts are left out: {n_artefacts} of {len(wave)} samples are outliers, "
                "jumps or flat."
            )
    if fs_hz > _FASTEST_HZ:
        fs_hz = _FOR_DETRENDING_HZ if chosen.detrend_smoothness else 2 * _FOR_DETRENDING_HZ
    pieces = [
        Piece(start_s, Waves(run_chain(filters, resampler.apply(wave), fs_hz)), fs_hz)
        for start_s, resampler in even_stretches(times_s, is_usable, fs_hz)
    ]
    if not pieces:
        raise RecordingError(
            f"{_WAVE}: it is flat, or has no {MIN_DURATION_S:g} s without a gap, NaN or artefact. "
            "Give a longer waveform, from a sensor that was on."
        )
    origin = Origin(_WAVE, "", "", times_s, "samples are missing or disturbed")
    return conclude(origin, pieces, chosen, warnings)


def _mean_colours(rgb: Array) -> np.ndarray:
    """(time, regions, 3), on the methods' scale of 0 to 255."""
    given = as_array(rgb, _TRACES, _COLOURS).astype(float)
    if given.ndim not in (2, 3) or given.shape[-1] != 3 or given.shape[-2] < 2 or not given.size:
        raise wrong_shape(_TRACES, given, _COLOURS)
    mean_RTC = np.where(np.isfinite(given), given, np.nan).reshape(-1, *given.shape[-2:])
    known = mean_RTC[np.isfinite(mean_RTC)]
    if not known.size or known.min() < 0 or not known.max():
        raise InputError(
            f"{_TRACES}: its values are negative, all 0 or all NaN. The methods divide by each "
            "channel's mean, so give the raw mean colours, before any normalisation."
        )
    if len(mean_RTC) > mean_RTC.shape[1]:
        # A colour changes less from one frame to the next than from one region to another.
        across, along = (np.nanmedian(abs(np.diff(mean_RTC, axis=axis))) for axis in (0, 1))
        if across < along or mean_RTC.shape[1] < MIN_DURATION_S * MIN_FS_HZ:
            raise wrong_shape(_TRACES, given, f"{_COLOURS}. Here the first axis looks like time")
    white = 1.0 if known.max() <= 1 else 255.0 if known.max() <= 255 else 65535.0
    return mean_RTC.swapaxes(0, 1) * (255 / white)
