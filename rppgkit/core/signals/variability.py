"""What the beats say beyond their rate. Each figure is given only where they can bear it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from rppgkit.core.signals.artefacts import is_artefact
from rppgkit.core.signals.beats import Beats
from rppgkit.core.signals.breathing import SERIES_HZ, breaths_per_minute
from rppgkit.core.signals.upstrokes import is_irregular

SHORTEST_S, SHORTEST_FOR_LF_S = 30.0, 120.0
# Each figure's name in the files, and in what people read.
TITLES = {
    "sdnn_ms": "SDNN",
    "rmssd_ms": "RMSSD",
    "pnn50_percent": "pNN50",
    "lf_hf": "LF/HF",
    "breaths_per_minute": "breathing rate",
}
MEASURES = tuple(TITLES)
_LF_HZ, _HF_HZ = (0.04, 0.15), (0.15, 0.4)
# An interval counts if both its beats look like the others, and it is no artefact. Many artefacts
# raise the thresholds that find them, so it must also be near those around it.
_LEAST_LIKENESS, _MOST_DEVIATION, _NEIGHBOURS = 0.6, 0.4, 9
# The shares of beats that must look alike, and of intervals that must count.
_LEAST_ALIKE, _LEAST_NORMAL = 0.9, 0.75
# The noise is taken out of SDNN, which leaves an error of about a sixth of jitter² / SDNN.
_MOST_FOR_SDNN_MS = 30.0
# The most that noise may add to RMSSD, to pNN50, and to the HF power.
_MOST_ADDED_MS, _MOST_ADDED_PERCENT, _MOST_ADDED_SHARE = 7.0, 5.0, 0.25
_MOST_JITTER_MS = 20.0
# In cycles a beat. A heart has little power above this, unless a fast breath gives it one peak.
_FASTEST_SWING, _MOST_OF_HEIGHTS = 0.3, 2.0
_MOST_MEDIANS = 4.5  # a value above this is an outlier, or a peak

_SHORT = f"There are less than {SHORTEST_S:g} s of clear beats."
_SHORT_FOR_LF = f"There are less than {SHORTEST_FOR_LF_S:g} s of uninterrupted clear beats."
_IRREGULAR = "The rhythm is irregular, so there are no normal intervals to measure."
_SPOILT = "Too many beats are missed, premature or misshapen."
_NO_BREATH = "No single breathing rate stands out."


@dataclass(frozen=True)
class Variability:
    """For each figure that is None, `withheld` has the reason."""

    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50_percent: float | None = None
    lf_hf: float | None = None
    breaths_per_minute: float | None = None
    withheld: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def none(cls, reason: str) -> "Variability":
        return cls(withheld=dict.fromkeys(MEASURES, reason))

    def having(self, **figures: float | str) -> "Variability":
        """With each of these, where a text is the reason to withhold it."""
        reasons = {name: text for name, text in figures.items() if isinstance(text, str)}
        kept = {name: text for name, text in self.withheld.items() if name not in figures}
        values: dict = {n: None if n in reasons else float(value) for n, value in figures.items()}
        return replace(self, **values, withheld=kept | reasons)

    def with_breathing(self, rate_per_minute: float | None) -> "Variability":
        return self.having(breaths_per_minute=rate_per_minute or _NO_BREATH)


def explanations(withheld: Mapping[str, str]) -> list[str]:
    """A sentence for each reason, with the figures that it withholds."""
    lines = []
    for reason in dict.fromkeys(withheld.values()):
        *first, last = (TITLES[name] for name in withheld if withheld[name] == reason)
        figures = f"{', '.join(first)} or {last}" if first else last
        lines.append(f"No {figures}: {reason[0].lower()}{reason[1:]}")
    return lines


def is_normal(beats: Beats) -> np.ndarray:
    """Marks the intervals that no missed, false or premature beat has spoilt."""
    intervals_s = np.diff(beats.times_s)
    usual_s = scipy.ndimage.median_filter(intervals_s, _NEIGHBOURS, mode="mirror")
    is_like = beats.likeness >= _LEAST_LIKENESS
    is_near = abs(intervals_s / usual_s - 1) <= _MOST_DEVIATION
    return is_like[1:] & is_like[:-1] & is_near & ~is_artefact(intervals_s)


def variability(runs: Sequence[tuple[Beats, float]], is_contact: bool = False) -> Variability:
    """From unbroken runs of beats, each with its length in seconds.

    A contact sensor's beats are not checked for noise: their heights vary for other reasons.
    """
    runs = [run for run in runs if len(run[0].times_s) >= _NEIGHBOURS]
    # A video of 30 s has its last frame before 30 s.
    if sum(duration_s for _, duration_s in runs) + 0.5 < SHORTEST_S:
        return Variability.none(_SHORT)
    if any(is_irregular(np.diff(beats.times_s)) for beats, _ in runs):
        return Variability.none(_IRREGULAR)
    # NaN stands for a spoilt interval, and for the break after a run.
    each_ms = [np.where(is_normal(b), 1000 * np.diff(b.times_s), np.nan) for b, _ in runs]
    intervals_ms = np.concatenate([[*own_ms, np.nan] for own_ms in each_ms])
    steps_ms = np.diff(intervals_ms)
    changes_ms = steps_ms[np.isfinite(steps_ms)]
    is_alike = np.concatenate([beats.likeness for beats, _ in runs]) >= _LEAST_LIKENESS
    is_kept = np.isfinite(np.concatenate(each_ms))
    is_spoilt = is_kept.mean() < _LEAST_NORMAL or is_alike.mean() < _LEAST_ALIKE
    longest = int(np.argmax([duration_s for _, duration_s in runs]))
    (beats, duration_s), normal = runs[longest], np.isfinite(each_ms[longest])
    if min(len(changes_ms), normal.sum()) < _NEIGHBOURS or (is_spoilt and not is_contact):
        return Variability.none(_SPOILT)

    sdnn_ms, rmssd_ms = np.nanstd(intervals_ms, ddof=1), np.sqrt(np.mean(changes_ms**2))
    # An interval takes the errors of two beats. A change takes three, the middle one twice.
    jitter_ms = 0.0 if is_contact else _jitter_ms(beats, normal, steps_ms)
    true_sdnn_ms, true_rmssd_ms = (
        np.sqrt(max(seen_ms**2 - n_errors * jitter_ms**2, 1e-12))
        for seen_ms, n_errors in ((sdnn_ms, 2), (rmssd_ms, 6))
    )
    added_percent = _expected_pnn50(rmssd_ms) - _expected_pnn50(true_rmssd_ms)
    noisy = f"Noise moves each beat by about {jitter_ms:.0f} ms, which would distort it."
    ends_s, mean_s = beats.times_s[1:][normal], np.nanmean(intervals_ms) / 1000
    rhythm_ms = _series(ends_s, each_ms[longest][normal])
    found = Variability().having(
        sdnn_ms=true_sdnn_ms if jitter_ms**2 <= _MOST_FOR_SDNN_MS * true_sdnn_ms else noisy,
        rmssd_ms=rmssd_ms if rmssd_ms - true_rmssd_ms <= _MOST_ADDED_MS else noisy,
        pnn50_percent=100 * np.mean(abs(changes_ms) > 50)
        if added_percent <= _MOST_ADDED_PERCENT
        else noisy,
        lf_hf=_SHORT_FOR_LF
        if duration_s + 0.5 < SHORTEST_FOR_LF_S
        else _lf_hf(rhythm_ms, jitter_ms, mean_s) or noisy,
    )
    if jitter_ms > _MOST_JITTER_MS:
        return found.having(breaths_per_minute=noisy)
    series = [rhythm_ms, _series(ends_s, beats.heights[1:][normal])]
    return found.with_breathing(breaths_per_minute(series, top_hz=0.5 / mean_s))


def _jitter_ms(beats: Beats, normal: np.ndarray, changes_ms: np.ndarray) -> float:
    """How far noise moves a beat. One that comes late makes the intervals swing to and fro.

    A heart may do so too. But noise also scatters the beats' heights, which sets a limit.
    """
    cycles = np.fft.rfftfreq(len(changes_ms))
    is_fast = cycles >= _FASTEST_SWING
    power = abs(np.fft.rfft(np.nan_to_num(changes_ms))[is_fast]) ** 2
    power /= np.isfinite(changes_ms).sum() * (2 * np.sin(np.pi * cycles[is_fast])) ** 4
    by_times_ms = np.sqrt(power.clip(max=_MOST_MEDIANS * np.median(power)).mean())
    swings = scipy.signal.detrend(beats.heights[1:][normal])
    # One odd beat, as where a method fades in or out, would raise the whole spectrum.
    most = _MOST_MEDIANS * np.median(abs(swings))
    power = abs(np.fft.rfft(swings.clip(-most, most))) ** 2
    by_heights_ms = 1000 * beats.slip_s * np.sqrt(np.median(power) / np.log(2) / normal.sum())
    return float(min(by_times_ms, _MOST_OF_HEIGHTS * by_heights_ms))


def _expected_pnn50(rmssd_ms: float) -> float:
    return float(200 * scipy.special.ndtr(-50 / max(rmssd_ms, 1e-6)))


def _series(times_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    clock_s = np.arange(times_s[0], times_s[-1], 1 / SERIES_HZ)
    return scipy.signal.detrend(scipy.interpolate.CubicSpline(times_s, values)(clock_s))


def _lf_hf(rhythm_ms: np.ndarray, jitter_ms: float, interval_s: float) -> float | None:
    """None where the HF power may be the noise's."""
    length = min(len(rhythm_ms), round(64 * SERIES_HZ))
    rates_hz, power = scipy.signal.welch(rhythm_ms, SERIES_HZ, nperseg=length, nfft=4 * length)
    is_low, is_high = ((rates_hz >= a) & (rates_hz < b) for a, b in (_LF_HZ, _HF_HZ))
    noise = 8 * interval_s * (jitter_ms * np.sin(np.pi * rates_hz * interval_s)) ** 2
    if noise[is_high].sum() >= _MOST_ADDED_SHARE * power[is_high].sum():
        return None
    return float(power[is_low].sum() / power[is_high].sum())
