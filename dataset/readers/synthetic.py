"""A seeded dataset that is drawn as it is read, and needs no files."""

from functools import partial

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.dataset.readers import READERS
from rppgkit.dataset.recording import Recording, Reference
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.subjects import draw_subjects

_SENSOR_HZ = 60.0


@READERS.register("Synthetic")
def draw_recordings(data: Data) -> list[Recording]:
    """Portraits with a drawn pulse, skin tone and motion for each subject."""
    return [
        Recording(
            f"subject{number}",
            f"subject{number}",
            partial(_as_source, video),
            partial(references_of, video),
            {"motion": video.motion.kind},
        )
        for number, video in enumerate(draw_subjects(data.synthetic, data.fs_hz), 1)
    ]


def _as_source(video: FaceVideo) -> FaceVideo:
    return video


def references_of(video: FaceVideo) -> dict[str, Reference]:
    times_s = np.arange(round(video.duration_s * _SENSOR_HZ)) / _SENSOR_HZ
    signals = {"pulse": video.pulse.wave(times_s), "respiration": video.pulse.breathing(times_s)}
    if video.shows_action_units:
        signals["action_units"] = video.action_units(times_s).astype(float)
    return {name: Reference(video.name, values, times_s) for name, values in signals.items()}
