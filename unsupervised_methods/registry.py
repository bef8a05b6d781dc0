"""The list of methods, and the checks that all of them share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rppgkit.core.errors import InputError, RecordingError
from rppgkit.core.registry import Registry
from rppgkit.unsupervised_methods.traces import ColourTraces

PulseFunction = Callable[[ColourTraces, float], np.ndarray]

_MOST_LOST_S = 2.0


def refuse_frozen(traces: ColourTraces) -> None:
    if traces.is_frozen:
        raise RecordingError(
            "the picture never changes, so it holds no pulse. Use a video, not a still."
        )


@dataclass(frozen=True)
class Method:
    """With `pools_regions`, the method has weighed the regions, and their sum is the pulse.

    `sign` is 1 if the pulse rises with the blood's volume, as a contact sensor's does, and -1 if it
    falls. It is 0 if that varies between regions or recordings: the skin's colour then tells.
    """

    name: str
    function: PulseFunction
    needs_colour: bool
    pools_regions: bool = False
    sign: int = 1

    def __call__(self, traces: ColourTraces, fs_hz: float) -> np.ndarray:
        """The pulse of each region, (regions, time). It may end before the traces do."""
        refuse_frozen(traces)
        if self.needs_colour and traces.is_grey:
            raise RecordingError(
                f"{self.name} needs colour, and the video is grey. Give colour video, or "
                "where there is a choice, use the method GREEN."
            )
        try:
            pulses_RT = np.asarray(self.function(traces, fs_hz), float)
        except np.linalg.LinAlgError as error:
            raise RecordingError(
                f"{self.name} cannot separate the colour channels, which do not vary "
                "independently. Use another method."
            ) from error
        n_frames, n_regions, _ = traces.mean_TRC.shape
        pulses_RT = np.atleast_2d(pulses_RT)
        is_whole = 0 <= n_frames - pulses_RT.shape[-1] <= _MOST_LOST_S * fs_hz
        if not (is_whole and pulses_RT.shape[:-1] in ((1,), (n_regions,))):
            raise InputError(
                f"The method {self.name} gives an array of the shape {pulses_RT.shape}. Let it "
                f"give (regions, time), which here is {(n_regions, n_frames)}."
            )
        return pulses_RT


_FILES = ("green", "ica", "chrom", "pos", "lgi", "pbv", "omit", "pca", "ssr", "blend", "mosaic")
METHODS: Registry[Method] = Registry(
    "method", tuple(f"rppgkit.unsupervised_methods.{f}" for f in _FILES)
)


def method(
    name: str, *, needs_colour: bool = True, pools_regions: bool = False, sign: int = 1
) -> Callable[[PulseFunction], PulseFunction]:
    """Register a function from traces and their sampling rate to a (regions, time) pulse."""

    def register(function: PulseFunction) -> PulseFunction:
        METHODS.add(name, Method(name, function, needs_colour, pools_regions, sign))
        return function

    return register
