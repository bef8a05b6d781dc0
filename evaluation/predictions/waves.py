"""Another tool's predicted waves and their labels, from arrays in memory."""

from collections.abc import Mapping

import numpy as np

from rppgkit.core.arrays import Array, as_array, as_wave, wrong_shape
from rppgkit.core.errors import InputError
from rppgkit.core.predictions import Prediction, uncovered
from rppgkit.core.signals.ecg import ECG_REMEDY, SENSOR_HZ, looks_like_ecg

UNKNOWN_DATASET = "unknown"
Recordings = Array | Mapping[object, Array]

_HEART_RATES_BPM = (25, 250)
# A waveform has a peak for each beat, and so more than this.
_FEWEST_PEAKS_HZ = 0.4
_FEWEST_SAMPLES = 60


def pair_recordings(
    predictions: Recordings, labels: Recordings, fs_hz: float, is_derivative: bool, method: str
) -> list[Prediction]:
    pulses, references = _by_recording(predictions, "predictions"), _by_recording(labels, "labels")
    if unpaired := sorted(pulses.keys() ^ references.keys()):
        side = "label" if unpaired[0] in pulses else "prediction"
        raise InputError(
            f"The recording '{unpaired[0]}' has no {side}. Give predictions and labels the same "
            "keys, or the same shape."
        )
    if isinstance(predictions, Mapping) and isinstance(labels, Mapping):
        for key in predictions.keys() & labels.keys():
            _check_clip_numbers(key, predictions[key], labels[key])
    if not pulses:
        raise InputError(
            "There are no predictions. Give a waveform, or a dict of waveforms by recording."
        )
    return [
        paired(name, pulse, references[name], fs_hz, is_derivative, method)
        for name, pulse in pulses.items()
    ]


def paired(
    recording: str,
    pulse: np.ndarray,
    label: np.ndarray,
    fs_hz: float,
    is_derivative: bool,
    method: str,
) -> Prediction:
    """A label's NaNs are a gap in it, whose windows are left out and counted."""
    for side, wave in (("prediction", pulse), ("label", label)):
        if _holds_rates(wave[np.isfinite(wave)], fs_hz):
            raise InputError(
                f"The {side} of '{recording}' looks like heart rates in bpm. Give the waveform "
                "(BVP), with one value for each frame. If it already is a waveform, subtract its "
                "mean."
            )
    if fs_hz > SENSOR_HZ and not is_derivative and looks_like_ecg(label[np.isfinite(label)], fs_hz):
        raise InputError(f"The label of '{recording}' {ECG_REMEDY}")
    if len(pulse) != len(label):
        raise InputError(
            f"The recording '{recording}' has {len(pulse)} predictions and {len(label)} labels. "
            "Give both with one value for each frame, from the same first frame."
        )
    known = [(place, place + 1) for place in np.flatnonzero(np.isfinite(label)).tolist()]
    gaps = tuple(uncovered(known, len(label)))
    return Prediction(
        method,
        UNKNOWN_DATASET,
        recording,
        recording,
        fs_hz,
        pulse,
        label,
        is_derivative,
        unlabelled=gaps,
    )


def _holds_rates(wave: np.ndarray, fs_hz: float) -> bool:
    low_bpm, high_bpm = _HEART_RATES_BPM
    if not len(wave) or wave.min() < low_bpm or wave.max() > high_bpm:
        return False
    # The rates of different recordings vary widely, and each has nothing to do with the last.
    if wave.std() > 0.05 * wave.mean() and np.mean(np.diff(wave) ** 2) > wave.var():
        return True
    slopes = np.sign(np.diff(wave))
    n_peaks = np.count_nonzero(np.diff(slopes[slopes != 0]) < 0)
    return bool(n_peaks < _FEWEST_PEAKS_HZ * len(wave) / fs_hz or len(wave) < 2 * fs_hz)


def _by_recording(given: Recordings, side: str) -> dict[str, np.ndarray]:
    if isinstance(given, list | tuple) and len(given) and np.ndim(given[0]) and len(given[0]) > 1:
        given = dict(enumerate(given, 1))  # whose lengths may differ
    elif not isinstance(given, Mapping):
        array = as_array(given, side, "a waveform, or a dict of waveforms by recording")
        is_many = array.ndim == 2 and min(array.shape) > 1
        if is_many and len(array) > array.shape[1] < _FEWEST_SAMPLES:
            raise wrong_shape(side, array, "a row for each recording: transpose it")
        given = dict(enumerate(array if is_many else [array], 1))
    return {str(key): _joined(wave, f"{side} of '{key}'") for key, wave in given.items()}


def _joined(wave: Array | Mapping[int, Array], name: str) -> np.ndarray:
    """rPPG-Toolbox keeps a recording as a dict of its clips, by their numbers."""
    if isinstance(wave, Mapping) and wave and all(str(number).isdigit() for number in wave):
        return np.concatenate([as_wave(wave[number], name) for number in sorted(wave, key=int)])
    return as_wave(wave, name)


def _check_clip_numbers(recording: object, *sides: Array | Mapping[int, Array]) -> None:
    numbers = [sorted(map(int, side)) for side in sides if isinstance(side, Mapping)]
    if any(own != numbers[0] or own[-1] - own[0] >= len(own) for own in numbers):
        raise InputError(
            f"The clips of '{recording}' differ between predictions and labels, or one is missing. "
            "Give both the same numbers, with no gap."
        )
