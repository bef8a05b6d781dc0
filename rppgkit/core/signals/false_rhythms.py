"""Telling a pulse from what is as periodic: a lamp, a nodding head, or a codec's key frames.

`skin_TC` is the logarithm of the face's colour, and `around_TK` has the columns named below.
"""

import numpy as np

from rppgkit.core.signals.filters import local_mean
from rppgkit.core.signals.heartbeat import heartbeat_of
from rppgkit.core.signals.quality import Rhythm, in_band

# The logarithm of the surroundings' red, green and blue; the head's x and y, in widths of the
# face; 1 in a key frame; and for the region `cells`, the logarithm of the brightness of its rim.
LIGHT, HEAD, KEY, RIM = slice(0, 3), slice(3, 5), 5, slice(6, None)

# Blood changes red by about 0.4 of what it changes green, and by 0.8 once a codec has blurred the
# colours. White light and shade change both alike.
_COLOURLESS = 0.92
_BLOOD_RED, _BLOOD_BLUE = (0.2, 0.75), (0.4, 0.95)
# A pulse of this amplitude keeps some of its colour through a codec.
_STRONG = 0.008
# The surroundings show a trace of the pulse, through a codec or the camera's exposure.
_LEAST_ELSEWHERE = 0.3
# In widths of the face. The heartbeat itself shakes the head by less.
_LEAST_NOD = 0.005
# Rarer key frames have a harmonic near every rate, and each is weak. A clear pulse is not theirs.
_LONGEST_KEY_STEP_S, _CLEARER_THAN_KEYS = 2.5, 0.8
_LOCKED_BPM = 1.2
_GAIN_SPAN_S, _MOST_GAIN = 20.0, 3.0
_GREY = 1e-5

_ELSEWHERE = (
    "The rhythm also shows beside the face, as from a lamp or a screen. Film in steady light."
)
_NO_COLOUR = (
    "The rhythm changes the face's brightness without the colour of blood, as a flickering lamp "
    "or a rhythmic movement does. Film a still head in steady light."
)
_NODDING = (
    "The head moves at the same rate, so the movement may have been measured instead of the pulse. "
    "Film a still head."
)
_KEY_FRAMES = (
    "The rate matches that of the video's key frames, so it may come from the codec. Compress less."
)


def false_rhythm(pulse: Rhythm, skin_TC: np.ndarray, around_TK: np.ndarray | None) -> str:
    """Why this rhythm may be no pulse, or nothing."""
    fs_hz, light_TC = pulse.fs_hz, room_light(around_TK, pulse.fs_hz, len(skin_TC))
    for skin_T, light_T in zip(skin_TC.T, light_TC.T, strict=True):
        light, skin = Rhythm(light_T, fs_hz), Rhythm(skin_T, fs_hz)
        for rates_bpm in _sources(pulse, light):
            if _size(light, rates_bpm) > _LEAST_ELSEWHERE * _size(skin, rates_bpm):
                return _ELSEWHERE
    if is_colourless(pulse, skin_TC, light_TC):
        return _NO_COLOUR
    if around_TK is None:
        return ""
    for head in (Rhythm(place_T, fs_hz) for place_T in around_TK[:, HEAD].T):
        if any(_size(head, rates_bpm) > _LEAST_NOD for rates_bpm in _sources(pulse, head)):
            return _NODDING
    return _KEY_FRAMES if _follows_key_frames(pulse, around_TK[:, KEY]) else ""


def room_light(around_TK: np.ndarray | None, fs_hz: float, n_frames: int) -> np.ndarray:
    """Zeros where it is not known, or where what surrounds the face is skin and has a pulse too."""
    if around_TK is None:
        return np.zeros((n_frames, 3))
    light_TC = around_TK[:, LIGHT]
    red, green, blue = (Rhythm(light_T, fs_hz) for light_T in light_TC.T)
    is_skin = green.shows(green.rates_bpm) and all(
        low < _gain(other, green, green.rates_bpm) < high
        for other, (low, high) in ((red, _BLOOD_RED), (blue, _BLOOD_BLUE))
    )
    return 0 * light_TC if is_skin else light_TC


def light_gain(face_T: np.ndarray, light_T: np.ndarray, fs_hz: float) -> np.ndarray:
    """How strongly the face follows the light on its surroundings, at each moment."""
    face, light = in_band(np.stack([face_T, light_T]), fs_hz)
    shared, own = (local_mean(light * other, fs_hz, _GAIN_SPAN_S) for other in (face, light))
    return (shared / own.clip(1e-18)).clip(0, _MOST_GAIN)


def is_colourless(pulse: Rhythm, skin_TC: np.ndarray, light_TC: np.ndarray) -> bool:
    """Whether the skin shows this rhythm, and as strongly in red as in green."""
    fs_hz, (red_T, green_T) = pulse.fs_hz, skin_TC.T[:2]
    if np.ptp(red_T - green_T) < _GREY:
        return False
    light_T = light_TC[:, 1] - local_mean(light_TC[:, 1], fs_hz, _GAIN_SPAN_S)
    shared_T = light_T * light_gain(green_T, light_T, fs_hz)
    red = Rhythm(red_T - shared_T, fs_hz)
    green = heartbeat_of(green_T - shared_T, fs_hz).rhythm  # which is the same for every method
    for rates_bpm in _sources(pulse, green):
        # Shine, and a lamp whose colour a codec dropped, add as many levels to each channel.
        redness = np.exp(np.median(red_T - green_T)) if _size(green, rates_bpm) > _STRONG else 1
        if _gain(red, green, rates_bpm) * max(redness, 1) > _COLOURLESS:
            return True
    return False


def _sources(pulse: Rhythm, other: Rhythm) -> list[np.ndarray]:
    """The rates at which `other` shows the pulse, or something that the pulse is a harmonic of."""
    if not other.wave.any():  # it was not measured
        return []
    sources = [pulse.rates_bpm] if other.shows(pulse.rates_bpm) else []
    own_bpm = other.rates_bpm
    is_harmonic = any(np.median(abs(pulse.rates_bpm - k * own_bpm)) < _LOCKED_BPM for k in (2, 3))
    return sources + [own_bpm] * (is_harmonic and other.shows(own_bpm))


def _size(rhythm: Rhythm, rates_bpm: np.ndarray) -> float:
    return float(np.median(abs(rhythm.amplitudes(rates_bpm))))


def _gain(rhythm: Rhythm, against: Rhythm, rates_bpm: np.ndarray) -> float:
    own, other = rhythm.amplitudes(rates_bpm), against.amplitudes(rates_bpm)
    return float(np.median((own * other.conj()).real / (abs(other) ** 2).clip(1e-30)))


def _follows_key_frames(pulse: Rhythm, key_T: np.ndarray) -> bool:
    keys_s = np.flatnonzero(np.diff(key_T > 0.01, prepend=0) > 0) / pulse.fs_hz
    if len(keys_s) < 3 or pulse.quality >= _CLEARER_THAN_KEYS:
        return False
    steps_s = np.diff(keys_s)
    usual_s = np.quantile(steps_s, 0.5, method="lower")
    step_s = steps_s[abs(steps_s - usual_s) < 1.5 / pulse.fs_hz].mean()
    counts = pulse.rates_bpm * step_s / 60
    offsets_bpm = abs(counts - counts.round()) * 60 / step_s
    return bool(step_s <= _LONGEST_KEY_STEP_S and np.median(offsets_bpm) < _LOCKED_BPM)
