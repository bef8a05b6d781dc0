"""A pulse wave whose rate is known."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Pulse:
    """The rate swings about `hr_bpm` with each breath. `phase` is in beats."""

    hr_bpm: float
    phase: float = 0.0
    swing_bpm: float = 2.0
    breaths_per_minute: float = 15.0

    def breathing(self, times_s: np.ndarray) -> np.ndarray:
        return np.cos(2 * np.pi * self.breaths_per_minute / 60 * times_s)

    def wave(self, times_s: np.ndarray) -> np.ndarray:
        """Blood volume, about -1 to 1, with a second harmonic for the dicrotic wave."""
        breath_rad_per_s = 2 * np.pi * self.breaths_per_minute / 60
        # The phase is the integral of the rate; rate times time would drift ever further.
        swing = self.swing_bpm * np.sin(breath_rad_per_s * times_s) / breath_rad_per_s
        angle = 2 * np.pi * ((self.hr_bpm * times_s + swing) / 60 + self.phase)
        return np.sin(angle) + 0.3 * np.sin(2 * angle)
