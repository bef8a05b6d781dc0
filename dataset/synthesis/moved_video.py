"""A real video whose face moves more than it did, by the warp that moves a portrait."""

from collections.abc import Generator

import numpy as np

from rppgkit.dataset.faces.static_boxes import no_face_error
from rppgkit.dataset.faces.tracker import FaceFollower
from rppgkit.dataset.synthesis.motion import Motion, plan_movement
from rppgkit.dataset.synthesis.warp import MeshWarp
from rppgkit.dataset.video import Frame, FrameSource


def moved_frames(
    source: FrameSource,
    times_s: np.ndarray,
    motion: Motion,
    hr_bpm: float,
    random: np.random.Generator,
) -> Generator[Frame, None, None]:
    """Each frame, at its one of `times_s`. Pixels only move, so the pulse stays as it was."""
    follower = FaceFollower("MediaPipe")
    face, warp = None, None
    for index, (frame, time_s) in enumerate(zip(source.frames(), times_s.tolist(), strict=True)):
        image = np.ascontiguousarray(frame.rgb())
        sighting = follower.follow(time_s, image)
        face = sighting.face if sighting else face  # or the picture would snap back
        if face:
            if warp is None:
                movement = plan_movement(motion, face, times_s, hr_bpm, random)
                warp = MeshWarp(movement.points)
            image = warp.apply(image, face, movement.moves(index))
        yield Frame(time_s, image.view)
    if face is None:
        raise no_face_error(source)
