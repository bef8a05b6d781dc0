"""Where on a face a DeepPhys or TS-CAN looks for the pulse."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import torch

from rppgkit.core.errors import InputError
from rppgkit.dataset.faces.face import Face
from rppgkit.neural_methods.models.attention_networks import DeepPhys, TsCan
from rppgkit.neural_methods.weights.checkpoint import load_model
from rppgkit.neural_methods.weights.toolbox_files import AmbiguousNetworkError


def attention_mapper(checkpoint: Path) -> Callable[[np.ndarray, Face], np.ndarray]:
    """A function from a portrait and its face to a uint8 map of the portrait's size."""
    try:
        model = load_model(checkpoint, device="cpu")
    except AmbiguousNetworkError:  # the two have the same appearance branch
        model = load_model(checkpoint, "DeepPhys", device="cpu")
    network, preprocess = model.network, model.description.preprocess
    if not isinstance(network, DeepPhys | TsCan):
        raise InputError(
            f"{checkpoint}: {model.description.network} has no appearance branch that gives an "
            "attention map of a whole portrait. Give a checkpoint of DeepPhys or TS-CAN."
        )
    crop_face, size = preprocess.crop_face, preprocess.resize

    def attention(image: np.ndarray, face: Face) -> np.ndarray:
        box = face.box.enlarged(crop_face.large_box_coef if crop_face.use_large_face_box else 1)
        crop = cv2.resize(box.cut(image), (size.width, size.height), interpolation=cv2.INTER_AREA)
        appearance = torch.tensor((crop - crop.mean()) / crop.std(), dtype=torch.float32)
        with torch.inference_mode():
            found = network.attention(appearance.permute(2, 0, 1)[None])[0, 0].numpy()
        whole = np.zeros(image.shape[:2], np.uint8)
        part = box.cut(whole)
        part[:] = cv2.resize(255 * np.pad(found, 1, "edge") / found.max(), part.shape[::-1])
        return whole

    return attention
