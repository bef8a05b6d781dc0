"""What `estimate` returns."""

from dataclasses import asdict, dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from rppgkit.core.signals.variability import MEASURES
from rppgkit.evaluation.protocols import Protocol

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class WindowRate:
    """`mad_bpm` is the median distance of the patches' own rates, and NaN without patches."""

    start_s: float
    end_s: float
    hr_bpm: float
    mad_bpm: float
    quality: float
    reliable: bool


@dataclass(frozen=True)
class Estimate:
    """One video's result. `hr_bpm`, `mad_bpm` and `quality` are medians over its `windows`.

    `pulse` is in standard deviations, at `times_s`, which leave out the `gaps_s`. `intervals_ms`
    has the time since the beat before for each of `beat_times_s`, and NaN where that is in doubt.
    A figure is None where the video is too short or too noisy for it.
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

    @property
    def rates(self) -> "pd.DataFrame":
        """`windows` as a table."""
        import pandas as pd

        return pd.DataFrame(self.windows)

    @property
    def beats(self) -> int:
        """How many beats were found."""
        return len(self.beat_times_s)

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
            "quality": round(self.quality, 3),
            "reliable": self.reliable,
            "warnings": list(self.warnings),
            **{name: value and round(value, 2) for name, value in figures.items()},
            "beats": self.beats,
            "gaps_s": np.round(self.gaps_s, 2).tolist(),
            "roi": self.roi,
            "protocol": asdict(self.protocol),
        }
