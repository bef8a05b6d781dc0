"""A real video whose head moves more than it did, by the warp that moves a portrait."""

from collections.abc import Generator

import numpy as np

from rppgkit.dataset.faces.static_boxes import no_face_error
from rppgkit.dataset.faces.tracker import FaceFollower
from rppgkit.dataset.synthesis.meshes import fitted_mesh, usual_mesh
from rppgkit.dataset.synthesis.motion import Movement
from rppgkit.dataset.synthesis.solid_head import SolidHead
from rppgkit.dataset.video import Frame, FrameSource


def moved_frames(
    source: FrameSource, times_s: np.ndarray, movement: Movement
) -> Generator[Frame, None, None]:
    """Each frame, at its one of `times_s`. Skin is only moved and lit, so it keeps its pulse."""
    follower = FaceFollower("MediaPipe")
    face, head = None, None
    for index, (frame, time_s) in enumerate(zip(source.frames(), times_s.tolist(), strict=True)):
        image = np.ascontiguousarray(frame.rgb())
        sighting = follower.follow(time_s, image)
        face = sighting.face if sighting else face  # or the picture would snap back
        if face:
            levels = image.astype(np.float32)
            head = head or SolidHead(*fitted_mesh(image, face), levels, movement)
            levels = head.apply(levels, face if face.has_mesh else usual_mesh(face)[0], index)
            image = levels.round().clip(0, np.iinfo(image.dtype).max).astype(image.dtype)
        yield Frame(time_s, image.view)
    if face is None:
        raise no_face_error(source)
