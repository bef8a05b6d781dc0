"""A pulse wave whose rate is known, after Benezeth et al. 2024."""

from dataclasses import dataclass

import numpy as np

# In Hz: how fast the rate wanders, and where the wave's own noise lies.
_WANDER_HZ, _NOISE_HZ = (0.01, 0.15), (0.3, 10.0)
_N_WANDERS, _N_NOISES = 6, 48
# How far breathing moves the wave's height and its baseline.
_BREATHING_DEPTH = 0.1


@dataclass(frozen=True)
class Pulse:
    """The rate swings about `hr_bpm` with each breath, and wanders by the share `variability`.

    `phase` is in beats. `notch` is the second harmonic's height, which makes the dicrotic wave.
    Every part is a function of time alone, so any clock samples the same wave.
    """

    hr_bpm: float
    phase: float = 0.0
    swing_bpm: float = 2.0
    breaths_per_minute: float = 15.0
    notch: float = 0.3
    variability: float = 0.0
    noise: float = 0.0
    seed: int = 0

    def breathing(self, times_s: np.ndarray) -> np.ndarray:
        return np.cos(2 * np.pi * self.breaths_per_minute / 60 * times_s)

    def beats(self, times_s: np.ndarray) -> np.ndarray:
        """The integral of the rate. The paper's rate times time would drift ever further."""
        breath_rad_per_s = 2 * np.pi * self.breaths_per_minute / 60
        swing = self.swing_bpm * np.sin(breath_rad_per_s * times_s) / breath_rad_per_s
        wander = sum(
            np.sin(rad_per_s * times_s + phase) / rad_per_s
            for rad_per_s, phase in self._tones(_WANDER_HZ, _N_WANDERS)
        )
        steady = times_s + self.variability * np.sqrt(2 / _N_WANDERS) * wander
        return (self.hr_bpm * steady + swing) / 60 + self.phase

    def wave(self, times_s: np.ndarray) -> np.ndarray:
        """Blood volume, about -1 to 1."""
        angle, breath = 2 * np.pi * self.beats(times_s), _BREATHING_DEPTH * self.breathing(times_s)
        noise = sum(np.sin(w * times_s + phase) for w, phase in self._tones(_NOISE_HZ, _N_NOISES))
        beating = (1 + breath) * (np.sin(angle) + self.notch * np.sin(2 * angle))
        return beating + breath + self.noise * np.sqrt(2 / _N_NOISES) * noise

    def _tones(self, band_hz: tuple[float, float], count: int) -> np.ndarray:
        """Rows of an angular frequency and a phase."""
        random = np.random.default_rng([self.seed, count])
        return 2 * np.pi * random.uniform([band_hz[0], 0], [band_hz[1], 1], (count, 2))
