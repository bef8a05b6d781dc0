"""Compare our boxes and landmarks with MediaPipe's own, on a portrait and on videos of yours.

It needs Python 3.11 or 3.12, and `pip install --no-deps mediapipe==0.10.14`. Exits with 1 if a box
is off by more than a pixel, or a landmark by more than 0.01.
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from skimage.data import astronaut

from rppgkit.dataset.faces import mediapipe_models
from rppgkit.dataset.faces.detectors import Box
from rppgkit.dataset.faces.mediapipe_models import MESH_SIDE_PX
from rppgkit.dataset.video import open_frames

REFERENCE = Path(__file__).resolve().parents[1] / "tests" / "dataset" / "mediapipe_results.json"
_SQUARE = (MESH_SIDE_PX, MESH_SIDE_PX)
# The ready-made FaceMesh chooses its own face. This part of it fits the one that is cut out.
_MESH_GRAPH = """
    input_stream: "image"
    input_stream: "roi"
    output_stream: "landmarks"
    node {
      calculator: "FaceLandmarkCpu"
      input_stream: "IMAGE:image"
      input_stream: "ROI:roi"
      output_stream: "LANDMARKS:landmarks"
    }
"""


class MediaPipe:
    def __init__(self) -> None:
        from google.protobuf import text_format
        from mediapipe.framework.calculator_pb2 import CalculatorGraphConfig
        from mediapipe.framework.formats.rect_pb2 import NormalizedRect
        from mediapipe.python.solution_base import SolutionBase
        from mediapipe.python.solutions.face_detection import FaceDetection

        warnings.filterwarnings("ignore", "SymbolDatabase.GetPrototype")
        self._far, self._near = (FaceDetection(model_selection=number) for number in (1, 0))
        graph = text_format.Parse(_MESH_GRAPH, CalculatorGraphConfig())
        self._mesh = SolutionBase(graph_config=graph)
        self._whole = NormalizedRect(x_center=0.5, y_center=0.5, width=1, height=1)

    def detect(self, image: np.ndarray) -> list[list[int]]:
        found = self._far.process(image).detections or self._near.process(image).detections or ()
        boxes = (face.location_data.relative_bounding_box for face in found)
        shares_N4 = np.reshape([(b.xmin, b.ymin, b.width, b.height) for b in boxes], (-1, 4))
        return (shares_N4 * np.tile(image.shape[1::-1], 2)).round().clip(0).astype(int).tolist()

    def fit_mesh(self, crop: np.ndarray) -> np.ndarray | None:
        found = self._mesh.process({"image": crop, "roi": self._whole}).landmarks
        return np.array([(p.x, p.y, p.z) for p in found.landmark]) if found else None


def portrait_views() -> dict[str, np.ndarray]:
    """Of a public-domain portrait. Only the detector for near faces finds the "close" one."""
    picture = astronaut()
    views = {
        "whole": picture,
        "wide": picture[20:251],
        "tall": picture[:, 130:331],
        "two faces": np.hstack([picture[:300, :400], picture[:300, 400:50:-1]]),
        "close": picture[90:165, 185:265],
        "face": picture[24:216, 128:320],
        "mirrored face": picture[10:202, 310:118:-1],
        "no face": picture[300:492, 300:492],
    }
    return {name: np.ascontiguousarray(view) for name, view in views.items()}


def record(theirs: MediaPipe) -> None:
    lines = []
    for name, image in portrait_views().items():
        result: dict[str, object] = {"boxes": theirs.detect(image)}
        if image.shape[:2] == _SQUARE:
            points = theirs.fit_mesh(image)
            some = None if points is None else (MESH_SIDE_PX * points[::12]).round(3).tolist()
            result["points_px"] = some
        lines.append(f'  "{name}": {json.dumps(result)}')
    REFERENCE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def pictures(videos: list[Path], step: int) -> Iterator[np.ndarray]:
    yield from portrait_views().values()
    for path in videos:
        for frame in islice(open_frames(path).frames(), 0, None, step):
            yield np.ascontiguousarray(frame.rgb())


def difference(ours: object, theirs: object) -> float:
    """Infinite where only one of them found a face."""
    one, other = (np.array([] if found is None else found, float) for found in (ours, theirs))
    return float(abs(one - other).max(initial=0)) if one.shape == other.shape else np.inf


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("videos", nargs="*", type=Path)
    parser.add_argument("--step", type=int, default=30, help="compare every so many frames")
    parser.add_argument("--record", action="store_true", help="write the tests' reference again")
    arguments, theirs = parser.parse_args(), MediaPipe()
    if arguments.record:
        record(theirs)
    boxes_px, points_px = [], []
    for image in pictures(arguments.videos, arguments.step):
        boxes = theirs.detect(image)
        boxes_px.append(difference(mediapipe_models.detect(image), boxes))
        for box in boxes:
            crop = cv2.resize(Box(*box).enlarged(1.5).cut(image), _SQUARE)
            off = difference(mediapipe_models.fit_mesh(crop), theirs.fit_mesh(crop))
            points_px.append(MESH_SIDE_PX * off)
    n_same = boxes_px.count(0)
    print(f"Boxes: the same in {n_same} of {len(boxes_px)} pictures, within {max(boxes_px):g} px")
    print(f"Landmarks of {len(points_px)} faces: within {max(points_px):.1g} px")
    return int(max(boxes_px) > 1 or max(points_px) > 0.01)


if __name__ == "__main__":
    raise SystemExit(main())
