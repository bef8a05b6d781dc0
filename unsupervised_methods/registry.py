"""The list of methods, and the checks that all of them share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rppg_core.errors import RecordingError
from rppg_core.registry import Registry
from unsupervised_methods.traces import ColourTraces

PulseFunction = Callable[[ColourTraces, float], np.ndarray]


def refuse_frozen(traces: ColourTraces) -> None:
    if traces.is_frozen:
        raise RecordingError(
            "the picture never changes, so it holds no pulse. Use a video, not a still."
        )


@dataclass(frozen=True)
class Method:
    name: str
    function: PulseFunction
    needs_colour: bool

    def __call__(self, traces: ColourTraces, fs_hz: float) -> np.ndarray:
        """The pulse of each region, (regions, time). It may end before the traces do."""
        refuse_frozen(traces)
        if self.needs_colour and traces.is_grey:
            raise RecordingError(
                f"{self.name} needs colour, and the video is grey. Use the method GREEN."
            )
        try:
            return self.function(traces, fs_hz)
        except np.linalg.LinAlgError as error:
            raise RecordingError(
                f"{self.name} cannot separate the colour channels, which do not vary "
                "independently. Use another method."
            ) from error


_FILES = ("green", "ica", "chrom", "pos", "lgi", "pbv", "omit", "pca", "ssr")
METHODS: Registry[Method] = Registry("method", tuple(f"unsupervised_methods.{f}" for f in _FILES))


def method(name: str, *, needs_colour: bool = True) -> Callable[[PulseFunction], PulseFunction]:
    """Register a function from traces and their sampling rate to a (regions, time) pulse."""

    def register(function: PulseFunction) -> PulseFunction:
        METHODS.add(name, Method(name, function, needs_colour))
        return function

    return register
