"""Fit the face mesh to the built-in portraits, and store it for the synthetic heads to turn by.

The portraits are the public-domain ones that come with scikit-image and Matplotlib.
"""

import argparse
from pathlib import Path

import numpy as np

from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.faces.face import as_pairs
from rppgkit.dataset.synthesis.meshes import MESHES_FILE, STORED, fitted_mesh
from rppgkit.dataset.synthesis.portraits import find_face, photograph


def portrait_mesh(name: str) -> np.ndarray:
    """(points, 3): x and y in pixels, and the depth in face widths."""
    image = photograph(name)[0]
    found = find_face(image)
    assert found
    face, depths_N = fitted_mesh(image, found)
    return np.column_stack([as_pairs(face.points), depths_N])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=MESHES_FILE, help="default: the package's file")
    out = parser.parse_args().out
    if why := mediapipe_models.why_missing():
        raise SystemExit(f"This needs the face mesh. {why}")
    np.save(out, np.array([portrait_mesh(name) for name in STORED], np.float32))
    print(f"Wrote {out}")


if __name__ == "__main__":
    main()
