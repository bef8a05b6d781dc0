"""MediaPipe's face detector and face mesh, one picture at a time and with no memory of the last."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

MESH_SIDE_PX = 192

# The ready-made FaceMesh chooses its own face. This part of it fits the one that we cut out.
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
_LOCK = threading.Lock()


@cache
def why_missing() -> str:
    """Empty where MediaPipe can be used."""
    try:
        with _hushed():
            from mediapipe.python import solution_base  # noqa: F401
    except Exception as error:  # a protobuf that does not fit raises anything
        return (
            f"MediaPipe cannot be imported ({str(error).partition(chr(10))[0]}), so faces are "
            "found by the Haar cascade and regions are placed without the mesh. 'make install' "
            "or the extra 'mesh' adds it."
        )
    return ""


def detect(image: np.ndarray) -> list[tuple[int, int, int, int]]:
    """Boxes, as x, y, width and height. The model for far faces misses some that fill the frame."""
    height, width = image.shape[:2]
    with _LOCK, _without_protobuf_warning():
        far, near = _detectors()
        detections = far.process(image).detections or near.process(image).detections or ()
    boxes = []
    for detection in detections:
        box = detection.location_data.relative_bounding_box
        x, y = max(0, round(box.xmin * width)), max(0, round(box.ymin * height))
        boxes.append((x, y, round(box.width * width), round(box.height * height)))
    return boxes


def fit_mesh(crop: np.ndarray) -> np.ndarray | None:
    """x, y and depth of the upright face's 468 points, in the crop's sides. None without a face."""
    with _LOCK, _without_protobuf_warning():
        graph, whole = _mesh()
        found = graph.process({"image": crop, "roi": whole}).landmarks
    return np.array([(point.x, point.y, point.z) for point in found.landmark]) if found else None


@cache
def _detectors() -> list[Any]:
    from mediapipe.python.solutions.face_detection import FaceDetection

    with _hushed():
        detectors = [FaceDetection(model_selection=number) for number in (1, 0)]
        for detector in detectors:
            detector.process(_blank())
    return detectors


@cache
def _mesh() -> tuple[Any, Any]:
    from google.protobuf import text_format
    from mediapipe.framework.calculator_pb2 import CalculatorGraphConfig
    from mediapipe.framework.formats.rect_pb2 import NormalizedRect
    from mediapipe.python.solution_base import SolutionBase

    whole = NormalizedRect(x_center=0.5, y_center=0.5, width=1, height=1)
    with _hushed():
        graph = SolutionBase(graph_config=text_format.Parse(_MESH_GRAPH, CalculatorGraphConfig()))
        graph.process({"image": _blank(), "roi": whole})
    return graph, whole


def _blank() -> np.ndarray:
    return np.zeros((MESH_SIDE_PX, MESH_SIDE_PX, 3), np.uint8)


@contextmanager
def _without_protobuf_warning() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "SymbolDatabase.GetPrototype")
        yield


@contextmanager
def _hushed() -> Iterator[None]:
    """While a model starts, its C++ logs straight to standard error, and no setting stops that."""
    sys.stderr.flush()
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
