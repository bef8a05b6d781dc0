"""What `estimate` returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from rppgkit.core.signals.variability import MEASURES, explanations
from rppgkit.evaluation.protocols import Protocol

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class WindowRate:
    """The true rate lies from `hr_low_bpm` to `hr_high_bpm` nine times in ten.

    `mad_bpm` is the median distance of the patches' own rates, and NaN without patches.
    """

    start_s: float
    end_s: float
    hr_bpm: float
    mad_bpm: float
    quality: float
    reliable: bool
    hr_low_bpm: float = np.nan
    hr_high_bpm: float = np.nan


@dataclass(frozen=True)
class Estimate:
    """The heart rate, waveform and beats of one recording.

    The heart rate, its interval, `mad_bpm` and `quality` are medians over the windows. A measure
    from the beats is None where the recording is too short or too noisy for it.

    Attributes:
        hr_bpm: The heart rate, in beats per minute.
        hr_low_bpm: The lower end of the heart rate's 90% interval.
        hr_high_bpm: The upper end of that interval.
        reliable: Whether the heart rate can be trusted. If not, `warnings` says why.
        quality: How clear the pulse is, from 0 to 1.
        warnings: Sentences about anything that may have affected the result.
        mad_bpm: The median absolute deviation of the skin regions' own heart rates, or None if
            there is only one region.
        pulse: The blood volume pulse (BVP) waveform, as z-scores.
        times_s: The time of each sample of `pulse`. Times within `gaps_s` are left out.
        gaps_s: The start and end of each part of the recording that could not be measured.
        windows: The heart rate, interval and quality of each window.
        rates: The same as a DataFrame.
        beats: The number of beats that were found.
        beat_times_s: The time of each beat.
        intervals_ms: The time from the previous beat to each beat, or NaN where that is uncertain.
        sdnn_ms: The standard deviation of the intervals between normal beats.
        rmssd_ms: The root mean square of the differences between successive intervals.
        pnn50_percent: The percentage of those differences that exceed 50 ms.
        lf_hf: The ratio of low-frequency to high-frequency power in the intervals.
        breaths_per_minute: The breathing rate.
        withheld: The reason for each of those five measures that is None, by its name.
        path: The video's path, or a name for data that was in memory.
        method: The name of the method or network.
        roi: The name of the skin region.
        protocol: How the heart rates were read from the waveform.
        fps: The frame rate.
        duration_s: The length of the recording.
    """

    path: str
    method: str
    roi: str
    protocol: Protocol = field(repr=False)
    fps: float
    duration_s: float
    hr_bpm: float
    mad_bpm: float | None
    quality: float
    reliable: bool
    sdnn_ms: float | None
    rmssd_ms: float | None
    pnn50_percent: float | None
    lf_hf: float | None
    breaths_per_minute: float | None
    gaps_s: tuple[tuple[float, float], ...]
    warnings: tuple[str, ...]
    times_s: np.ndarray = field(repr=False)
    pulse: np.ndarray = field(repr=False)
    windows: tuple[WindowRate, ...] = field(repr=False)
    beat_times_s: np.ndarray = field(repr=False)
    intervals_ms: np.ndarray = field(repr=False)
    hr_low_bpm: float = np.nan
    hr_high_bpm: float = np.nan
    withheld: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def rates(self) -> "pd.DataFrame":
        """`windows` as a table."""
        import pandas as pd

        return pd.DataFrame(self.windows)

    @property
    def beats(self) -> int:
        """How many beats were found."""
        return len(self.beat_times_s)

    def describe_rate(self) -> str:
        """As in "72 bpm, 70 to 74". The interval is rounded outwards."""
        low, high = np.floor(self.hr_low_bpm), np.ceil(self.hr_high_bpm)
        return f"{self.hr_bpm:.0f} bpm, {low:.0f} to {high:.0f}"

    def plot(self) -> "Figure":
        """Draw the waveform, the rates and their quality over time, in a new pyplot figure."""
        from matplotlib import pyplot

        from rppgkit.estimation.plot import SIZE_INCHES, draw_estimate

        return draw_estimate(self, pyplot.figure(figsize=SIZE_INCHES, layout="constrained"))

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        shown = self.summary() | {
            "protocol": self.protocol.describe(),
            "warnings": " ".join(self.warnings),
            "withheld": " ".join(explanations(self.withheld)),
            "mad_bpm": None,
        }
        rows = (
            f"<tr><th>{name}</th><td>{escape(str(value))}</td></tr>"
            for name, value in shown.items()
            if value not in (None, "", [])
        )
        return f"<table>{''.join(rows)}</table>"

    def summary(self) -> dict[str, Any]:
        """Return what `rppgkit estimate --json` prints for this video."""
        figures = {name: getattr(self, name) for name in ("mad_bpm", *MEASURES)}
        return {
            "path": self.path,
            "method": self.method,
            "fps": round(self.fps, 3),
            "duration_s": round(self.duration_s, 3),
            "hr_bpm": round(self.hr_bpm, 2),
            "hr_low_bpm": round(self.hr_low_bpm, 2),
            "hr_high_bpm": round(self.hr_high_bpm, 2),
            "quality": round(self.quality, 3),
            "reliable": self.reliable,
            "warnings": list(self.warnings),
            **{name: value and round(value, 2) for name, value in figures.items()},
            "withheld": dict(self.withheld),
            "beats": self.beats,
            "gaps_s": np.round(self.gaps_s, 2).tolist(),
            "roi": self.roi,
            "protocol": asdict(self.protocol),
        }
