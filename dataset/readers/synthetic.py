"""A seeded dataset that is drawn as it is read, and needs no files."""

from functools import partial

import numpy as np

from dataset.readers import READERS
from dataset.recording import Recording, Reference
from dataset.synthesis.face_video import FaceVideo
from dataset.synthesis.pulse import Pulse
from rppg_core.config.data import Data

_RATES_BPM = (50.0, 130.0)
_BREATHS_PER_MINUTE = (10.0, 24.0)
_SENSOR_HZ = 60.0


@READERS.register("Synthetic")
def draw_recordings(data: Data) -> list[Recording]:
    """One portrait with another pulse, skin tone and sway for each subject."""
    settings = data.synthetic
    recordings = []
    for number in range(1, settings.subjects + 1):
        random = np.random.default_rng([settings.seed, number])
        pulse = Pulse(
            hr_bpm=random.uniform(*_RATES_BPM),
            phase=random.uniform(),
            breaths_per_minute=random.uniform(*_BREATHS_PER_MINUTE),
        )
        video = FaceVideo(
            pulse,
            duration_s=settings.duration_s,
            fps=data.fs_hz,
            skin_brightness=random.uniform(0.6, 1.0),
            flicker_depth=settings.flicker,
            shows_action_units=settings.action_units,
            seed=int(random.integers(2**32)),
        )
        name = f"subject{number}"
        recordings.append(
            Recording(name, name, partial(_as_source, video), partial(_references, video))
        )
    return recordings


def _as_source(video: FaceVideo) -> FaceVideo:
    return video


def _references(video: FaceVideo) -> dict[str, Reference]:
    times_s = np.arange(round(video.duration_s * _SENSOR_HZ)) / _SENSOR_HZ
    signals = {"pulse": video.pulse.wave(times_s), "respiration": video.pulse.breathing(times_s)}
    if video.shows_action_units:
        signals["action_units"] = video.action_units(times_s).astype(float)
    return {name: Reference(video.name, values, times_s) for name, values in signals.items()}
