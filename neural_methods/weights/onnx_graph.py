"""Another project's ONNX graph, matched to its settings: what goes in where, and what comes out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rppgkit.core.config.data import Preprocess, Resize
from rppgkit.core.errors import ModelError, offer_choices
from rppgkit.core.names import abridged
from rppgkit.neural_methods.weights.onnx_settings import Feeding, axes_of

_DTYPES = {"tensor(float)": "float32", "tensor(double)": "float64"}
_OUR_AXES = "NTHWC"


def dtype_of(entry: Any) -> str:
    return _DTYPES.get(entry.type) or entry.type.removeprefix("tensor(").removesuffix(")")


class Graph:
    """Every input that is neither frames nor the time step is `state`, and is fed by an output."""

    def __init__(self, path: Path, session: Any, feeding: Feeding) -> None:
        self.path, self.feeding, self._session = path, feeding, session
        settings, inputs, outputs = feeding.settings, session.get_inputs(), session.get_outputs()
        self._frames = self._named("INPUTS", settings.inputs, inputs) or inputs[:1]
        others = [entry for entry in inputs if entry not in self._frames]
        self._step = self._named("TIME_STEP", [settings.time_step], others)
        self.state = [entry for entry in others if entry not in self._step]
        pulse = self._named("OUTPUT", [settings.output], outputs) or outputs[:1]
        rest = [entry for entry in outputs if entry not in pulse]
        feedback = self._named("STATE_OUTPUTS", settings.state_outputs, rest) or rest
        self._outputs = [entry.name for entry in (*pulse, *(feedback if self.state else ()))]
        if self.state and len(feedback) != len(self.state):
            feeding.refuse(
                "STATE_OUTPUTS",
                "must name an output for each input of the state "
                f"({abridged([entry.name for entry in self.state])}), and there are "
                f"{len(feedback)}. If an input is not part of the state, name it under INPUTS or "
                "TIME_STEP.",
            )
        if settings.state_file and not self.state:
            feeding.refuse("STATE_FILE", "is set, and the model has no state. Leave it out.")
        self._axes = axes_of(settings.layout)
        self.preprocess = self._preprocess()
        low, high = settings.pixel_range
        is_raw_C = np.repeat([kind == "Raw" for kind in settings.data_types], 3)
        self._levels_C = np.where(is_raw_C, 255 / (high - low), 1).astype(np.float32)
        self._black_C = np.where(is_raw_C, low, 0).astype(np.float32)

    @property
    def takes_time_step(self) -> bool:
        return bool(self._step)

    def run(
        self, frames_THWC: np.ndarray, step_s: float, state: Mapping[str, np.ndarray]
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """A value for each frame, and the next state."""
        frames_THWC = frames_THWC / self._levels_C + self._black_C
        if self.feeding.settings.channel_order == "BGR":
            by_type = frames_THWC.reshape(*frames_THWC.shape[:3], -1, 3)
            frames_THWC = by_type[..., ::-1].reshape(frames_THWC.shape)
        parts = np.split(frames_THWC, len(self._frames), axis=-1)
        feed = {e.name: self._arranged(p, e) for e, p in zip(self._frames, parts, strict=True)}
        feed |= {e.name: np.full([1] * len(e.shape), step_s, dtype_of(e)) for e in self._step}
        try:
            pulse, *following = self._session.run(self._outputs, {**state, **feed})
        except Exception as error:  # its errors share no other base
            raise ModelError(
                f"{self.path}: it cannot be run as {self.feeding.path.name} says "
                f"({' '.join(str(error).split())[:300]}). Check the sizes, and the state."
            ) from error
        if pulse.size != len(frames_THWC):
            self.feeding.refuse(
                "OUTPUT",
                f"must have a value for each of {len(frames_THWC)} frames, and {self._outputs[0]} "
                f"is {list(pulse.shape)}. Name another output, or check LAYOUT.",
            )
        return pulse.ravel(), {e.name: v for e, v in zip(self.state, following, strict=True)}

    def _arranged(self, frames_THWC: np.ndarray, entry: Any) -> np.ndarray:
        absent = [axis for axis in _OUR_AXES if axis not in self._axes]
        moved = frames_THWC[None].transpose([_OUR_AXES.index(a) for a in (*absent, *self._axes)])
        moved = moved.reshape(moved.shape[len(absent) :])
        dtype = np.dtype(dtype_of(entry))
        return np.ascontiguousarray(moved if dtype.kind == "f" else np.rint(moved), dtype)

    def _named(self, key: str, names: Sequence[str], entries: Sequence[Any]) -> list[Any]:
        by_name = {entry.name: entry for entry in entries}
        for name in filter(None, names):
            if name not in by_name:
                remedy = offer_choices(name, by_name) if by_name else "Leave the key out."
                self.feeding.refuse(key, f"cannot be '{name}'. {remedy}")
        return [by_name[name] for name in names if name]

    def _preprocess(self) -> Preprocess:
        settings, refuse = self.feeding.settings, self.feeding.refuse
        first, n_types = self._frames[0], len(settings.data_types)
        shown = f"{first.name} is {first.shape}"
        if len(self._axes) != len(first.shape):
            refuse("LAYOUT", f"must have a letter for each axis, and {shown}.")
        if len(self._frames) not in (1, n_types):
            refuse("INPUTS", "must name one input, or one for each DATA_TYPE.")
        fixed = {a: n for a, n in zip(self._axes, first.shape, strict=True) if isinstance(n, int)}
        n_channels = 3 * n_types // len(self._frames)
        if (fixed.get("N", 1), fixed.get("C", n_channels)) != (1, n_channels):
            refuse(
                "LAYOUT",
                f"does not fit: {shown}, where N must be 1, and C {n_channels} for this DATA_TYPE.",
            )
        if self.state and (fixed.get("T", 1), settings.data_types) != (1, ("Raw",)):
            refuse(
                "DATA_TYPE" if fixed.get("T", 1) == 1 else "LAYOUT",
                f"does not fit: a model with a state takes one Raw frame at a time, and {shown}.",
            )
        if not self.state and "T" not in self._axes:
            refuse("LAYOUT", "needs a T. Where the batch holds the frames, write T in place of N.")

        def size(axis: str, key: str, given: int) -> int:
            if given and given != fixed.get(axis, given):
                refuse(key, f"must be {fixed[axis]}, since {shown}. Leave it out.")
            if not (given or axis in fixed):
                refuse(key, f"is not set, and the file leaves it open: {shown}.")
            return given or fixed[axis]

        width, height = settings.resize.width, settings.resize.height
        return Preprocess(
            data_types=settings.data_types,
            label_type=settings.label_type,
            do_chunk=not self.state,
            chunk_length=1 if self.state else size("T", "CHUNK_LENGTH", settings.chunk_length),
            crop_face=settings.crop_face,
            resize=Resize(
                size("W", "RESIZE.W", width),
                size("H", "RESIZE.H", height),
                settings.resize.bilinear,
            ),
        )
