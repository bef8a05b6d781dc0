"""A network that rppgkit exported to ONNX. Nothing here imports torch."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.files.onnx_session import open_session
from rppgkit.neural_methods.weights.description import Description

METADATA_KEY, INPUT_NAME = "rppgkit", "clips"


class OnnxModel:
    def __init__(self, path: Path, session: Any = None) -> None:
        self._session = session or open_session(path, "model")
        self.files = [path]
        self.warnings: list[str] = []
        try:
            content = json.loads(self._session.get_modelmeta().custom_metadata_map[METADATA_KEY])
            self.keeps_scale = bool(content["keeps_scale"])
            self.standardises_output = content.get("standardises_output", not self.keeps_scale)
        except (KeyError, ValueError, TypeError) as error:
            raise InputError(
                f"{path}: it does not say how its input is preprocessed. Give a file from "
                "'rppgkit export'."
            ) from error
        self.description = Description.from_plain(path, content)

    def predict(self, clips_BTHWC: np.ndarray) -> dict[str, np.ndarray]:
        """The graph takes one clip at a time."""
        names = list(self.description.signals)
        outputs = [
            self._session.run(names, {INPUT_NAME: np.ascontiguousarray(clip[None], np.float32)})
            for clip in clips_BTHWC
        ]
        return {name: np.concatenate([own[at] for own in outputs]) for at, name in enumerate(names)}
