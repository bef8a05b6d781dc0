"""What a living head has that a photograph lacks. Lengths are in face widths."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from rppgkit.dataset.synthesis.layers import blotches, ellipse
from rppgkit.dataset.synthesis.portraits import Picture
from rppgkit.dataset.synthesis.pulse import Pulse

# Centres and half-axes.
_NECK, _LIPS = (0.75j, 0.3 + 0.25j), (0.25j, 0.18 + 0.07j)
_FRINGE, _BEARD = (-0.72j, 0.62 + 0.42j), (0.62j, 0.48 + 0.26j)
_HAIR_CHANCE, _GLARE_CHANCE = 0.3, 0.3
_DARKEST_HAIR, _FAIREST_HAIR = np.array([25, 20, 20]), np.array([150, 115, 75])


@dataclass(frozen=True)
class Body:
    """`recoil` is how far the blood's push moves the head with each beat."""

    recoil: float = 0.0
    has_real_skin: bool = False

    def recoils(self, pulse: Pulse, times_s: np.ndarray, seed: int) -> np.ndarray:
        """As x + iy. It is mostly up and down, and its timing and shape differ between people."""
        random = np.random.default_rng([seed, 5])
        angle = 2 * np.pi * pulse.beats(times_s)
        sizes, phases = (1, *random.uniform(0, 0.8, 2)), random.uniform(0, 2 * np.pi, 3)
        wave = sum(sizes[k] * np.sin((k + 1) * angle + phases[k]) for k in range(3))
        return self.recoil * wave * 1j * np.exp(1j * random.normal(0, 0.6))

    def dressed(self, picture: Picture, seed: int) -> Picture:
        if not self.has_real_skin:
            return picture
        random = np.random.default_rng([seed, 6])
        levels, blood = picture.levels_HWC, picture.blood_HW[..., None]
        blood = np.maximum(blood, 0.6 * ellipse(picture, *_NECK) + ellipse(picture, *_LIPS))
        hair = _DARKEST_HAIR + random.uniform() ** 2 * (_FAIREST_HAIR - _DARKEST_HAIR)
        for centre, radii in (_FRINGE, _BEARD):
            if random.uniform() < _HAIR_CHANCE:
                covered = ellipse(picture, centre + 0.05j * random.normal(), radii)
                covered = (covered * (1.2 + 0.5 * blotches(picture, random))).clip(0, 1)
                strands = hair * (1 + 0.3 * _strands(picture, random))
                levels, blood = levels + covered * (strands - levels), blood * (1 - covered)
        if random.uniform() < _GLARE_CHANCE:  # white light from the surface, which has no pulse
            glare = 0.5 * ellipse(picture, complex(*random.normal(0, 0.2, 2)), 0.25 + 0.2j)
            levels, blood = levels + glare * (255 - levels), blood * (1 - 1.5 * glare)
        return replace(
            picture, levels_HWC=levels.astype(np.float32), blood_HW=blood[..., 0].astype(np.float32)
        )


def _strands(picture: Picture, random: np.random.Generator) -> np.ndarray:
    """Upright streaks, from -1 to 1."""
    height, width = picture.places_HW.shape
    coarse = random.uniform(-1, 1, (max(2, height // 12), max(2, width // 2)))
    return cv2.resize(coarse, (width, height))[..., None]
