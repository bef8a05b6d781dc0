"""Frames of a portrait whose skin pulses: its look, its motion, the light and the camera."""

from collections.abc import Generator
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import cv2
import numpy as np

from rppgkit.core.predictions import ACTION_UNITS
from rppgkit.dataset.faces.face import as_matrix
from rppgkit.dataset.synthesis import encoding
from rppgkit.dataset.synthesis.body import Body
from rppgkit.dataset.synthesis.camera import Camera, Hand
from rppgkit.dataset.synthesis.layers import Look, moving_layers, still_layers
from rppgkit.dataset.synthesis.motion import Motion, plan_movement, waver
from rppgkit.dataset.synthesis.portraits import Portrait, framed
from rppgkit.dataset.synthesis.pulse import Pulse
from rppgkit.dataset.synthesis.warp import MeshWarp
from rppgkit.dataset.video import Frame

# Raise this when the drawing changes, so that cached crops of the old frames go stale.
_DRAWING_VERSION = 2
# The lamp flickers at a rate that a heart could have.
_FLICKER_HZ = (0.8, 2.5)
# A body at rest sways and breathes by this much, in face widths.
_SWAY = 0.01
_MARK_BRIGHTNESS = 0.2
_NOISE_SHIFTS = 1 << 16


@dataclass(frozen=True)
class FaceVideo:
    """A frame source. Drift and flicker are shares of the light. A `crf` of 0 is no H.264."""

    pulse: Pulse
    duration_s: float = 20.0
    fps: float = 30.0
    size_wh: tuple[int, int] = (320, 240)
    portrait: Portrait = Portrait()
    look: Look = Look()
    motion: Motion = Motion()
    light_drift: float = 0.0
    flicker_depth: float = 0.0
    noise_levels: float = 3.0
    crf: float = 0.0
    shows_action_units: bool = False
    seed: int = 0
    camera: Camera = Camera()
    body: Body = Body()
    has_clock: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return f"synthetic video {self.seed}"

    def fingerprint(self) -> object:
        """Of what the files hold, and not of where they are."""
        portrait = replace(self.portrait, source=Path(self.portrait.source).name)
        unplaced = replace(self, portrait=portrait, motion=replace(self.motion, driver=""))
        settings = asdict(unplaced)
        for name in ("camera", "body"):  # which the first release's caches do not name
            if getattr(self, name) == getattr(FaceVideo, name):
                del settings[name]
        return [_DRAWING_VERSION, settings, self.portrait.content(), self.motion.content()]

    def action_units(self, times_s: np.ndarray) -> np.ndarray:
        """(time, units): which stand-ins for action units show, each as a dark tile of its own."""
        random = np.random.default_rng([self.seed, 1])
        rates_hz = random.uniform(0.05, 0.2, len(ACTION_UNITS))
        phases = random.uniform(size=len(ACTION_UNITS))
        return self.shows_action_units & ((times_s[:, None] * rates_hz + phases) % 1 < 0.4)

    def frames(self) -> Generator[Frame, None, None]:
        if not self.crf:
            return self._drawn()
        return encoding.through_h264(self._drawn(), self.fps, self.crf, self.camera.preset)

    def write(self, path: Path, codec: tuple[str, str] | None = None) -> None:
        """Without `crf`, the default codec is lossless, since compression wears a pulse away."""
        codec = codec or (encoding.H264 if self.crf else encoding.LOSSLESS)
        encoding.write_video(path, self._drawn(), self.fps, codec, self.crf, self.camera.preset)

    def _drawn(self) -> Generator[Frame, None, None]:
        """Each frame is a weighted sum of a few fixed layers, which is then warped."""
        random = np.random.default_rng(self.seed)
        times_s = np.arange(round(self.duration_s * self.fps)) / self.fps
        exposed_s = self.camera.exposed_s(times_s, self.fps, self.seed)
        picture = framed(self.portrait, self.size_wh, wants_mesh=self.motion.kind == "driven")
        picture, face_px = self.body.dressed(picture, self.seed), picture.face.width_px
        slow_hz, slow_phase = random.uniform(0.05, 0.3, (3, 1)), random.uniform(size=(3, 1))
        right, down, light = np.sin(2 * np.pi * (slow_hz * times_s + slow_phase))
        breath = self.pulse.breathing(times_s)
        shifts_px = _SWAY * face_px * (right + 1j * (down - breath))
        shifts_px += face_px * self.body.recoils(self.pulse, exposed_s, self.seed)
        flicker = np.sin(2 * np.pi * random.uniform(*_FLICKER_HZ) * times_s)
        drift = self.light_drift * waver(random, times_s, 0.1, order=1)
        gains = 1 + 0.01 * light + self.flicker_depth * flicker + drift

        layers = still_layers(
            picture, self.look, self.pulse.wave(exposed_s), self.light_drift, times_s, random
        )
        still, movement = layers[0][0], None
        if self.motion.kind != "still":
            movement = plan_movement(self.motion, picture.face, times_s, self.pulse.hr_bpm, random)
            layers += moving_layers(picture, still, movement, self.motion.strength, times_s, random)
            warp = MeshWarp(movement.points)
        layers_KP = np.array([layer.ravel() for layer, _ in layers], np.float32)
        weights_TK = (np.array([weights for _, weights in layers]) * gains).T.astype(np.float32)
        units = self.action_units(times_s)
        # Each frame takes another stretch of one long draw, which costs far less than its own.
        noise = self.noise_levels * random.standard_normal(still.size + _NOISE_SHIFTS, np.float32)
        noise = self.camera.grainy(noise, still.shape)
        noise_starts = random.integers(_NOISE_SHIFTS, size=len(times_s))
        shake = self.camera.shake
        hand = Hand(shake, picture.places_HW, face_px, times_s, self.seed) if shake else None

        def draw(index: int) -> np.ndarray:
            image, shift_px = (weights_TK[index] @ layers_KP).reshape(still.shape), shifts_px[index]
            for unit in np.flatnonzero(units[index]).tolist():
                image[_mark(unit, self.size_wh)] *= _MARK_BRIGHTNESS
            if movement:
                image = warp.apply(image, picture.face, movement.moves(index), shift_px)
            else:
                shift = as_matrix(1, shift_px)
                image = cv2.warpAffine(image, shift, self.size_wh, borderMode=cv2.BORDER_REFLECT)
            image = hand.apply(image, index) if hand else image
            grain = noise[noise_starts[index] :][: still.size].reshape(image.shape)
            image = cv2.add(image, grain, dtype=cv2.CV_8U)
            image = cv2.flip(image, 1) if self.portrait.is_mirrored else image
            return cv2.cvtColor(image, cv2.COLOR_GRAY2RGB) if self.look.is_infrared else image

        for index, time_s in enumerate(times_s):
            yield Frame(float(time_s), partial(draw, index))


def _mark(unit: int, size_wh: tuple[int, int]) -> tuple[slice, slice]:
    """Six tiles down each side. On the face, they would hide it from the detector."""
    side, row = divmod(unit, 6)
    width, height = size_wh[0] // 5, size_wh[1] // 6
    return np.s_[row * height : (row + 1) * height, 4 * side * width : (4 * side + 1) * width]
