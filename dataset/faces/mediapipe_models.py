"""MediaPipe's face detectors and face mesh, run by LiteRT, with no memory of the last picture."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from rppgkit.core.errors import MissingExtraError
from rppgkit.core.extras import import_extra
from rppgkit.dataset.faces import model_files
from rppgkit.dataset.faces.blaze_face import FULL_RANGE, SHORT_RANGE

MESH_SIDE_PX = 192

# The model for far faces misses some that fill the frame.
_DETECTORS = {model_files.FAR_FACES: FULL_RANGE, model_files.NEAR_FACES: SHORT_RANGE}
_LOCK = threading.Lock()


def why_missing() -> str:
    """Empty where the models can be used."""
    try:
        _runtime_and_models()
    except MissingExtraError as error:
        return (
            f"{error} Until then, faces are found by the Haar cascade, and regions are placed "
            "without the mesh."
        )
    return ""


def detect(image: np.ndarray) -> list[tuple[int, int, int, int]]:
    """Boxes, as x, y, width and height."""
    for file, detector in _DETECTORS.items():
        offsets, logits = _run(file, detector.letterboxed(image))
        if boxes := detector.boxes_xywh(image, offsets[0], logits.ravel()).tolist():
            return [
                (max(0, round(x)), max(0, round(y)), round(w), round(h)) for x, y, w, h in boxes
            ]
    return []


def fit_mesh(crop: np.ndarray) -> np.ndarray | None:
    """x, y and depth of the upright face's 468 points, in the crop's sides. None without a face.

    The crop is a square of MESH_SIDE_PX.
    """
    points, logit = _run(model_files.MESH, crop * np.float32(1 / 255))
    return (points.reshape(-1, 3) / MESH_SIDE_PX).astype(float) if logit.item() > 0 else None


def face_logit(crop: np.ndarray) -> float:
    """How sure the mesh model is that such a crop shows an upright face."""
    return float(_run(model_files.MESH, crop * np.float32(1 / 255))[1].item())


def _run(file: model_files.ModelFile, image: np.ndarray) -> list[np.ndarray]:
    with _LOCK:
        interpreter, entry, exits = _loaded(file)
        interpreter.set_tensor(entry, image[None])
        interpreter.invoke()
        return [interpreter.get_tensor(index) for index in exits]


@cache
def _loaded(file: model_files.ModelFile) -> tuple[Any, int, list[int]]:
    """An interpreter, and the numbers of its input and outputs."""
    litert, contents = _runtime_and_models()
    with _hushed():
        # From bytes, since on Windows it cannot open a path with a letter outside ASCII.
        interpreter = litert.Interpreter(model_content=contents[file], num_threads=1)
        interpreter.allocate_tensors()
    exits = [output["index"] for output in interpreter.get_output_details()]
    return interpreter, interpreter.get_input_details()[0]["index"], exits


@cache  # which keeps no failure, so a notebook sees the models as soon as they are fetched
def _runtime_and_models() -> tuple[Any, model_files.Contents]:
    fetch = f"'rppgkit fetch {model_files.NAME}'"
    try:
        litert = import_extra("ai_edge_litert.interpreter", "mesh", "The face mesh")
    except MissingExtraError as error:
        raise MissingExtraError(f"{error}, and then run {fetch}.") from error
    if not (found := model_files.find()):
        raise MissingExtraError(f"MediaPipe's face models are missing or damaged: run {fetch}.")
    return litert, found.contents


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
