"""MOSAIC, our own: the green of many cells, less what the rim and the other colours explain.

Axes: R cells, C channels, Q cells of the rim, K references, T time, F frequency.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from rppgkit.core.signals.false_rhythms import RIM, is_colourless, room_light
from rppgkit.core.signals.quality import Rhythm, in_band, least_quality, widely_filtered
from rppgkit.unsupervised_methods.blend import blend
from rppgkit.unsupervised_methods.cancelling import (
    Band,
    explained,
    factors,
    noise_floor,
    sparing_gains,
)
from rppgkit.unsupervised_methods.fusion import is_live
from rppgkit.unsupervised_methods.registry import method
from rppgkit.unsupervised_methods.steps import ratio
from rppgkit.unsupervised_methods.traces import ColourTraces

_BLOCK_S, _N_FACTORS = 20.0, 10
# Red and blue, each less about the pulse that it has. Light and shade remain.
_PULSELESS_KC = np.array([[1.0, -0.25, 0.0], [0.0, -0.6, 1.0]])
# The share of green's pulse that each may still have, and that together they may take away.
_PULSE_LEFT_K, _MOST_PULSE_LOST = np.array([0.2, 0.1]), 0.5
_MOST_COLOUR_GAIN = 1.0
# The quietest cells may be so because they are burnt out, or frozen by the codec.
_QUIETEST_SHARE = 0.1
# Above 1, since noisy cells lie at edges, where there is less skin too.
_WEIGHT_POWER = 1.5
# Red, green and blue in a mix that neither shade nor white light changes.
_CHROMA_C = np.array([-0.5, 1.0, -0.5])
# Where blood rules the skin's colour, red follows green this closely, and by at most this share.
_BLOOD_CORRELATION, _BLOOD_RED_SHARE = 0.8, 0.6
# Qualities: one that a shaking camera does not give BLEND by chance, and one that needs no more.
_CLEAR, _CLEAREST = 0.75, 0.85
# Noise within this factor of the pulse's peak is levelled.
_RIVAL = 30.0


@dataclass(frozen=True)
class _Steps:
    """Changes of the logarithms from frame to frame, and how they are to be used."""

    skin_RCT: np.ndarray
    light_T: np.ndarray
    rim_QT: np.ndarray
    mixes_KC: np.ndarray
    is_guided: bool = False


@method("MOSAIC", needs_colour=False, pools_regions=True)
def mosaic(traces: ColourTraces, fs_hz: float) -> np.ndarray:
    light_TC = room_light(traces.around_TK, fs_hz, len(traces))
    rim_TQ = light_TC[:, :0] if traces.around_TK is None else traces.around_TK[:, RIM]
    skin_RCT, light_T, rim_QT = (
        np.diff(a, prepend=a[..., :1])
        for a in (np.log1p(traces.mean_RCT.clip(0)), light_TC[:, 1], rim_TQ.T)
    )
    steps = _Steps(skin_RCT, light_T, rim_QT, _PULSELESS_KC[: 0 if traces.is_grey else 2])
    if not traces.is_grey and _has_colour_of_pulse(skin_RCT, light_T, fs_hz):
        # Neck and ears may then show it so well that the rim would cancel it.
        steps = replace(steps, is_guided=True)
        tried = [steps, replace(steps, rim_QT=rim_QT[:0])][: 1 + bool(len(rim_QT))]
    else:
        tried = [steps]
    pulses = [_cleaned(each, fs_hz) for each in tried]
    rhythms = [Rhythm(pulse_RT.sum(axis=0), fs_hz) for pulse_RT in pulses]
    best = int(np.argmax([rhythm.quality for rhythm in rhythms]))
    # A lamp on the face alone is as sharp a peak as a pulse, and is spared like one.
    if is_colourless(rhythms[best], traces.skin_TC, light_TC):
        return blend(traces, fs_hz)
    if rhythms[best].quality < _CLEAREST:
        # In a still video that a codec has smoothed, the pulse is all that there is to cancel.
        blended_RT = blend(traces, fs_hz)
        if Rhythm(blended_RT.sum(axis=0), fs_hz).quality > max(rhythms[best].quality, _CLEAR):
            return blended_RT
    return pulses[best]


def _chroma(skin_RCT: np.ndarray, band: Band) -> np.ndarray:
    """The quieter half of the cells weigh alike, since a cell with no skin is quietest of all."""
    chroma_RT = _CHROMA_C @ skin_RCT
    power_R = band.power(chroma_RT)
    return ratio(np.ones_like(power_R), np.maximum(power_R, np.median(power_R))) @ chroma_RT


def _has_colour_of_pulse(skin_RCT: np.ndarray, light_T: np.ndarray, fs_hz: float) -> bool:
    """Whether the colour alone has a clear rhythm, or changes as blood changes it."""
    band = Band(len(light_T), fs_hz)
    chroma_T = _chroma(skin_RCT, band)
    chroma_T -= explained(chroma_T, light_T[None], band)
    rhythm = Rhythm(widely_filtered(chroma_T.cumsum(), fs_hz), fs_hz)
    skin_CT = in_band(skin_RCT.mean(axis=0).cumsum(axis=1), fs_hz)
    (red, both), (_, green) = skin_CT[:2] @ skin_CT[:2].T
    is_blood = _BLOOD_CORRELATION * np.sqrt(red * green) < both < _BLOOD_RED_SHARE * green
    return bool(is_blood or rhythm.quality >= least_quality(rhythm.duration_s))


def _cleaned(steps: _Steps, fs_hz: float) -> np.ndarray:
    """Each cell's part of the pulse, from blocks that overlap by half."""
    n_cells, _, n_frames = steps.skin_RCT.shape
    length = min(n_frames, round(_BLOCK_S * fs_hz))
    n_blocks = 1 + int(np.ceil(2 * (n_frames - length) / length))
    band, fade_T = Band(length, fs_hz), np.hanning(length + 2)[1:-1]
    steps_RT, fades_T = np.zeros((n_cells, n_frames)), np.zeros(n_frames)
    for start in np.linspace(0, n_frames - length, n_blocks).astype(int):
        at = np.s_[..., start : start + length]
        steps_RT[at] += fade_T * _block(steps, at, band)
        fades_T[at] += fade_T
    # More blood is a darker skin.
    return _levelled(widely_filtered(-(steps_RT / fades_T).cumsum(axis=1), fs_hz), fs_hz)


def _block(steps: _Steps, at: tuple, band: Band) -> np.ndarray:
    skin_RCT = steps.skin_RCT[at]
    is_live_R = is_live(band.power(skin_RCT[:, 1])[:, None])[:, 0]
    # A lamp is a sharp peak, and would be spared by the fit that spares the pulse.
    skin_RCT, rim_QT = (
        a - explained(a, steps.light_T[at][None], band) for a in (skin_RCT, steps.rim_QT[at])
    )
    green_RT, colours_RKT = skin_RCT[:, 1], steps.mixes_KC @ skin_RCT
    if not is_live_R.any():
        return 0 * green_RT
    guide_T = _chroma(skin_RCT, band) if steps.is_guided else None
    if guide_T is not None:
        rim_QT = rim_QT - explained(rim_QT, guide_T[None], band)
    rim_KT = factors(rim_QT, _N_FACTORS, band)
    weights_R1 = _weights(green_RT, is_live_R, rim_KT, guide_T, band)[:, None]
    colours_KT = (weights_R1[..., None] * colours_RKT).sum(axis=0)
    of_colours, of_rim = _gains((weights_R1 * green_RT).sum(axis=0), colours_KT, rim_KT, band)
    return weights_R1 * (green_RT - of_colours @ colours_RKT - of_rim @ rim_KT)


def _gains(
    green_T: np.ndarray, colours_KT: np.ndarray, rim_KT: np.ndarray, band: Band
) -> tuple[np.ndarray, np.ndarray]:
    """Of the colours, and of the rim."""
    most_K = np.repeat([_MOST_COLOUR_GAIN, np.inf], [len(colours_KT), len(rim_KT)])
    gains_K = sparing_gains(green_T, np.vstack([colours_KT, rim_KT]), most_K, band)
    of_colours, of_rim = np.split(gains_K, [len(colours_KT)])
    if (of_colours @ _PULSE_LEFT_K[: len(colours_KT)]) < _MOST_PULSE_LOST:
        return of_colours, of_rim
    return 0 * of_colours, sparing_gains(green_T, rim_KT, most_K[len(colours_KT) :], band)


def _weights(
    green_RT: np.ndarray,
    is_live_R: np.ndarray,
    rim_KT: np.ndarray,
    guide_T: np.ndarray | None,
    band: Band,
) -> np.ndarray:
    """By how quiet each cell is. With a guide to the pulse, also by how much of that it shows."""
    known_KT = rim_KT if guide_T is None else np.vstack([rim_KT, guide_T])
    noise_R = band.power(green_RT - explained(green_RT, known_KT, band))
    least = np.quantile(noise_R[is_live_R], _QUIETEST_SHARE)
    weights_R = is_live_R * ratio(least, np.maximum(noise_R, least), 1.0) ** _WEIGHT_POWER
    if guide_T is not None:
        shown_R = (band.parts(green_RT) @ band.parts(guide_T)).clip(0)
        if (guided_R := weights_R * shown_R.clip(max=np.quantile(shown_R, 0.75))).any():
            weights_R = guided_R
    return weights_R / weights_R.sum()


def _levelled(pulse_RT: np.ndarray, fs_hz: float) -> np.ndarray:
    """Through a smooth filter that weakens the wave where its noise could pass for the pulse."""
    n_frames = pulse_RT.shape[1]
    length = min(n_frames, round(10 * fs_hz))
    rates_hz, power_F = scipy.signal.welch(pulse_RT.sum(axis=0), fs_hz, nperseg=length)
    band = Band(length, fs_hz)
    rates_hz, power_F = rates_hz[band.bins], power_F[band.bins]
    if not power_F.all():
        return pulse_RT
    floor_F = noise_floor(rates_hz, power_F)
    gains_F = (1 + _RIVAL * floor_F / power_F[np.argmax(power_F / floor_F)]) ** -0.5
    # The cosine transform mirrors the ends, where Fourier's would join them.
    gains_T = np.interp(np.arange(n_frames) * fs_hz / (2 * n_frames), rates_hz, gains_F)
    return scipy.fft.idct(scipy.fft.dct(pulse_RT) * gains_T)
