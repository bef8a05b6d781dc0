"""How a head moves: by rule, or as in a driving video. Lengths are in face widths."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rppgkit.core.names import digest
from rppgkit.core.signals.resampling import duration_s
from rppgkit.dataset.synthesis.driver import read_driver
from rppgkit.dataset.video.frames import file_fingerprint

# How far the lips of a solid head part at a `talk` of 1.
GAPE = 0.08
_NECK, _MOUTH = 0.9j, 0.23j
# A head turns about a point this far behind its ears.
_PIVOT = 0.15
# A head that went further would fold the picture around it.
_FURTHEST = 0.45
# In radians, the usual turn, nod and tilt; and how much the mouth moves.
_SITTING, _TALKING = (0.04, 0.03, 0.015, 0.3), (0.08, 0.07, 0.03, 1.0)
_ROTATION_RAD, _ROTATION_HZ = 0.35, (0.12, 0.3)
_BOUNCE, _OFF_BEAT = 0.07, (0.06, 0.2)


@dataclass(frozen=True)
class Motion:
    """`kind` is one of `MOTIONS`. A "driven" one copies the face in the video `driver`.

    It begins `driver_start` times its own duration into that video, which is played to and fro.
    """

    kind: str = "still"
    strength: float = 1.0
    driver: str = ""
    driver_start: int = 0
    is_flat: bool = False

    def content(self) -> str:
        return digest(file_fingerprint(Path(self.driver))) if self.driver else ""


@dataclass(frozen=True)
class Movement:
    """A value a frame. The nose turns to the right and nods down, and the head tilts clockwise.

    `near` is the share by which it grows, and `way` the way of its neck, as x + iy. `expression`
    gives the way of each of the mesh's points in a frame.
    """

    turn_rad: np.ndarray
    nod_rad: np.ndarray
    tilt_rad: np.ndarray
    near: np.ndarray
    way: np.ndarray
    talk: np.ndarray
    expression: Callable[[int], np.ndarray] | None = None

    @property
    def ears_way(self) -> np.ndarray:
        return bounded(self.way + _swing(self.turn_rad, self.nod_rad, self.tilt_rad), _FURTHEST, 4)


def waver(
    random: np.random.Generator, times_s: np.ndarray, corner_hz: float, order: int = 2
) -> np.ndarray:
    """Noise of unit variance whose amplitude falls as f^-order above the corner."""
    n_drawn, step_s = 4 * len(times_s), np.ptp(times_s) / (len(times_s) - 1)
    gain = 1 / np.hypot(1, np.fft.rfftfreq(n_drawn, step_s) / corner_hz) ** order
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(n_drawn)) * gain)
    return noise[: len(times_s)] / noise.std()


def plan_movement(
    motion: Motion, times_s: np.ndarray, hr_bpm: float, random: np.random.Generator
) -> Movement:
    if motion.kind == "still":
        rest = np.zeros(len(times_s))
        return Movement(rest, rest, rest, rest, rest, rest)
    if motion.kind == "driven":
        return _driven(motion, times_s)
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
    return Movement(turn, nod, tilt, near, way, talk)


def flat_moves(movement: Movement, points: np.ndarray) -> Callable[[int], np.ndarray]:
    """Each point's way in a frame, for a flat head."""
    # The face is taken for a ball, whose middle goes further than its rim when it turns.
    depth = 0.7 * np.sqrt((0.36 - abs(points) ** 2).clip(0))
    jaw = (points.imag > _MOUTH.imag) * np.exp(-((points.real / 0.3) ** 2))
    shapes_KN = np.array([np.ones_like(points), depth, points - _NECK, 0.06j * jaw])
    facing = bounded(movement.turn_rad + 1j * movement.nod_rad, 0.6)
    way = bounded(movement.way + 0.35 * facing, _FURTHEST)
    weights_TK = np.column_stack(
        [way, facing, movement.near + 1j * movement.tilt_rad, movement.talk]
    )
    return lambda index: weights_TK[index] @ shapes_KN


def bounded(values: np.ndarray, most: float, sharpness: int = 2) -> np.ndarray:
    """The sharper the bound, the less it takes from values well inside it."""
    return values / np.hypot(1, (abs(values) / most) ** (sharpness / 2)) ** (2 / sharpness)


def _swing(turn_rad: np.ndarray, nod_rad: np.ndarray, tilt_rad: np.ndarray) -> np.ndarray:
    """The way of the ears, on a neck that stays where it is."""
    return _PIVOT * (turn_rad + 1j * nod_rad) - 1j * _NECK * tilt_rad


def _driven(motion: Motion, times_s: np.ndarray) -> Movement:
    driver = read_driver(motion.driver, motion.content())
    span_s, n_looks = driver.times_s[-1], len(driver.times_s)
    played_s = times_s + motion.driver_start * duration_s(times_s)
    wanted_s = span_s - abs(played_s % (2 * span_s) - span_s)
    places = np.interp(wanted_s, driver.times_s, np.arange(n_looks)).clip(max=n_looks - 1.001)

    def between(table: np.ndarray, place: np.ndarray = places) -> np.ndarray:
        before, share = place.astype(int), place % 1
        return motion.strength * ((1 - share) * table[before] + share * table[before + 1])

    turn, nod, tilt = map(between, driver.angles_3T)
    return Movement(
        turn,
        nod,
        tilt,
        bounded(between(driver.near), 0.3, 4),
        between(driver.ears_way) - _swing(turn, nod, tilt),
        between(driver.gape) / GAPE,
        lambda index: between(driver.moves_TN, places[index]),
    )
