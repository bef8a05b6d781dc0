"""BLEND, our own: for video whose codec kept the pulse's colour, or only its brightness."""

from dataclasses import dataclass

import numpy as np

from rppgkit.core.signals.false_rhythms import is_colourless, light_gain, room_light
from rppgkit.core.signals.filter_chain import despike
from rppgkit.core.signals.filters import local_mean
from rppgkit.core.signals.quality import WINDOW_S, Rhythm, in_band, widely_filtered
from rppgkit.unsupervised_methods.fusion import quiet_weights
from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.steps import ratio
from rppgkit.unsupervised_methods.traces import ColourTraces

# Mixes of the logarithms of red, green and blue. The second cancels shade, and the third also
# the shine of white light on skin.
_GREEN = (0.0, 1.0, 0.0)
_COLOUR_MIXES = ((-1.0, 1.0, 0.0), (-0.4, 1.0, -0.6))
# About the quality of the best path through noise.
_CHANCE = 0.15
# A region's pulse is taken to be from 0 to 3 times the usual one, and this much is added to that.
_MOST_STRENGTH, _BENEFIT_OF_DOUBT = 3.0, 0.3
_FOLDS = 4
_REFERENCE_SPAN_S = 4.0


@dataclass(frozen=True)
class _View:
    """One mix in each region, less the light."""

    wave_RT: np.ndarray
    in_band_RT: np.ndarray
    quiet_RT: np.ndarray

    @classmethod
    def of(cls, skin_RT: np.ndarray, light_T: np.ndarray, fs_hz: float) -> "_View":
        skin_RT, light_T = widely_filtered(skin_RT, fs_hz), widely_filtered(light_T, fs_hz)
        wave_RT = skin_RT - light_T * light_gain(np.median(skin_RT, axis=0), light_T, fs_hz)
        in_band_RT = in_band(wave_RT, fs_hz)
        # A flat region is now the light upside down, and no longer looks flat.
        return cls(wave_RT, in_band_RT, quiet_weights(in_band_RT, fs_hz, skin_RT))


@method("BLEND", needs_colour=False, pools_regions=True)
def blend(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    """Green and two colour differences, less the room's light, each weighed by how clear it is."""
    skin_RCT = despike(np.log1p(traces.mean_RCT.clip(0)), fs_hz)
    light_TC = room_light(traces.around_TK, fs_hz, len(traces))
    light_CT = despike(light_TC.T, fs_hz)
    mixes = np.array([_GREEN] if traces.is_grey else [_GREEN, *_COLOUR_MIXES])
    views = [_View.of(mix @ skin_RCT, mix @ light_CT, fs_hz) for mix in mixes]
    green = Rhythm((views[0].quiet_RT * views[0].wave_RT).sum(axis=0), fs_hz)
    if is_colourless(green, traces.skin_TC, light_TC):
        views = views[1:] or views
    pulse_RT = sum(_weighed(view, view.quiet_RT, fs_hz) for view in views)
    if len(skin_RCT) > 1:
        reference_T = _rhythm_alone(np.sum(pulse_RT, axis=0), fs_hz)
        pulse_RT = sum(_weighed(v, v.quiet_RT * _strengths(v, reference_T), fs_hz) for v in views)
    return -np.asarray(pulse_RT)  # more blood is a darker skin


def _weighed(view: _View, weights_RT: np.ndarray, fs_hz: float) -> np.ndarray:
    """The regions' parts of a wave that is as strong as it is clear."""
    shares_RT = ratio(weights_RT, weights_RT.sum(axis=0))
    parts_RT = shares_RT * view.wave_RT
    rhythm = Rhythm(parts_RT.sum(axis=0), fs_hz)
    clarity = max(rhythm.quality - _CHANCE, 0.01) ** 2
    power_T = local_mean((shares_RT * view.in_band_RT).sum(axis=0) ** 2, fs_hz, WINDOW_S)
    return clarity * ratio(parts_RT, np.sqrt(power_T.clip(0)))


def _rhythm_alone(wave: np.ndarray, fs_hz: float) -> np.ndarray:
    """The wave through a narrow filter that follows its rate."""
    carrier = np.exp(2j * np.pi * np.cumsum(Rhythm(wave, fs_hz).rate_at_samples_bpm) / 60 / fs_hz)
    envelope = wave / carrier
    for _ in range(2):
        envelope = local_mean(envelope, fs_hz, _REFERENCE_SPAN_S)
    return (envelope * carrier).real


def _strengths(view: _View, reference_T: np.ndarray) -> np.ndarray:
    """How much pulse each region shows at other times, so that no noise votes for itself."""
    folds_T = np.arange(len(reference_T)) * _FOLDS // len(reference_T)
    shown_RK = view.in_band_RT @ (reference_T[:, None] * (folds_T[:, None] != np.arange(_FOLDS)))
    strengths_RK = ratio(shown_RK, abs(np.median(shown_RK, axis=0))).clip(0, _MOST_STRENGTH)
    return strengths_RK[:, folds_T] + _BENEFIT_OF_DOUBT
