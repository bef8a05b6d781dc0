"""The two ways from a video's stretches to pulse waves: an unsupervised method, or a network."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from dataset.face_follower import SKIN, Framing, framing_of
from dataset.stretches import Stretch
from rppg_core.errors import InputError
from unsupervised_methods.registry import METHODS, refuse_frozen

if TYPE_CHECKING:
    from neural_methods.pretrained import TrainedModel

Checkpoint: TypeAlias = "str | os.PathLike[str] | TrainedModel"
Watch = Callable[[range, str, int], Iterable[int]]


@dataclass(frozen=True)
class Reading:
    method: str
    waves: list[np.ndarray]
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class MethodEstimator:
    """With no `name`, POS, or GREEN for grey video."""

    name: str | None
    fs_hz: float = 30.0  # for which the methods' detrending was designed
    framing: Framing = SKIN
    needs_crops: bool = False

    def read(self, stretches: Sequence[Stretch], watch: Watch) -> Reading:
        name, warnings = self.name or "POS", []
        if self.name is None and all(stretch.traces.is_grey for stretch in stretches):
            name = "GREEN"
            warnings.append(
                "The video is grey, so GREEN is used. It cannot tell pulse from motion."
            )
        waves = [METHODS[name](stretch.traces, self.fs_hz)[0] for stretch in stretches]
        return Reading(name, waves, warnings)


class NetworkEstimator:
    needs_crops = True

    def __init__(self, model: "TrainedModel") -> None:
        described = model.description
        if described.n_channels != 3 * len(described.preprocess.channel_types):
            raise InputError(
                f"This {described.network} takes thermal frames, which a video does not have. "
                "Use a checkpoint that was trained on RGB."
            )
        self._model = model
        self.fs_hz = described.fs_hz
        self.framing = framing_of(described.preprocess)

    def read(self, stretches: Sequence[Stretch], watch: Watch) -> Reading:
        from neural_methods.inference import predict_stretch

        name, waves = self._model.description.network, []
        for stretch in stretches:
            refuse_frozen(stretch.traces)
            assert stretch.crops is not None
            waves.append(
                predict_stretch(self._model, stretch.crops, lambda r: watch(r, name, len(r)))
            )
        return Reading(name, waves)


Estimator = MethodEstimator | NetworkEstimator


def choose_estimator(method: str | None, checkpoint: "Checkpoint | None") -> Estimator:
    if checkpoint is None and (method is None or method in METHODS):
        return MethodEstimator(method and METHODS.spelling(method))
    from neural_methods.pretrained import TrainedModel, load_model  # loads torch
    from neural_methods.registry import NETWORKS

    if checkpoint is None:
        assert method is not None
        if method in NETWORKS:
            raise InputError(
                f"{method} is a network, and needs weights. Give them with --checkpoint."
            )
        return MethodEstimator(METHODS.spelling(method))  # refuses, with the nearest name
    if method and method in METHODS:
        raise InputError(f"{method} takes no checkpoint. Give --method or --checkpoint, not both.")
    if not isinstance(checkpoint, TrainedModel):
        checkpoint = load_model(checkpoint, method)
    return NetworkEstimator(checkpoint)
