"""How another project's ONNX file is fed: known from its inputs, or said by YAML beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

from rppgkit.core.config.data import DATA_TYPES, CropFace, Resize
from rppgkit.core.config.layers import read_section
from rppgkit.core.config.settings import NOT_NEGATIVE, Rule, between, setting
from rppgkit.core.errors import ConfigError, InputError
from rppgkit.core.limits import MAX_FS_HZ, MIN_FS_HZ
from rppgkit.dataset.faces.backends import is_file, spelled

_LAYOUT = Rule(
    lambda text: bool(re.fullmatch(r"(?!.*(.).*\1)(?=.*H)(?=.*W)(?=.*C)[NTHWC]+", axes_of(text))),
    "a letter for each axis, from N (batch), T (time), H, W and C, as in NCTHW",
)
_STEP_NAME = re.compile(r"(dt|delta_?t|(time_?)?step)", re.IGNORECASE)


@dataclass(frozen=True)
class OnnxSettings:
    """The keys of the YAML file, which docs/how-to/onnx.md explains."""

    name: str = ""
    layout: str = setting("", _LAYOUT)
    data_types: tuple[str, ...] = setting((), key="DATA_TYPE", choices=DATA_TYPES)
    label_type: str = setting("", choices=DATA_TYPES)
    pixel_range: tuple[float, ...] = (0.0, 255.0)
    channel_order: str = setting("RGB", choices=("RGB", "BGR"))
    fs_hz: float = setting(30.0, between(MIN_FS_HZ, MAX_FS_HZ), key="FS")
    chunk_length: int = setting(0, NOT_NEGATIVE)
    resize: Resize = Resize(0, 0)
    crop_face: CropFace = CropFace()
    inputs: tuple[str, ...] = ()
    output: str = ""
    time_step: str = ""
    state_outputs: tuple[str, ...] = ()
    state_file: str = setting("", is_path=True)
    warm_up_s: float = setting(0.0, NOT_NEGATIVE)
    trained_on: tuple[str, ...] = ()


def axes_of(layout: str) -> str:
    """rPPG-Toolbox writes D for time, and others B for the batch."""
    return layout.upper().replace("D", "T").replace("B", "N")


@dataclass(frozen=True)
class Feeding:
    """Settings, the file that they are from, and where in it each key stands."""

    settings: OnnxSettings
    path: Path
    origins: dict[str, str]

    def refuse(self, key: str, problem: str) -> NoReturn:
        raise ConfigError(f"{self.origins.get(key, self.path)}: {key} {problem}")


_FRAME_BY_FRAME = OnnxSettings(
    layout="NTHWC",
    data_types=("Raw",),
    label_type="Raw",
    pixel_range=(0.0, 1.0),
    crop_face=CropFace(tight=True),
    warm_up_s=3.0,
)
# By the first input, the last, and their number: the name, the time step, and the state's file.
_KNOWN = {
    ("input", "state_in_45", 48): ("FacePhys", "dt", "state.gz"),
    ("arg_0.1", "onnx::Mul_37", 38): ("ME-rPPG", "onnx::Mul_37", "state.json"),
}


def find_feeding(path: Path, inputs: Sequence[Any], cached_state: Path | None) -> Feeding:
    """`inputs` are the graph's. A known model's state is beside it, or else `cached_state`."""
    if known := _KNOWN.get((inputs[0].name, inputs[-1].name, len(inputs))):
        name, time_step, state_name = known
        places = (path.with_name(f"{path.stem}-{state_name}"), path.with_name(state_name))
        state = next((place for place in places if place.is_file()), cached_state)
        settings = replace(_FRAME_BY_FRAME, name=name, time_step=time_step)
        return Feeding(replace(settings, state_file=str(state or "")), path, {})
    names = [stem + ending for stem in (path.name, path.stem) for ending in (".yaml", ".yml")]
    file = next((file for file in map(path.with_name, names) if file.is_file()), None)
    if file is None:
        raise InputError(
            f"{path}: it does not say how its frames are preprocessed. Write these lines into "
            f"{path.with_suffix('.yaml')}, and correct them to match the model's training:\n\n"
            + _template(inputs)
        )
    settings, origins = read_section(file, OnnxSettings(), "LAYOUT: NCTHW")
    state_file = settings.state_file and str(file.parent / settings.state_file)
    settings = replace(settings, name=settings.name or path.stem, state_file=state_file)
    feeding = Feeding(settings, file, origins)
    _check(feeding)
    backend = settings.crop_face.backend
    try:
        backend = spelled(str(file.parent / backend) if is_file(backend) else backend)
    except ValueError as error:
        feeding.refuse("CROP_FACE.BACKEND", str(error))
    crop_face = replace(settings.crop_face, backend=backend)
    return Feeding(replace(settings, crop_face=crop_face), file, origins)


def _check(feeding: Feeding) -> None:
    """These keys have no default, since a wrong guess would still give a plausible rate."""
    settings = feeding.settings
    if not settings.layout:
        feeding.refuse("LAYOUT", f"is not set. Give {_LAYOUT.wording}.")
    for key, value in (("DATA_TYPE", settings.data_types), ("LABEL_TYPE", settings.label_type)):
        if not value:
            feeding.refuse(key, f"is not set. Choose from: {', '.join(DATA_TYPES)}.")
    if "Raw" in settings.data_types and "PIXEL_RANGE" not in feeding.origins:
        feeding.refuse("PIXEL_RANGE", "is not set. Give black and white, as in [0, 255] or [0, 1].")
    if len(levels := settings.pixel_range) != 2 or levels[0] >= levels[1]:
        feeding.refuse("PIXEL_RANGE", "must be two rising numbers, as in [0, 255] or [0, 1].")


def _template(inputs: Sequence[Any]) -> str:
    first = inputs[0]
    layout = _guess_layout(first.shape)
    frames = [entry for entry in inputs[:2] if entry.shape == first.shape]
    others = inputs[len(frames) :]
    sizes = dict(zip(layout, first.shape, strict=False))
    is_double = len(frames) == 2 or sizes.get("C") == 6
    layout = layout.replace("T", "N") if others and len(layout) == 4 else layout
    lines = {
        f"LAYOUT: {layout}": f"the axes of {first.name}, which is {first.shape}; T is time",
        f"DATA_TYPE: [{'DiffNormalized, Standardized' if is_double else 'Raw'}]": (
            f"from {', '.join(DATA_TYPES)}"
        ),
        "PIXEL_RANGE: [0, 255]": "black and white in Raw frames",
        "LABEL_TYPE: Raw": "DiffNormalized if the output is the pulse's derivative",
        "FS: 30": "the frame rate",
        "CROP_FACE: {LARGE_BOX_COEF: 1.5}": "or {TIGHT: True} for the bounds of the face",
    }
    if len(frames) == 2:
        lines[f"INPUTS: {[entry.name for entry in frames]}"] = "one for each DATA_TYPE"
    if not all(isinstance(sizes.get(axis), int) for axis in "HW"):
        lines["RESIZE: {W: 72, H: 72}"] = "the size of a crop"
    if not (others or isinstance(sizes.get("T"), int)):
        lines["CHUNK_LENGTH: 128"] = "the frames in a clip"
    steps = [entry.name for entry in others if _STEP_NAME.fullmatch(entry.name)]
    steps += [entry.name for entry in others if entry.shape in ([], [1])]
    if steps:
        lines[f"TIME_STEP: {steps[0]!r}"] = "the input for the seconds since the last frame"
    return "\n".join(f"{line:34}  # {comment}" for line, comment in lines.items())


def _guess_layout(shape: Sequence[object]) -> str:
    is_last = bool(shape) and shape[-1] in (3, 6)
    if len(shape) == 5:
        return "NTHWC" if is_last else "NCTHW" if shape[1] in (3, 6) else "NTCHW"
    return ("THWC" if is_last else "TCHW") if len(shape) != 3 else "HWC" if is_last else "CHW"
