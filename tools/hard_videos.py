"""Harder copies of real videos, and hard synthetic scenes, for the scripts that check accuracy."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

import rppgkit
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.dataset.synthesis.encoding import H264, write_video
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.subjects import draw_subjects
from rppgkit.dataset.video import Frame

N_FRAMES, FPS, CRF = 900, 30, 18
# Each is two standard deviations. The light's slope, from middle to side, follows the turn.
SHIFT_PX, TURN_DEGREES, LEVEL, SLOPE = 20, 5, 0.02, 0.1
DIM_GAIN, DIM_NOISE_LEVELS = 0.3, 2.0
SCENES = Synthetic(
    size=(224,),
    face_width=(0.45, 0.55),
    variety=True,
    real_skin=True,
    skin_tone=(0.35, 1.0),
    rate_range_bpm=(48, 150),
    notch=(0.1, 0.5),
    variability=(0.01, 0.05),
    pulse_depth=(0.0015, 0.006),
    recoil=(0, 0.001),
    motion=("sitting", "sitting", "talking"),
    motion_strength=(0.1, 0.8),
    head="flat",
    light=(0.85,),
    light_drift=(0, 0.006),
    noise=(1, 3),
    grain_px=(0.4, 1),
    compression=(16, 25),
    preset="medium",
)
SCENE_SHAKE = 0.04


def images_of(video: Path, n_frames: int | None = None) -> Iterator[np.ndarray]:
    for frame in islice(rppgkit.open_frames(video).frames(), n_frames):
        yield np.ascontiguousarray(frame.rgb())


def shaken(images: Iterable[np.ndarray], seed: int) -> Iterator[np.ndarray]:
    """Written apart from the generator and the augmentation, so that nothing meets its own tricks.

    The hand moves at 0.2 to 2.5 Hz, which takes in the heart's rates.
    """
    random = np.random.default_rng(seed)
    tones_hz = random.uniform(0.2, 2.5, (4, 8, 1))
    cycles = tones_hz * np.arange(N_FRAMES) / FPS + random.random(tones_hz.shape)
    waves = (np.sin(2 * np.pi * cycles) / np.sqrt(tones_hz)).sum(axis=1)
    waves /= 2 * waves.std(axis=1, keepdims=True)
    for (across, down, turn, level), image in zip(waves.T, images, strict=False):
        height, width = image.shape[:2]
        pose = cv2.getRotationMatrix2D((width / 2, height / 2), TURN_DEGREES * turn, 1)
        pose[:, 2] += SHIFT_PX * across, SHIFT_PX * down
        moved = cv2.warpAffine(image, pose, (width, height), borderMode=cv2.BORDER_REFLECT)
        gains = 1 + LEVEL * level + SLOPE * turn * np.linspace(-1, 1, width)
        light = cv2.repeat(gains.repeat(3).reshape(1, -1, 3).astype(np.float32), height, 1)
        yield cv2.multiply(moved, light, dtype=cv2.CV_8U)


def dimmed(images: Iterable[np.ndarray], seed: int) -> Iterator[np.ndarray]:
    random, noise = np.random.default_rng(seed), np.empty(0, np.float32)
    for image in images:
        if not noise.size:  # a fresh draw for each frame would cost more than measuring it
            noise = DIM_NOISE_LEVELS * random.standard_normal(8 * image.size, np.float32)
        own = noise[random.integers(7 * image.size) :][: image.size].reshape(image.shape)
        yield cv2.addWeighted(image, DIM_GAIN, own, 1, 0, dtype=cv2.CV_8U)


def write_shaken(subject: Path, copy: Path, seed: int) -> None:
    """The first 30 s of one of UBFC-rPPG's subjects, shaken and then compressed again."""
    if not (copy / "ground_truth.txt").exists():
        truth = np.loadtxt(subject / "ground_truth.txt")[:, :N_FRAMES]
        fps = (N_FRAMES - 1) / np.ptp(truth[2])
        images = enumerate(shaken(images_of(next(subject.glob("vid.*"))), seed))
        write_video(copy / "vid.mp4", (Frame(k / fps, a.view) for k, a in images), fps, H264, CRF)
        np.savetxt(copy / "ground_truth.txt", truth)


def scenes(n_scenes: int, seed: int, has_pulse: bool) -> Iterator[FaceVideo]:
    """Of 12 s and of 24 s in turn. In every third, the camera shakes."""
    for number, video in enumerate(
        draw_subjects(replace(SCENES, subjects=n_scenes, seed=seed), FPS)
    ):
        yield replace(
            video,
            duration_s=12.0 * (1 + number // 2 % 2),
            camera=replace(video.camera, shake=SCENE_SHAKE * (number % 3 == 2)),
            look=video.look if has_pulse else replace(video.look, pulse_depth=0),
            body=video.body if has_pulse else replace(video.body, recoil=0),
        )
