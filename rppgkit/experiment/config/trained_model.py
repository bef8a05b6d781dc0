"""What a trained model's description says of a config. Nothing here imports torch."""

import re
from dataclasses import replace
from typing import Any

from rppgkit.core.config.data import Data, Preprocess
from rppgkit.core.config.merging import Draft
from rppgkit.core.config.schema import Config
from rppgkit.core.config.settings import to_dotted
from rppgkit.dataset.faces.backends import portable
from rppgkit.dataset.splits.people import source_of
from rppgkit.neural_methods.weights.catalogue import OTHERS_SOURCE
from rppgkit.neural_methods.weights.description import Description
from rppgkit.neural_methods.weights.locating import is_onnx

FRAME_RATE_TOLERANCE = 0.1
# These choose the labels and the videos, and say nothing about what the network takes.
_NOT_INHERITED = ("USE_PSUEDO_PPG_LABEL", "PSEUDO_LABEL_METHOD", "DATA_AUG", "BIGSMALL.", "REGION.")
# An ONNX model's clips are cut, and its output summed or differenced, to suit any of these.
_FREE_FOR_ONNX = ("LABEL_TYPE", "DO_CHUNK", "CHUNK_LENGTH")
_DRAWN_FROM = {"V4V": "BP4DPlus"}


def runs_onnx(config: Config) -> bool:
    return config.mode == "only_test" and is_onnx(config.inference.model_path)


def input_settings(preprocess: Preprocess) -> dict[str, Any]:
    settings = to_dotted(preprocess) | {"CROP_FACE.BACKEND": portable(preprocess.crop_face.backend)}
    return {key: value for key, value in settings.items() if not key.startswith(_NOT_INHERITED)}


def inherited_settings(described: Description, config: Config) -> dict[str, Any]:
    """The model's settings by dotted key, for those that the config does not give."""
    defaults = to_dotted(described.model, "MODEL.")
    if config.mode == "only_test":
        inputs = input_settings(described.preprocess)
        defaults |= {f"TEST.DATA.PREPROCESS.{key}": value for key, value in inputs.items()}
    return defaults


def with_skincan_inputs(described: Description, data: Data, draft: Draft) -> Data:
    """DATA_TYPE chooses SkinCAN's layers, so weights for the other layers bring their own clips."""
    trained, given = described.preprocess, data.preprocess
    if described.network != "SkinCAN" or trained.has_skincan_types == given.has_skincan_types:
        return data
    owner = "its authors" if trained.has_skincan_types else "rppgkit's first release"
    warning = (
        f"{draft.config.starting_checkpoint} is SkinCAN with the layers of {owner}, so it gets its "
        f"own DATA_TYPE, [{', '.join(trained.data_types)}], face box margin and interpolation."
    )
    draft.warnings += [warning] * (warning not in draft.warnings)
    preprocess = replace(
        given,
        data_types=trained.data_types,
        crop_face=replace(given.crop_face, use_large_face_box=trained.crop_face.use_large_face_box),
        resize=replace(given.resize, bilinear=trained.resize.bilinear),
    )
    return replace(data, preprocess=preprocess)


def training_data_warnings(described: Description, config: Config) -> list[str]:
    """Where TEST reads a dataset that the model has learnt from. Subjects are compared later."""
    data, model = config.test.data, config.starting_checkpoint
    learnt = {own.dataset for name, own in config.data_in_use().items() if name != "TEST"}
    tested = _letters(_DRAWN_FROM.get(data.dataset, data.dataset))
    warnings = []
    for entry in described.seen:
        dataset = entry["dataset"]
        if dataset in ("Custom", "Synthetic"):  # which say nothing of whom they hold
            is_same = entry["source"] == source_of(data)
        else:
            is_same = tested.startswith(_letters(_DRAWN_FROM.get(dataset, dataset)))
        if is_same and entry["source"] == OTHERS_SOURCE:
            warnings.append(
                f"{model} was trained on {dataset}, and TEST reads {data.dataset}. It may have "
                "seen these very videos, which makes the scores look too good. Test it on another "
                "dataset."
            )
        elif is_same and dataset not in learnt:
            warnings.append(
                f"{model} was trained on {dataset}, and TEST reads {data.dataset}. Even on other "
                "people, the scores do not show how it does with another camera and light."
            )
    return list(dict.fromkeys(warnings))


def _letters(dataset: str) -> str:
    return re.sub(r"\W", "", dataset.casefold().replace("+", "plus"))


def check_onnx(draft: Draft, described: Description, follows_clock: bool) -> None:
    """Refuse frames that the graph cannot take, and warn of those that it was not trained on."""
    data, path = draft.config.test.data, draft.config.inference.model_path
    stored, given = input_settings(described.preprocess), input_settings(data.preprocess)
    for key in ("DATA_TYPE", "RESIZE.W", "RESIZE.H"):
        if given[key] != stored[key]:
            draft.refuse(
                f"TEST.DATA.PREPROCESS.{key}", f"must be {stored[key]} for {path}. Leave it out."
            )
    if data.n_channels != described.n_channels:
        draft.refuse(
            "TEST.DATA.DATASET",
            f"gives {data.n_channels} channels, and {path} takes {described.n_channels}. "
            "Check IBVP.DATA_MODE.",
        )
    changes = [f"{k} {v}" for k, v in stored.items() if given[k] != v and k not in _FREE_FOR_ONNX]
    if not follows_clock and abs(data.fs_hz / described.fs_hz - 1) > FRAME_RATE_TOLERANCE:
        changes.append(f"FS {described.fs_hz:g}")
    if changes:
        draft.warnings.append(f"The config differs from {path}, which had {', '.join(changes)}.")
