"""A face's mesh with its depth: how far each point lies behind the face's middle, in its widths."""

from functools import cache
from pathlib import Path

import numpy as np

from rppgkit.dataset.faces.face import Face, Window, as_points
from rppgkit.dataset.faces.finders import fit_solid

# What `fitted_mesh` finds in the built-in portraits: x and y in pixels, and the depth. Stored by
# tools/write_portrait_meshes.py, they need no model, and give the same frames on every machine.
MESHES_FILE, STORED = Path(__file__).with_name("portrait_meshes.npy"), ("astronaut", "hopper")


@cache
def stored_mesh(portrait: str) -> tuple[Face, np.ndarray]:
    solid_N3 = np.load(MESHES_FILE)[STORED.index(portrait)].astype(float)
    return Face(as_points(solid_N3)), solid_N3[:, 2]


def usual_mesh(face: Face) -> tuple[Face, np.ndarray]:
    """Another person's, with closed lips, in the place of a face that has none."""
    other, depths_N = stored_mesh("hopper")
    return Face(face.centre + face.across * other.shape), depths_N


def fitted_mesh(image: np.ndarray, face: Face) -> tuple[Face, np.ndarray]:
    if not face.has_mesh:
        return usual_mesh(face)
    window = Window.around(face, image)
    solid_N3 = fit_solid(window.cut(image), face) if window else None
    return face, usual_mesh(face)[1] if solid_N3 is None else solid_N3[:, 2] / face.width_px
