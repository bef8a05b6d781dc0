"""One video's estimate as a page that needs nothing else to be read."""

from pathlib import Path

import numpy as np

from rppgkit.core.signals.variability import explanations
from rppgkit.estimation.result import Estimate
from rppgkit.evaluation.reports.packing import WaveStore, packed_json, rounded
from rppgkit.evaluation.reports.pages import render_page

_MOST_STORED_HZ = 30.0
# Samples that lie further apart than this have a gap between them.
LONGEST_STEP_S = 0.25


def render_estimate(result: Estimate) -> bytes:
    store, windows = WaveStore(), result.windows
    trace = {
        "seconds": round(result.duration_s, 2),
        "bvp": store.add(*_on_an_even_clock(result)),
        "blind": np.round(result.gaps_s, 2).tolist(),
        "beats": rounded(result.beat_times_s, 3),
        "windows": {
            "start": rounded((w.start_s for w in windows), 2),
            "length": rounded((w.end_s - w.start_s for w in windows), 2),
            "estimate": rounded((w.hr_bpm for w in windows), 1),
            "low": rounded((w.hr_low_bpm for w in windows), 1),
            "high": rounded((w.hr_high_bpm for w in windows), 1),
            "quality": rounded((w.quality for w in windows), 2),
            "reliable": [int(w.reliable) for w in windows],
        },
    }
    band_bpm = [60 * edge_hz for edge_hz in result.protocol.band_hz]
    return render_page(
        "estimate",
        title=Path(result.path).name,
        how=f"Method {result.method}, region {result.roi}. The video has {result.duration_s:.1f} s "
        f"at {result.fps:.4g} frames per second. Protocol {result.protocol.describe()}.",
        facts=_facts(result),
        is_reliable=result.reliable,
        warnings=result.warnings,
        withheld=explanations(result.withheld),
        data=packed_json({"band": band_bpm, "trace": trace}),
        waves=store.packed(),
    )


def _on_an_even_clock(result: Estimate) -> tuple[np.ndarray, float]:
    """The waveform from the video's start, with NaN in its gaps, and its sampling rate."""
    fs_hz, times_s = min(result.fps, _MOST_STORED_HZ), result.times_s
    clock_s = np.arange(round(result.duration_s * fs_hz)) / fs_hz
    pulse = np.interp(clock_s, times_s, result.pulse, left=np.nan, right=np.nan)
    for at in np.flatnonzero(np.diff(times_s) > LONGEST_STEP_S):
        pulse[(clock_s > times_s[at]) & (clock_s < times_s[at + 1])] = np.nan
    return pulse, fs_hz


def _facts(result: Estimate) -> dict[str, str]:
    low_bpm, high_bpm = np.floor(result.hr_low_bpm), np.ceil(result.hr_high_bpm)
    figures = {
        "SDNN": ("{:.0f} ms", result.sdnn_ms),
        "RMSSD": ("{:.0f} ms", result.rmssd_ms),
        "pNN50": ("{:.0f}%", result.pnn50_percent),
        "LF/HF": ("{:.2f}", result.lf_hf),
        "Breaths per minute": ("{:.1f}", result.breaths_per_minute),
    }
    return {
        "Heart rate" if result.reliable else "Best guess, not reliable": f"{result.hr_bpm:.0f} bpm",
        "90% interval": f"{low_bpm:.0f} to {high_bpm:.0f} bpm",
        "Signal quality (0 to 1)": f"{result.quality:.2f}",
        "Reliable": "yes" if result.reliable else "no",
        **{name: form.format(x) for name, (form, x) in figures.items() if x is not None},
    }
