"""Frames of a portrait whose skin pulses. The face is NASA's public-domain astronaut photograph."""

from collections.abc import Generator
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from typing import ClassVar

import av
import cv2
import numpy as np

from dataset.synthesis.pulse import Pulse
from dataset.video import Frame
from rppg_core.files import atomic_write
from rppg_core.predictions import ACTION_UNITS

# Raise this when the drawing changes, so that cached crops of the old frames go stale.
_DRAWING_VERSION = 1
# In the photograph's pixels: the part shown, and the ellipse of skin within that part.
_VIEW = np.s_[0:240, 64:384]
_SKIN_CENTRE, _SKIN_AXES = (160, 118), (42, 54)
# How strongly blood darkens red, green and blue (de Haan and van Leest 2014).
_BLOOD_SIGNATURE = np.array([0.33, 0.77, 0.53], np.float32)
# The lamp flickers at a rate that a heart could have.
_FLICKER_HZ = (0.8, 2.5)
_MARK_BRIGHTNESS = 0.2
_NOISE_SHIFTS = 1 << 16


@dataclass(frozen=True)
class FaceVideo:
    """A frame source. `pulse_depth` is the share by which the pulse changes the skin's colour."""

    pulse: Pulse
    duration_s: float = 20.0
    fps: float = 30.0
    size_wh: tuple[int, int] = (320, 240)
    pulse_depth: float = 0.008
    skin_brightness: float = 1.0
    noise_levels: float = 3.0
    sway_px: float = 1.0
    breathing_px: float = 1.0
    flicker_depth: float = 0.0
    shows_action_units: bool = False
    seed: int = 0
    has_clock: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return f"synthetic video {self.seed}"

    def fingerprint(self) -> object:
        return [_DRAWING_VERSION, asdict(self)]

    def action_units(self, times_s: np.ndarray) -> np.ndarray:
        """(time, units): which stand-ins for action units show, each as a dark tile of its own."""
        random = np.random.default_rng([self.seed, 1])
        rates_hz = random.uniform(0.05, 0.2, len(ACTION_UNITS))
        phases = random.uniform(size=len(ACTION_UNITS))
        return self.shows_action_units & ((times_s[:, None] * rates_hz + phases) % 1 < 0.4)

    def frames(self) -> Generator[Frame, None, None]:
        random = np.random.default_rng(self.seed)
        picture, skin = _portrait(self.size_wh)
        still = picture * (1 - (1 - self.skin_brightness) * skin)
        per_unit_pulse = -self.pulse_depth * _BLOOD_SIGNATURE * skin * still
        # Each frame takes another stretch of one long draw, which costs far less than its own.
        noise = self.noise_levels * random.standard_normal(still.size + _NOISE_SHIFTS, np.float32)
        times_s = np.arange(round(self.duration_s * self.fps)) / self.fps
        slow_hz, slow_phase = random.uniform(0.05, 0.3, (3, 1)), random.uniform(size=(3, 1))
        right, down, light = np.sin(2 * np.pi * (slow_hz * times_s + slow_phase))
        shifts_px = self.sway_px * np.column_stack([right, down])
        shifts_px[:, 1] -= self.breathing_px * self.pulse.breathing(times_s)
        flicker = np.sin(2 * np.pi * random.uniform(*_FLICKER_HZ) * times_s)
        gains = 1 + 0.01 * light + self.flicker_depth * flicker
        units = self.action_units(times_s)
        blood = self.pulse.wave(times_s)
        noise_starts = random.integers(_NOISE_SHIFTS, size=len(times_s))

        def draw(index: int) -> np.ndarray:
            gain = gains[index]
            image = cv2.addWeighted(still, gain, per_unit_pulse, gain * blood[index], 0)
            for unit in np.flatnonzero(units[index]).tolist():
                image[_mark(unit, self.size_wh)] *= _MARK_BRIGHTNESS
            shift = np.column_stack([np.eye(2), shifts_px[index]])
            image = cv2.warpAffine(image, shift, self.size_wh, borderMode=cv2.BORDER_REFLECT)
            grain = noise[noise_starts[index] :][: still.size].reshape(still.shape)
            return cv2.add(image, grain, dtype=cv2.CV_8U)

        for index, time_s in enumerate(times_s):
            yield Frame(float(time_s), partial(draw, index))

    def write(self, path: Path, codec: str = "ffv1", pixel_format: str = "bgr0") -> None:
        """Save as AVI. The default codec is lossless, since compression wears a pulse away."""
        with atomic_write(path) as file, av.open(file, "w", format="avi") as container:
            stream = container.add_stream(codec, Fraction(self.fps).limit_denominator(1001))
            assert isinstance(stream, av.VideoStream)
            stream.width, stream.height = self.size_wh
            stream.pix_fmt = pixel_format
            for frame in self.frames():
                container.mux(stream.encode(av.VideoFrame.from_ndarray(frame.rgb(), "rgb24")))
            container.mux(stream.encode())


def _mark(unit: int, size_wh: tuple[int, int]) -> tuple[slice, slice]:
    """Six tiles down each side. On the face, they would hide it from the detector."""
    side, row = divmod(unit, 6)
    width, height = size_wh[0] // 5, size_wh[1] // 6
    return np.s_[row * height : (row + 1) * height, 4 * side * width : (4 * side + 1) * width]


@cache
def _portrait(size_wh: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The picture and its soft skin mask, float32, (height, width, 3) and (height, width, 1)."""
    from skimage import data

    picture = data.astronaut()[_VIEW].astype(np.float32)
    skin = np.zeros(picture.shape[:2], np.float32)
    cv2.ellipse(skin, _SKIN_CENTRE, _SKIN_AXES, 0, 0, 360, (1.0,), thickness=-1)
    soft_skin = cv2.GaussianBlur(skin, (0, 0), 3)
    return cv2.resize(picture, size_wh), cv2.resize(soft_skin, size_wh)[..., None]
