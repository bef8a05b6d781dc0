"""The input of every method: the colour of skin regions over time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rppgkit.core.signals.resampling import Resampler

# Colour conversion leaves a grey picture with a tint that is constant, or nearly so.
_GREY_LEVELS = 1e-3
# A region that shows no skin in more of the frames than this is left out.
_MOST_HIDDEN = 0.2


@dataclass(frozen=True)
class ColourTraces:
    """The colour of each skin region over time, which is the input of an unsupervised method.

    An array's name ends in its axes: T is time, R the regions, and C the channels red, green and
    blue, on a scale of 0 to 255.

    Attributes:
        mean_TRC: The mean colour of each region in each frame.
        mean_RCT: The same values with time as the last axis.
        moment_TRCC: The mean of each pixel's outer product with itself, which describes how a
            region's pixels spread in colour space. It is None where the pixels were not kept.
        around_TK: Traces of the room's light, the head's position and the codec's key frames. It is
            None unless the face was tracked.
    """

    mean_TRC: np.ndarray
    moment_TRCC: np.ndarray | None = None
    around_TK: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.mean_TRC)

    def __getitem__(self, frames: slice | np.ndarray) -> "ColourTraces":
        return self.mapped(lambda array: array[frames])

    def resampled(self, resampler: Resampler) -> "ColourTraces":
        return self.mapped(resampler.apply)

    def mapped(self, along_time: Callable[[np.ndarray], np.ndarray]) -> "ColourTraces":
        others = (None if a is None else along_time(a) for a in (self.moment_TRCC, self.around_TK))
        return ColourTraces(along_time(self.mean_TRC), *others)

    def without_hidden(self) -> "ColourTraces":
        """A region is NaN while it is hidden. It is bridged, or left out if that is often."""
        is_hidden_TR = np.isnan(self.mean_TRC).any(axis=-1)
        kept = is_hidden_TR.mean(axis=0) <= _MOST_HIDDEN
        means_TRC, frames = self.mean_TRC[:, kept], np.arange(len(self))
        for region, hidden in enumerate(is_hidden_TR.T[kept]):
            for channel_T in means_TRC[:, region].T if hidden.any() else ():
                channel_T[hidden] = np.interp(frames[hidden], frames[~hidden], channel_T[~hidden])
        return ColourTraces(means_TRC, self.moment_TRCC)

    @cached_property
    def skin_TC(self) -> np.ndarray:
        """The logarithm of the colour of all regions together."""
        return np.log(self.mean_TRC.mean(axis=1).clip(_GREY_LEVELS))

    @property
    def mean_RCT(self) -> np.ndarray:
        """The means with time last, as the filters want them."""
        return np.ascontiguousarray(self.mean_TRC.transpose(1, 2, 0))

    @property
    def is_frozen(self) -> bool:
        return not np.ptp(self.mean_TRC, axis=0).any()

    @property
    def is_grey(self) -> bool:
        tint = np.diff(self.mean_TRC, axis=-1)
        return bool(np.ptp(tint, axis=0).max() < _GREY_LEVELS)

    @property
    def looks_like_bgr(self) -> bool:
        """Skin of every tone reflects more red than blue."""
        red, _, blue = self.mean_TRC.mean(axis=(0, 1))
        return bool(blue > 1.02 * red)
