"""Seeded face videos with what makes real ones hard, saved through H.264.

The head turns, blinks and talks before a still background, in wavering light. `estimate`'s
default and its thresholds were designed on these.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import av
import cv2
import numpy as np
from skimage import data

FPS = 30
_VIEW, _ZOOM = np.s_[20:220, 124:324], 1.76
_SIDE_PX = 352
# Centres and half-axes in the photograph's view.
_HEAD, _SKIN = ((100, 85), (66, 84)), ((100, 102), (44, 56))
_EYES, _MOUTH = (((79, 81), (9, 4)), ((123, 83), (9, 4))), ((99, 126), (17, 6))
_BLOOD = np.array([0.33, 0.77, 0.53]) / 0.77
_SKIN_TONES = ((1.0, 1.0, 1.0), (0.8, 0.72, 0.68), (0.5, 0.4, 0.36))


@dataclass(frozen=True)
class Scene:
    """`depth` is the pulse's amplitude in green, as a share. `motion` 1 is a restless sitter."""

    seed: int
    duration_s: float
    mean_bpm: float
    depth: float
    motion: float
    tone: int
    crf: int

    @classmethod
    def drawn(cls, seed: int, duration_s: float, has_pulse: bool = True) -> "Scene":
        random = np.random.default_rng([seed, 0])
        depth, motion = np.exp(random.uniform(np.log([0.0015, 0.15]), np.log([0.006, 1.5])))
        tone, crf = int(random.choice([0, 0, 1, 2])), int(random.choice([20, 23, 26, 29]))
        return cls(seed, duration_s, random.uniform(48, 130), depth * has_pulse, motion, tone, crf)

    @property
    def times_s(self) -> np.ndarray:
        return np.arange(round(self.duration_s * FPS)) / FPS

    @property
    def rates_bpm(self) -> np.ndarray:
        """Of each frame: a slow wander, and a swing with the breath."""
        random = np.random.default_rng([self.seed, 1])
        breath = np.sin(2 * np.pi * random.uniform(0.18, 0.35) * self.times_s)
        wander = self._waver(random, 0.03, order=4)
        return self.mean_bpm * (1 + 0.05 * wander + random.uniform(0.01, 0.05) * breath)

    def write(self, path: Path) -> None:
        with av.open(str(path), "w") as container:
            stream = container.add_stream("libx264", FPS, options={"crf": str(self.crf)})
            stream.width = stream.height = _SIDE_PX
            stream.codec_context.thread_count = 1
            for image in self._images():
                container.mux(stream.encode(av.VideoFrame.from_ndarray(image, "rgb24")))
            container.mux(stream.encode())

    def _waver(self, random: np.random.Generator, corner_hz: float, order: int = 2) -> np.ndarray:
        """Noise of unit variance whose amplitude falls as f^-order above the corner."""
        n_drawn = 4 * len(self.times_s)
        gain = 1 / np.hypot(1, np.fft.rfftfreq(n_drawn, 1 / FPS) / corner_hz) ** order
        noise = np.fft.irfft(np.fft.rfft(random.standard_normal(n_drawn)) * gain)
        return noise[: len(self.times_s)] / noise.std()

    def _images(self) -> Iterator[np.ndarray]:
        random = np.random.default_rng([self.seed, 2])
        size = (_SIDE_PX, _SIDE_PX)
        picture = cv2.resize(data.astronaut()[_VIEW], size, interpolation=cv2.INTER_CUBIC)
        head, skin, eyes, mouth = _mask(_HEAD), _mask(_SKIN), _mask(*_EYES), _mask(_MOUTH)
        room = 0.85 * cv2.GaussianBlur(picture, (0, 0), 1.5).astype(np.float32)
        face = 0.85 * picture * (1 + skin * (np.array(_SKIN_TONES[self.tone]) - 1))
        patchy = 1 + 0.6 * _blotches(random)
        y, x = (np.mgrid[:_SIDE_PX, :_SIDE_PX][..., None] - _SIDE_PX / 2) / (42 * _ZOOM)
        layers = [
            face,
            -self.depth * _BLOOD * patchy * skin * (1 - eyes) * (1 - mouth) * face,
            0.02 * x * skin * face,  # shading that follows a turn
            0.02 * (y + 0.3) * skin * face,  # and a nod
            3 * np.ones(3) * np.exp(-4 * (x - 0.2) ** 2 - 9 * (y + 0.5) ** 2),  # a highlight
            eyes * (cv2.GaussianBlur(face, (0, 0), 12) - face),
            -0.5 * mouth * face,
            0.002 * random.uniform(0.7, 1.3, 3) * head * face,  # a screen's glow
            *(
                0.01 * _blotches(random) * skin * face for _ in range(3)
            ),  # the shadows of expressions
        ]
        layers_KP = np.reshape(layers, (len(layers), -1)).astype(np.float32)

        restless = self.motion * np.exp(0.7 * self._waver(random, 0.15, order=4))
        turn, nod, roll, near = (
            self.motion * self._waver(random, 0.1) + 0.25 * restless * self._waver(random, 0.7)
            for _ in range(4)
        )
        angle = 2 * np.pi * np.cumsum(self.rates_bpm) / 60 / FPS
        pulse = np.sin(angle) + random.uniform(0.1, 0.5) * np.sin(2 * angle)
        blinks = np.convolve(random.uniform(size=len(angle)) < 0.01, np.hanning(8), "same")
        talk = (restless * self._waver(random, 2.0) - 0.5).clip(0, 1)
        glow = self._waver(random, 0.2, order=1)
        expressions = [restless * self._waver(random, 0.8) for _ in range(3)]
        weights_TK = np.column_stack(
            [
                np.ones_like(pulse),
                pulse,
                turn,
                nod,
                turn + nod,
                blinks.clip(0, 1),
                talk,
                glow,
                *expressions,
            ]
        ).astype(np.float32)
        light = 1 + 0.006 * self._waver(random, 0.1, order=1)
        gains_TC = light[:, None] + 0.001 * np.stack([self._waver(random, 0.1) for _ in "rgb"], 1)
        noise = random.uniform(1.5, 4) * random.standard_normal(2 * room.size, np.float32)

        for t, weights in enumerate(weights_TK):
            pose = cv2.getRotationMatrix2D((_SIDE_PX / 2, _SIDE_PX), roll[t], 1 + 0.008 * near[t])
            pose[:, 2] += 4 * turn[t], 3 * nod[t]
            moved = cv2.warpAffine((weights @ layers_KP).reshape(room.shape), pose, size)
            cover = cv2.warpAffine(head, pose, size)
            image = cv2.transform(
                cv2.blendLinear(moved, room, cover, 1 - cover), np.diag(gains_TC[t])
            )
            grain = noise[random.integers(room.size) :][: room.size].reshape(room.shape)
            yield cv2.add(image, grain, dtype=cv2.CV_8U)


def _blotches(random: np.random.Generator) -> np.ndarray:
    return cv2.resize(random.uniform(-1, 1, (10, 10)), (_SIDE_PX, _SIDE_PX))[..., None]


def _mask(*ellipses: tuple[tuple[int, int], tuple[int, int]]) -> np.ndarray:
    mask = np.zeros((200, 200), np.float32)
    for centre, axes in ellipses:
        cv2.ellipse(mask, centre, axes, 0, 0, 360, (1.0,), thickness=-1)
    return cv2.resize(cv2.GaussianBlur(mask, (0, 0), 1.5), (_SIDE_PX, _SIDE_PX))[..., None]
