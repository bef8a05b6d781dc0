"""A protocol holds every choice that a score depends on, and is saved with every result."""

from dataclasses import dataclass

from rppg_core.registry import Registry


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

    def describe(self) -> str:
        windows = f"{self.window_s:g} s windows" if self.window_s else "whole recordings"
        low_hz, high_hz = self.band_hz
        return f"{self.name} ({low_hz:g} to {high_hz:g} Hz, {self.rate_method}, {windows})"


PROTOCOLS: Registry[Protocol] = Registry("protocol")

# The band of rPPG-Toolbox's code today, and the one behind the tables of its paper.
PROTOCOLS.add("toolbox", Protocol("toolbox", band_hz=(0.6, 3.3)))
PROTOCOLS.add("toolbox-2023", Protocol("toolbox-2023", band_hz=(0.75, 2.5)))
