"""A protocol holds every choice that a score depends on, and is saved with every result."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rppgkit.core.errors import InputError
from rppgkit.core.limits import MIN_DURATION_S
from rppgkit.core.registry import Registry
from rppgkit.core.signals.filters import band_pass, detrend, padded_band_pass
from rppgkit.core.signals.heart_rate import RATE_METHODS
from rppgkit.core.signals.quality import BAND_HZ, HOP_S, WIDE_BAND_HZ, WINDOW_S

# The shortest that holds four slow breaths.
_BREATHING_WINDOW_S = 30.0


@dataclass(frozen=True)
class Protocol:
    """A named set of choices for reading heart rates from a waveform and scoring them.

    Attributes:
        name: The name by which configs and commands refer to it.
        band_hz: The lowest and highest frequency that can be a heart rate.
        filter_order: The order of the Butterworth band-pass filter.
        detrend_smoothness: The smoothness of the trend that is removed, or 0 for no detrending.
        rate_method: How a window's heart rate is found, such as "FFT".
        window_s: The length of a window, or None to score each recording as a whole.
        snr_half_width_hz: How far from the true heart rate and its harmonic the SNR counts power as
            signal.
        respiration_band_hz: The frequency band of breathing.
        hop_s: The step between sliding windows, for which the waveform is filtered once. If it is
            None, windows follow each other, and each is detrended and filtered on its own.
        filter_band_hz: The pass band for sliding windows, if it differs from `band_hz`.
        median_of_regions: Whether the heart rate is the median of the skin regions' own rates,
            instead of the rate of their combined waveform.
        within_recordings: Whether a metric is computed within each recording, and then averaged.
        reads_as_pyvhr: Whether a method runs on each window separately, and the heart rates and the
            SNR are computed as in pyVHR's code. The next two apply only then.
        label_window_s: The length of the ground truth's windows, if it differs from `window_s`.
        clusters_regions: Whether the heart rate comes from pyVHR's clustering of the regions.
    """

    name: str
    band_hz: tuple[float, float]
    filter_order: int = 1
    detrend_smoothness: float = 100.0
    rate_method: str = "FFT"
    window_s: float | None = None
    snr_half_width_hz: float = 0.1
    respiration_band_hz: tuple[float, float] = (0.13, 0.5)
    hop_s: float | None = None
    filter_band_hz: tuple[float, float] | None = None
    median_of_regions: bool = False
    within_recordings: bool = False
    reads_as_pyvhr: bool = False
    label_window_s: float | None = None
    clusters_regions: bool = False

    @property
    def is_another_tools(self) -> bool:
        """Whether it has to give the numbers of rPPG-Toolbox or pyVHR, even where they are poor."""
        return self.name in ("toolbox", "toolbox-2023") or self.name.startswith("pyvhr")

    def adjusted(self, window_s: float | None, rate_method: str | None) -> "Protocol":
        """None keeps the protocol's own choice, and a window of 0 is the whole recording."""
        if window_s and not MIN_DURATION_S <= window_s < math.inf:
            raise InputError(
                f"A window of {window_s:g} s cannot be scored. Give at least {MIN_DURATION_S:g}, "
                "or 0 for whole recordings."
            )
        rate_method = RATE_METHODS.spelling(rate_method or self.rate_method)
        if self.hop_s and rate_method == "peak detection":
            rate_method = "beats"  # these filters let the notch through, and it is a maximum too
        window_s = self.window_s if window_s is None else window_s or None
        label_s = self.label_window_s if window_s else None
        return replace(self, window_s=window_s, rate_method=rate_method, label_window_s=label_s)

    def filtered(self, waves: np.ndarray, fs_hz: float) -> np.ndarray:
        if self.detrend_smoothness:
            waves = detrend(waves, self.detrend_smoothness)
        if not self.hop_s:
            return band_pass(waves, fs_hz, self.band_hz, self.filter_order)
        band_hz = self.filter_band_hz or self.band_hz
        return padded_band_pass(waves - waves[..., :1], fs_hz, band_hz, self.filter_order)

    def for_respiration(self) -> "Protocol":
        """The same steps in the breathing band, with the detrend and the SNR mask scaled to it."""
        slower = self.band_hz[0] / self.respiration_band_hz[0]
        is_for_hearts = self.rate_method in ("precise", "beats")
        return replace(
            self,
            band_hz=self.respiration_band_hz,
            filter_band_hz=None,
            detrend_smoothness=self.detrend_smoothness * slower**2,
            rate_method="STFT" if is_for_hearts else self.rate_method,
            snr_half_width_hz=self.snr_half_width_hz / 2,
            window_s=self.window_s and max(self.window_s, _BREATHING_WINDOW_S),
        )

    def bin_width_bpm(self, n_samples: int, fs_hz: float) -> float:
        n_fft = RATE_METHODS[self.rate_method].n_fft
        return 60 * fs_hz / n_fft(n_samples) if n_fft else math.nan

    def choices(self) -> str:
        windows = f"{self.window_s:g} s windows" if self.window_s else "whole recordings"
        hop = f" {self.hop_s:g} s apart" if self.window_s and self.hop_s else ""
        hop += f", the label's of {self.label_window_s:g} s" if self.label_window_s else ""
        return "{:g} to {:g} Hz, ".format(*self.band_hz) + f"{self.rate_method}, {windows}{hop}"

    def describe(self) -> str:
        return f"{self.name} ({self.choices()})"


PROTOCOLS: Registry[Protocol] = Registry("protocol")

# pyVHR's band and windows, cut from the wave of the whole recording. The first release's `pyvhr`.
_PYVHR = Protocol(
    "pyvhr-whole",
    band_hz=(0.65, 4.0),
    filter_order=6,
    detrend_smoothness=0,
    rate_method="Welch",
    window_s=6.0,
    hop_s=1.0,
    snr_half_width_hz=0.2,
    median_of_regions=True,
    within_recordings=True,
)

for _protocol in (
    # The band of rPPG-Toolbox's code today, and the one behind the tables of its paper.
    Protocol("toolbox", band_hz=(0.6, 3.3)),
    Protocol("toolbox-2023", band_hz=(0.75, 2.5)),
    replace(_PYVHR, name="pyvhr", reads_as_pyvhr=True),
    replace(_PYVHR, name="pyvhr-clustering", reads_as_pyvhr=True, clusters_regions=True),
    replace(_PYVHR, name="pyvhr-2020", reads_as_pyvhr=True, window_s=10.0, label_window_s=7.0),
    _PYVHR,
    Protocol(
        "benezeth", (0.7, 3.0), filter_order=2, detrend_smoothness=0, window_s=15.0, hop_s=0.5
    ),
    Protocol(
        "precise",
        band_hz=BAND_HZ,
        filter_order=2,
        filter_band_hz=WIDE_BAND_HZ,
        detrend_smoothness=0,
        rate_method="precise",
        window_s=WINDOW_S,
        hop_s=HOP_S,
    ),
):
    PROTOCOLS.add(_protocol.name, _protocol)
