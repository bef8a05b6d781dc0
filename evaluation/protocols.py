"""A protocol holds every choice that a score depends on, and is saved with every result."""

from dataclasses import dataclass, replace

from rppg_core.registry import Registry

# The shortest that holds four slow breaths.
_BREATHING_WINDOW_S = 30.0


@dataclass(frozen=True)
class Protocol:
    """`window_s` is None to score each recording as a whole."""

    name: str
    band_hz: tuple[float, float]
    filter_order: int = 1
    detrend_smoothness: float = 100.0
    rate_method: str = "FFT"
    window_s: float | None = None
    snr_half_width_hz: float = 0.1
    respiration_band_hz: tuple[float, float] = (0.13, 0.5)

    def for_respiration(self) -> "Protocol":
        """The same steps in the breathing band, with the detrend and the SNR mask scaled to it."""
        slower = self.band_hz[0] / self.respiration_band_hz[0]
        return replace(
            self,
            band_hz=self.respiration_band_hz,
            detrend_smoothness=self.detrend_smoothness * slower**2,
            snr_half_width_hz=self.snr_half_width_hz / 2,
            window_s=self.window_s and max(self.window_s, _BREATHING_WINDOW_S),
        )

    def describe(self) -> str:
        windows = f"{self.window_s:g} s windows" if self.window_s else "whole recordings"
        low_hz, high_hz = self.band_hz
        return f"{self.name} ({low_hz:g} to {high_hz:g} Hz, {self.rate_method}, {windows})"


PROTOCOLS: Registry[Protocol] = Registry("protocol")

# The band of rPPG-Toolbox's code today, and the one behind the tables of its paper.
PROTOCOLS.add("toolbox", Protocol("toolbox", band_hz=(0.6, 3.3)))
PROTOCOLS.add("toolbox-2023", Protocol("toolbox-2023", band_hz=(0.75, 2.5)))
