"""Running an ONNX model over one recording of a split. Nothing here imports torch."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from rppgkit.core.config.data import Data
from rppgkit.core.errors import ConfigError
from rppgkit.core.predictions import Prediction, SignalPair, Waves
from rppgkit.dataset.preprocessing.clips import Clips
from rppgkit.dataset.preprocessing.recordings import PreparedRecording
from rppgkit.neural_methods.inference.stateful import predict_frames
from rppgkit.neural_methods.inference.video import clip_length
from rppgkit.neural_methods.weights.foreign_models import ForeignClipModel, StatefulModel
from rppgkit.neural_methods.weights.loading import AnyOnnxModel
from rppgkit.neural_methods.weights.onnx_model import OnnxModel


def predict_recording(model: AnyOnnxModel, recording: PreparedRecording, data: Data) -> Prediction:
    described, labels = model.description, recording.labels
    if not isinstance(model, StatefulModel):
        outputs = _from_clips(model, recording.clips)
    elif recording.source:
        outputs = {"pulse": predict_frames(model, recording.source.crops)[: len(labels["pulse"])]}
    else:
        raise ConfigError(
            f"{described.network} needs each frame's own crop and time, which a cache of "
            "preprocessed clips does not have. Set TEST.DATA.DO_PREPROCESS to True."
        )
    is_derivative = data.preprocess.label_type == "DiffNormalized"
    if is_derivative != (described.label_type == "DiffNormalized"):
        for name in outputs.keys() - {"action_units"}:
            wave = outputs[name]
            outputs[name] = (
                np.diff(wave, append=wave[-1]) if is_derivative else wave.cumsum() - wave
            )
    pulse = Waves(outputs.pop("pulse"), sign=described.wave_sign)
    found = recording.prediction(
        described.network, data.dataset, data.fs_hz, pulse, labels["pulse"]
    )
    others = {name: SignalPair(outputs[name], labels[name]) for name in outputs if name in labels}
    return dataclasses.replace(found, is_derivative=is_derivative, others=others)


def _from_clips(model: OnnxModel | ForeignClipModel, clips: Clips) -> dict[str, np.ndarray]:
    """Clip after clip, as a torch network is tested."""
    pieces = []
    for frames, n_new in _recut(clips, clip_length(model.description.preprocess)):
        outputs = {name: own[0] for name, own in model.predict(frames[None]).items()}
        if model.standardises_output:
            pulse = outputs["pulse"]
            outputs["pulse"] = (pulse - pulse.mean()) / (pulse.std(ddof=1) or 1.0)
        pieces.append({name: own[-n_new:] for name, own in outputs.items()})
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _recut(clips: Clips, length: int) -> Iterator[tuple[np.ndarray, int]]:
    """Clips of the graph's length, and how many frames at the end of each are new.

    The last reaches back into the one before, or else mirrors its own start.
    """
    held: list[np.ndarray] = []
    n_new = 0
    for index in range(len(clips)):
        for frame in (frame for block in clips.blocks(index) for frame in block):
            held, n_new = [*held, frame][-length:], n_new + 1
            if n_new == length:
                yield np.array(held), length
                n_new = 0
    if n_new:
        order = np.pad(np.arange(len(held)), (length - len(held), 0), mode="reflect")
        yield np.array(held)[order], n_new
