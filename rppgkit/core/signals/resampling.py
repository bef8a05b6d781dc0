"""Moving samples from one clock to another. Frames, colour traces and labels all use this."""

from dataclasses import dataclass

import numpy as np

# Containers round their timestamps, some to a millisecond.
_ROUNDING_FRAMES = 0.05


def spread_repeats(times_s: np.ndarray) -> np.ndarray:
    """Make a clock that never runs backwards strictly increasing, by spacing out its ties."""
    distinct_s, first_index = np.unique(times_s, return_index=True)
    if len(distinct_s) in (1, len(times_s)):
        return times_s
    # A tie at the very end has no later time to spread towards, so one is extrapolated.
    step_s = (distinct_s[-1] - distinct_s[0]) / first_index[-1]
    end_s = distinct_s[-1] + step_s * (len(times_s) - first_index[-1])
    return np.interp(np.arange(len(times_s)), [*first_index, len(times_s)], [*distinct_s, end_s])


def mean_rate_hz(times_s: np.ndarray) -> float:
    return float((len(times_s) - 1) / (times_s[-1] - times_s[0]))


def duration_s(times_s: np.ndarray) -> float:
    """The time that the samples cover, the last one's interval included."""
    return len(times_s) / mean_rate_hz(times_s) if times_s[-1] > times_s[0] else 0.0


def is_even(times_s: np.ndarray) -> bool:
    """Whether no sample is half a step from where a steady clock would put it."""
    even_s = np.linspace(times_s[0], times_s[-1], len(times_s))
    return bool(np.abs(times_s - even_s).max() * mean_rate_hz(times_s) < 0.5)


def even_clock(start_s: float, end_s: float, fs_hz: float) -> np.ndarray:
    n_samples = int((end_s - start_s) * fs_hz + _ROUNDING_FRAMES) + 1
    return start_s + np.arange(n_samples) / fs_hz


@dataclass(frozen=True)
class Resampler:
    """Output sample m is the sum of `weights[m]` times the source samples `sources[m]`."""

    sources: np.ndarray
    weights: np.ndarray

    @classmethod
    def between(
        cls, source_s: np.ndarray, target_s: np.ndarray, usable: np.ndarray | None = None
    ) -> "Resampler":
        """Interpolate linearly between the `usable` source samples, holding the ends.

        From a faster clock, each output averages several points of its interval. Picking one
        would throw light away and fold flicker into the pulse band.
        """
        kept = np.arange(len(source_s)) if usable is None else np.flatnonzero(usable)
        step_s = 1 / mean_rate_hz(target_s)
        n_points = max(1, round(mean_rate_hz(source_s) * step_s))
        offsets_s = ((np.arange(n_points) + 0.5) / n_points - 0.5) * step_s
        position = np.interp(target_s[:, None] + offsets_s, source_s[kept], np.arange(len(kept)))
        before = position.astype(int)
        after = np.ceil(position).astype(int)
        share = position - before
        return cls(kept[np.hstack([before, after])], np.hstack([1 - share, share]) / n_points)

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, outputs: slice | np.ndarray) -> "Resampler":
        return Resampler(self.sources[outputs], self.weights[outputs])

    def copies(self, n_samples: int) -> bool:
        """Whether a source of `n_samples` comes out as it went in."""
        return len(self) == n_samples and bool(np.all(np.arange(n_samples) == self.sources.T))

    def apply(self, samples: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        """Resample `samples` along its first axis."""
        first: np.ndarray = samples[self.sources[:, 0]].astype(dtype)
        result = first
        # Adding differences keeps a constant signal exactly constant, so it is still seen as flat.
        for sources, weights in zip(self.sources.T[1:], self.weights.T[1:], strict=True):
            if weights.any():
                shape = (-1,) + (1,) * (samples.ndim - 1)
                result = result + (samples[sources] - first) * weights.astype(dtype).reshape(shape)
        return result
