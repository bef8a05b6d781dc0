"""Running a model that takes one frame at a time, and carries a state from each to the next."""

from collections.abc import Callable, Iterable

import numpy as np

from rppgkit.dataset.preprocessing.clips import AlignedCrops
from rppgkit.dataset.preprocessing.defects import LONGEST_BRIDGE_S
from rppgkit.neural_methods.weights.foreign_models import StatefulModel

_BLOCK_FRAMES = 64


class FrameRun:
    """One pass of a model over one person. After a gap it starts afresh: it may be another's."""

    def __init__(self, model: StatefulModel) -> None:
        self._model, self._state = model, model.first_state
        self._usual_step_s = 1 / model.description.fs_hz
        self._latest_s, self._output = -np.inf, 0.0

    def reset(self, before_s: float) -> None:
        """Start afresh, as if a frame had come at `before_s`."""
        self._state, self._latest_s = self._model.first_state, before_s

    def step(self, crop_HWC: np.ndarray, time_s: float) -> float:
        """The model's output for this crop, whose values run from 0 to 255."""
        usual_s = self._usual_step_s
        if time_s - self._latest_s > LONGEST_BRIDGE_S:
            self.reset(time_s - usual_s)
        if self._model.graph.takes_time_step:
            self._advance(crop_HWC, time_s - self._latest_s)
        else:  # it knows only its own frame rate, so frames are dropped or repeated
            while time_s - self._latest_s > usual_s / 2:
                self._advance(crop_HWC, usual_s)
        return self._output

    def _advance(self, crop_HWC: np.ndarray, step_s: float) -> None:
        output, self._state = self._model.graph.run(crop_HWC[None], step_s, self._state)
        self._latest_s, self._output = self._latest_s + step_s, float(output[0])


def predict_frames(
    model: StatefulModel, crops: AlignedCrops, watch: Callable[[range], Iterable[int]] = iter
) -> np.ndarray:
    """The model sees the camera's own frames at their own times, and its output is resampled."""
    if len(crops.crops.shape) == 1:  # a stream keeps each frame's output in place of its crop
        return crops.read(0, len(crops)).astype(np.float64)
    used, outputs = np.unique(crops.resampler.sources), np.zeros(crops.crops.shape[0])
    times_s, run = crops.times_s, FrameRun(model)
    assert times_s is not None
    # The first seconds are played backwards, so that the state has settled at the first frame.
    start_s, warm_up_s = times_s[used[0]], model.graph.feeding.settings.warm_up_s
    for index in used[times_s[used] <= start_s + warm_up_s][:0:-1]:
        run.step(crops.crops.read(index, index + 1)[0], 2 * start_s - times_s[index])
    for start in watch(range(used[0], used[-1] + 1, _BLOCK_FRAMES)):
        block = crops.crops.read(start, min(start + _BLOCK_FRAMES, len(outputs)))
        for index in used[slice(*np.searchsorted(used, [start, start + _BLOCK_FRAMES]))]:
            outputs[index] = run.step(block[index - start], times_s[index])
    return crops.resampler.apply(outputs)
