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
    """One video's result. Its rate, interval, MAD and quality are medians over its `windows`.

    `pulse` is in standard deviations, at `times_s`, which leave out the `gaps_s`. `intervals_ms`
    has the time since the beat before for each of `beat_times_s`, and NaN where that is in doubt.
    For each figure from the beats that is None, `withheld` has the reason.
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
        """The video's entry in `estimate --json`."""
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
