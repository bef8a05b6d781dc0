"""Frames of a portrait whose skin pulses: its look, its motion, the light and the camera."""

from collections.abc import Callable, Generator
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import ClassVar

import cv2
import numpy as np

from rppgkit.dataset.faces.face import as_matrix
from rppgkit.dataset.synthesis import action_units, encoding
from rppgkit.dataset.synthesis.body import Body
from rppgkit.dataset.synthesis.camera import Camera, Hand
from rppgkit.dataset.synthesis.layers import (
    Layer,
    Look,
    flat_head_layers,
    lively_layers,
    still_layers,
)
from rppgkit.dataset.synthesis.motion import Motion, flat_moves, plan_movement, waver
from rppgkit.dataset.synthesis.portraits import Picture, Portrait, framed
from rppgkit.dataset.synthesis.pulse import Pulse
from rppgkit.dataset.synthesis.solid_head import SolidHead
from rppgkit.dataset.synthesis.warp import MeshWarp, control_points
from rppgkit.dataset.video import Frame

# Takes a picture, its frame's number and the body's shift in pixels.
Move = Callable[[np.ndarray, int, complex], np.ndarray]

# Raise these when the drawing changes, so that cached crops of the old frames go stale.
_FLAT_VERSION, _SOLID_VERSION = 2, 3
# The lamp flickers at a rate that a heart could have.
_FLICKER_HZ = (0.8, 2.5)
# A body at rest sways and breathes by this much, in face widths.
_SWAY = 0.01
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
        if not self._is_solid:  # nor these, which do not bear on such frames
            del settings["motion"]["driver_start"], settings["motion"]["is_flat"]
        version = _SOLID_VERSION if self._is_solid else _FLAT_VERSION
        return [version, settings, self.portrait.content(), self.motion.content()]

    @property
    def _is_solid(self) -> bool:
        return self.shows_action_units or not (self.motion.kind == "still" or self.motion.is_flat)

    def action_units(self, times_s: np.ndarray) -> np.ndarray:
        """(time, units): which action units show at half their strength or more."""
        return self.shows_action_units & (action_units.strengths(times_s, self.seed) >= 0.5)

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
        picture = framed(self.portrait, self.size_wh, wants_mesh=self._is_solid)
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
        still = layers[0][0]
        more_layers, move = self._head(picture, still, times_s, random)
        layers += more_layers
        layers_KP = np.array([layer.ravel() for layer, _ in layers], np.float32)
        weights_TK = (np.array([weights for _, weights in layers]) * gains).T.astype(np.float32)
        # Each frame takes another stretch of one long draw, which costs far less than its own.
        noise = self.noise_levels * random.standard_normal(still.size + _NOISE_SHIFTS, np.float32)
        noise = self.camera.grainy(noise, still.shape)
        noise_starts = random.integers(_NOISE_SHIFTS, size=len(times_s))
        shake = self.camera.shake
        hand = Hand(shake, picture.places_HW, face_px, times_s, self.seed) if shake else None

        def draw(index: int) -> np.ndarray:
            image = (weights_TK[index] @ layers_KP).reshape(still.shape)
            image = move(image, index, shifts_px[index])
            image = hand.apply(image, index) if hand else image
            grain = noise[noise_starts[index] :][: still.size].reshape(image.shape)
            image = cv2.add(image, grain, dtype=cv2.CV_8U)
            image = cv2.flip(image, 1) if self.portrait.is_mirrored else image
            return cv2.cvtColor(image, cv2.COLOR_GRAY2RGB) if self.look.is_infrared else image

        for index, time_s in enumerate(times_s):
            yield Frame(float(time_s), partial(draw, index))

    def _head(
        self, picture: Picture, still: np.ndarray, times_s: np.ndarray, random: np.random.Generator
    ) -> tuple[list[Layer], Move]:
        """The layers of a head that moves, and what moves it."""
        face, is_still = picture.face, self.motion.kind == "still"
        if is_still and not self._is_solid:
            return [], lambda image, _, shift_px: cv2.warpAffine(
                image, as_matrix(1, shift_px), self.size_wh, borderMode=cv2.BORDER_REFLECT
            )
        movement = plan_movement(self.motion, times_s, self.pulse.hr_bpm, random)
        layers = (
            [] if is_still else lively_layers(picture, still, self.motion.strength, times_s, random)
        )
        if picture.depths_N is None:
            points = control_points(face)
            warp, moves = MeshWarp(points), flat_moves(movement, points)
            *light, mouth = flat_head_layers(picture, still, movement)
            # Another order would round the sum otherwise, and change pixels that are in caches.
            layers = [*light, layers[0], mouth, *layers[1:]]
            return layers, lambda image, at, shift_px: warp.apply(image, face, moves(at), shift_px)
        if self.shows_action_units:  # a driver's own expression would belie their labels
            strengths_TK = action_units.strengths(times_s, self.seed)
            moves_KN = action_units.moves(face)
            movement = replace(movement, expression=lambda at: strengths_TK[at] @ moves_KN)
            layers += zip(action_units.creases(picture, still), strengths_TK.T, strict=True)
        head = SolidHead(face, picture.depths_N, still, movement)
        return layers, lambda image, at, shift_px: head.apply(image, face, at, shift_px)
