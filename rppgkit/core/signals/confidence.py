"""The 90% interval of a window's rate. docs/explanation/quality.md has its tests."""

import numpy as np

from rppgkit.core.signals.heartbeat import MEASURED_BPM, Heartbeat
from rppgkit.core.signals.quality import BAND_HZ, WINDOW_S

# Noise moves a 10 s window's peak by so much where it is as strong as the pulse.
_NOISE_BPM = 2.0
# Where the rate wanders, a peak is broad or split, and noise moves it by a share of that.
_WANDER_SHARE, _WANDER_REACH = 0.7, 2
# Without any noise, a peak differs by so much from the mean rate of a heart's uneven beats.
_LEAST_BPM = 0.8


def interval_bpm(
    heartbeat: Heartbeat, rate_bpm: float, start_s: float, end_s: float
) -> tuple[float, float]:
    """As far as noise may have moved the peak, and as far as another peak may be the pulse."""
    rhythm = heartbeat.rhythm
    within = rhythm.windows_within(start_s, end_s)
    own_bpm = heartbeat.rate_of(start_s, end_s)
    quality = np.clip(heartbeat.quality_of(own_bpm, start_s, end_s), 0.1, 1)
    shortness = max(1, WINDOW_S / min(end_s - start_s, rhythm.duration_s))
    near = slice(max(within[0] - _WANDER_REACH, 0), within[-1] + _WANDER_REACH + 1)
    reach_bpm = np.linalg.norm(
        [
            _NOISE_BPM * shortness * np.sqrt(1 / quality - 1),
            _WANDER_SHARE * np.ptp(heartbeat.rates_bpm[near]),
            _LEAST_BPM,
        ]
    )
    ends_bpm = [rate_bpm - reach_bpm, rate_bpm + reach_bpm, own_bpm]
    if heartbeat.is_counted[within].mean() <= 0.5:
        ends_bpm += list(np.median(rhythm.rivals_bpm_W2[within], axis=0))
    return spanning(rate_bpm, *np.clip(ends_bpm, *MEASURED_BPM))


def spanning(*rates_bpm: float) -> tuple[float, float]:
    return float(min(rates_bpm)), float(max(rates_bpm))


def unknown_bpm(rate_bpm: float) -> tuple[float, float]:
    """For a rhythm that may not be the heart's at all."""
    return spanning(rate_bpm, 60 * BAND_HZ[0], 60 * BAND_HZ[1])
