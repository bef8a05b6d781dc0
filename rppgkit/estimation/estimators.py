"""The two ways from a stretch of video to its pulse wave: an unsupervised method, or a network."""

import os
from collections.abc import Callable, Iterable

from rppgkit.core.errors import InputError
from rppgkit.core.predictions import Waves
from rppgkit.core.signals.filter_chain import run_chain
from rppgkit.dataset.faces.stretches import Stretch
from rppgkit.estimation.options import Options
from rppgkit.estimation.segments import in_segments
from rppgkit.neural_methods.inference.video import ClipModel, predict_stretch
from rppgkit.neural_methods.weights.builtin import BUILTIN_NAME, BUILTIN_NETWORK
from rppgkit.neural_methods.weights.catalogue import release_named
from rppgkit.neural_methods.weights.foreign_models import StatefulModel
from rppgkit.neural_methods.weights.loading import load_model
from rppgkit.unsupervised_methods.pipeline import Pipeline, waves_beside
from rppgkit.unsupervised_methods.registry import METHODS

Model = ClipModel | StatefulModel
Checkpoint = str | os.PathLike[str] | Model
Watch = Callable[[range, str, int], Iterable[int]]

DEFAULT_METHOD = "MOSAIC"


class MethodEstimator:
    needs_crops, model = False, None
    fs_hz = 30.0  # for which the methods' detrending was designed

    def __init__(self, name: str, options: Options) -> None:
        self.name = METHODS.spelling(name)
        self.preprocess = options.for_method(self.name)
        self.roi = self.preprocess.region.name
        self._pipeline = Pipeline(self.name, *options.filters())
        # Those protocols run the method again on each window's colours.
        self._keeps_colours = options.chosen_protocol().reads_as_pyvhr

    def read(self, stretch: Stretch, watch: Watch) -> Waves:
        if self._keeps_colours:
            return self._pipeline(stretch.traces, self.fs_hz)
        return in_segments(self._pipeline, stretch, self.fs_hz)


class NetworkEstimator:
    needs_crops = True

    def __init__(self, model: Model, options: Options) -> None:
        described = model.description
        if described.n_channels != 3 * len(described.preprocess.channel_types):
            raise InputError(
                f"This {described.network} takes thermal frames, which a video does not have. "
                "Use a checkpoint that was trained on RGB."
            )
        self.name, self.fs_hz = described.network, described.fs_hz
        self.preprocess = options.for_network(described.preprocess)
        self.roi = "frame" if self.preprocess.region.name == "frame" else "crop"
        self.model, (_, self._filters) = model, options.filters()

    def read(self, stretch: Stretch, watch: Watch) -> Waves:
        assert stretch.crops is not None
        pulse = predict_stretch(self.model, stretch.crops, lambda r: watch(r, self.name, len(r)))
        pulse = run_chain(self._filters, pulse, self.fs_hz)
        return waves_beside(stretch.traces, pulse, self.model.description.wave_sign)


Estimator = MethodEstimator | NetworkEstimator


def choose_estimator(
    method: str | None, checkpoint: "Checkpoint | None", options: Options
) -> Estimator:
    if not isinstance(method, str | None):
        raise InputError(
            f"The method cannot be {method!r}. Give a frame rate by name, as in fps=30."
        )
    if checkpoint is None and (method or "").casefold() == BUILTIN_NETWORK.casefold():
        checkpoint = BUILTIN_NAME
    if checkpoint is None and method and method not in METHODS and release_named(method):
        method, checkpoint = None, method
    if checkpoint is None and (method is None or method in METHODS):
        return MethodEstimator(method or DEFAULT_METHOD, options)
    if checkpoint is None:
        from rppgkit.neural_methods.registry import NETWORKS  # loads torch

        assert method is not None
        if method in NETWORKS:
            raise InputError(
                f"{method} is a network, and needs weights. Give them with --checkpoint."
            )
        return MethodEstimator(method, options)  # refuses, with the nearest name
    if method and method in METHODS:
        raise InputError(f"{method} takes no checkpoint. Give --method or --checkpoint, not both.")
    return NetworkEstimator(open_model(checkpoint, method, options.chosen_device()), options)


def open_model(checkpoint: Checkpoint, network: str | None = None, device: str = "auto") -> Model:
    if isinstance(checkpoint, str | os.PathLike):
        return load_model(checkpoint, network, device=device)
    return checkpoint
