"""The cycle in which a wave truly repeats, where its spectral peak may be only a harmonic of that.

A slow pulse has one beat in its cycle, and bigeminy has two. The mean of many cycles shows them
through noise that would hide single beats.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from rppgkit.core.signals.filters import local_mean
from rppgkit.core.signals.upstrokes import SHAPE_BAND_HZ, skewness, upstrokes

_PHASE_SPAN_S = 4.0
_STEPS = 32  # to a turn of the peak
_MOST_TURNS, _SLOWEST_CYCLE_BPM, _LEAST_CYCLES = 8, 14.0, 3
# The chance that noise makes a line as strong as one that is believed, and as one that is drawn.
_BELIEVED_CHANCE, _DRAWN_CHANCE = 1e-4, 0.02
# A longer cycle must add this share to the power that a shorter one explains.
_LEAST_GAIN = 0.15
# Against the peak's own size.
_LEAST_LINE = 0.25
_DRAWING_HZ = 60.0


@dataclass(frozen=True)
class Cycle:
    """A cycle takes `n_turns` of the peak. `lines` has the complex size of each harmonic, from 1.

    `count` is the number of cycles that have passed at each sample.
    """

    n_turns: int
    lines: np.ndarray
    count: np.ndarray
    period_s: float

    @property
    def is_telling(self) -> np.ndarray:
        """Marks the lines that a plain pulse at the peak's rate would hardly have."""
        orders = np.arange(1, len(self.lines) + 1)
        if self.n_turns == 1:
            return orders > 2
        # One slow line, far below the peak, is the breath or a sway.
        return (orders % self.n_turns > 0) & ((orders > 1) | (self.n_turns == 2))

    def beats(self) -> tuple[np.ndarray, float]:
        """The intervals between the mean cycle's upstrokes, and the skewness of its slope."""
        length, orders = round(self.period_s * _DRAWING_HZ), np.arange(1, len(self.lines) + 1)
        slopes = np.fft.irfft(np.append(0, 1j * orders * self.lines), length)
        skew = skewness(slopes)
        places = upstrokes(np.tile(slopes if skew > 0 else -slopes, 4), _DRAWING_HZ)
        places = places[places >= length]
        return np.diff(places[places <= places[0] + length]) / _DRAWING_HZ, abs(skew)

    def presence(self, wave: np.ndarray, fs_hz: float, span_s: float) -> np.ndarray:
        """Around each sample, how strong the telling lines are. 1 is usual."""
        orders = np.arange(1, len(self.lines) + 1)
        lines = self.lines * self.is_telling
        drawn = (np.exp(2j * np.pi * self.count[:, None] * orders) @ lines).real
        shared = local_mean(wave * drawn, fs_hz, span_s)
        return shared / shared.mean()


def turns(wave: np.ndarray, fs_hz: float, rates_bpm: np.ndarray) -> np.ndarray:
    """At each sample, how often the tone near `rates_bpm` has gone round."""
    expected = np.cumsum(rates_bpm) / 60 / fs_hz
    envelope = wave * np.exp(-2j * np.pi * expected)
    for _ in range(2):
        envelope = scipy.ndimage.uniform_filter1d(
            envelope, round(_PHASE_SPAN_S * fs_hz), mode="constant"
        )
    return np.maximum.accumulate(expected + np.unwrap(np.angle(envelope)) / (2 * np.pi))


def find_cycle(wave: np.ndarray, fs_hz: float, turns_T: np.ndarray) -> Cycle | None:
    """None if the peak and its double are about all of the wave that repeats."""
    turns_T = turns_T - turns_T[0]
    peak_bpm = 60 * fs_hz * turns_T[-1] / (len(wave) - 1)
    redrawn = np.interp(np.arange(0, turns_T[-1], 1 / _STEPS), turns_T, wave)
    best, best_power = None, 1.0
    for n_turns in range(1, min(_MOST_TURNS, int(peak_bpm / _SLOWEST_CYCLE_BPM)) + 1):
        n_cycles = len(redrawn) // (n_turns * _STEPS)
        if n_cycles < _LEAST_CYCLES + n_turns // 4:
            break
        n_lines = max(n_turns, int(60 * SHAPE_BAND_HZ[1] * n_turns / peak_bpm))
        lines, chances = _lines(redrawn[: n_cycles * n_turns * _STEPS], n_cycles, n_lines)
        orders = np.arange(1, n_lines + 1)
        lines = np.where((chances < _DRAWN_CHANCE) | (orders == n_turns), lines, 0)
        cycle = Cycle(n_turns, lines, turns_T / n_turns, 60 * n_turns / peak_bpm)
        is_strong = abs(lines) >= _LEAST_LINE * abs(lines[n_turns - 1])
        if not (cycle.is_telling & is_strong & (chances < _BELIEVED_CHANCE)).any():
            continue
        own, telling = (abs(lines[at]) ** 2 for at in (orders % n_turns == 0, cycle.is_telling))
        power = 1 + (n_turns > 1) * telling.sum() / own.sum()
        if n_turns == 1 or power > (1 + _LEAST_GAIN) * best_power:
            best, best_power = cycle, power
    return best


def _lines(cycles: np.ndarray, n_cycles: int, n_lines: int) -> tuple[np.ndarray, np.ndarray]:
    """The harmonics of so many whole cycles, and the chance that the noise beside each made it."""
    spectrum = np.fft.rfft(cycles - cycles.mean())
    bins, reach = n_cycles * np.arange(1, n_lines + 1), min(n_cycles - 1, 5)
    beside = np.delete(np.arange(-reach, reach + 1), reach)
    noise = np.sum(abs(spectrum[bins[:, None] + beside]) ** 2, axis=1).clip(1e-300)
    return spectrum[bins], (1 + abs(spectrum[bins]) ** 2 / noise) ** -len(beside)
