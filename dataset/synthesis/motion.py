"""How the points of a face move: by rule, or as in a driving video. Lengths are in face widths."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from rppgkit.core.errors import MissingExtraError, RecordingError
from rppgkit.core.names import digest
from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.faces.face import Face
from rppgkit.dataset.faces.tracker import FaceFollower
from rppgkit.dataset.synthesis.warp import control_points
from rppgkit.dataset.video import open_frames
from rppgkit.dataset.video.frames import file_fingerprint

_NECK, _MOUTH = 0.9j, 0.23j
# A head that went further would fold the picture around it.
_FURTHEST = 0.45
_NOSE_TIP, _LIPS = 1, (13, 14)
_LONGEST_DRIVER_S, _SHORTEST_DRIVER_S = 60.0, 1.0
# In radians, the usual turn, nod and tilt; and how much the mouth moves.
_SITTING, _TALKING = (0.04, 0.03, 0.015, 0.3), (0.08, 0.07, 0.03, 1.0)
_ROTATION_RAD, _ROTATION_HZ = 0.35, (0.12, 0.3)
_BOUNCE, _OFF_BEAT = 0.07, (0.06, 0.2)


@dataclass(frozen=True)
class Motion:
    """`kind` is one of `MOTIONS`. A "driven" one copies the face in the video `driver`."""

    kind: str = "still"
    strength: float = 1.0
    driver: str = ""

    def content(self) -> str:
        return digest(file_fingerprint(Path(self.driver))) if self.driver else ""


@dataclass(frozen=True)
class Movement:
    """`moves` gives each point's way in a frame. The arrays, a value a frame, drive the shading."""

    points: np.ndarray
    moves: Callable[[int], np.ndarray]
    turn_rad: np.ndarray
    nod_rad: np.ndarray
    talk: np.ndarray


def waver(
    random: np.random.Generator, times_s: np.ndarray, corner_hz: float, order: int = 2
) -> np.ndarray:
    """Noise of unit variance whose amplitude falls as f^-order above the corner."""
    n_drawn, step_s = 4 * len(times_s), np.ptp(times_s) / (len(times_s) - 1)
    gain = 1 / np.hypot(1, np.fft.rfftfreq(n_drawn, step_s) / corner_hz) ** order
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(n_drawn)) * gain)
    return noise[: len(times_s)] / noise.std()


def plan_movement(
    motion: Motion, face: Face, times_s: np.ndarray, hr_bpm: float, random: np.random.Generator
) -> Movement:
    points = control_points(face)
    if motion.kind == "driven":
        return _driven(motion, points, times_s, random)
    *sizes_rad, talkative = _TALKING if motion.kind == "talking" else _SITTING
    restless = np.exp(0.7 * waver(random, times_s, 0.15, order=4))
    turn, nod, tilt, near = (
        size * (waver(random, times_s, 0.1) + 0.25 * restless * waver(random, times_s, 0.7))
        for size in (*sizes_rad, 0.008)
    )
    talk = (talkative * restless * waver(random, times_s, 2.5) - 0.15).clip(0, 1)
    way = np.zeros(len(times_s), complex)
    if motion.kind == "rotation":
        turn += _ROTATION_RAD * np.sin(2 * np.pi * random.uniform(*_ROTATION_HZ) * times_s)
    elif motion.kind == "exercise":
        pace_hz = hr_bpm / 60 * (1 + random.choice([-1, 1]) * random.uniform(*_OFF_BEAT))
        angle = 2 * np.pi * pace_hz * times_s
        way = _BOUNCE * (0.5 * np.sin(angle / 2) + 1j * np.sin(angle))
        nod += 0.05 * np.sin(angle)
    turn, nod, tilt, near, talk, way = (
        motion.strength * x for x in (turn, nod, tilt, near, talk, way)
    )
    # The face is taken for a ball, whose middle goes further than its rim when it turns.
    depth = 0.7 * np.sqrt((0.36 - abs(points) ** 2).clip(0))
    jaw = (points.imag > _MOUTH.imag) * np.exp(-((points.real / 0.3) ** 2))
    shapes_KN = np.array([np.ones_like(points), depth, points - _NECK, 0.06j * jaw])
    facing = _bounded(turn + 1j * nod, 0.6)
    weights_TK = np.column_stack(
        [_bounded(way + 0.35 * facing, _FURTHEST), facing, near + 1j * tilt, talk]
    )
    return Movement(points, lambda index: weights_TK[index] @ shapes_KN, turn, nod, talk)


def _bounded(values: np.ndarray, most: float) -> np.ndarray:
    return values / np.hypot(1, abs(values) / most)


def _driven(
    motion: Motion, points: np.ndarray, times_s: np.ndarray, random: np.random.Generator
) -> Movement:
    """The driver is played to and fro, from a random moment."""
    driver_s, moves_TN = driving_moves(motion.driver, motion.content())
    span_s = driver_s[-1]
    wanted_s = abs((times_s + random.uniform(0, 2 * span_s)) % (2 * span_s) - span_s)
    places = np.interp(wanted_s, driver_s, np.arange(len(driver_s))).clip(max=len(driver_s) - 1.001)

    def between(table: np.ndarray, place: np.ndarray) -> np.ndarray:
        before, share = place.astype(int), place % 1
        return motion.strength * ((1 - share) * table[before] + share * table[before + 1])

    facing = between(moves_TN[:, _NOSE_TIP] - moves_TN.mean(axis=1), places) / 0.25
    gape = between((moves_TN[:, _LIPS[1]] - moves_TN[:, _LIPS[0]]).imag, places) / 0.06
    return Movement(
        points,
        lambda index: between(moves_TN, places[index]),
        facing.real,
        facing.imag,
        gape.clip(0, 1),
    )


@lru_cache(4)
def driving_moves(driver: str, content: str) -> tuple[np.ndarray, np.ndarray]:
    """The times of the frames that show the face, and each point's way from its usual place."""
    if why := mediapipe_models.why_missing():
        raise MissingExtraError(f"A driving video needs the face mesh. {why}")
    follower, times_s, faces = FaceFollower("MediaPipe", tracking="every_frame"), [], []
    for frame in open_frames(Path(driver)).frames():
        if sighting := follower.follow(frame.time_s, frame.rgb()):
            times_s.append(frame.time_s)
            faces.append(sighting.face.points)
            if frame.time_s - times_s[0] > _LONGEST_DRIVER_S:
                break
    if not times_s or np.ptp(times_s) < _SHORTEST_DRIVER_S:
        raise RecordingError(
            f"{driver}: it shows no face for {_SHORTEST_DRIVER_S:g} s, so it cannot drive one. "
            "Give a video of a face from the front."
        )
    usual = Face(np.mean(faces, axis=0))
    moves_TN = (np.array(faces) - usual.points) / usual.across
    whole_T1 = moves_TN.mean(axis=1, keepdims=True)
    return np.sort(times_s) - min(times_s), moves_TN - whole_T1 + _bounded(whole_T1, _FURTHEST)
