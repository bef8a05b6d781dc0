"""How often colour traces of pure noise reach the quality at which `estimate` says reliable."""

import numpy as np

from rppg_core.quality import RELIABLE_QUALITY, clean_pulse, window_rates
from unsupervised_methods.registry import METHODS
from unsupervised_methods.traces import ColourTraces

FS_HZ = 30.0
TRIALS = 1000
# The exponent k of a power spectrum that falls as 1/f^k.
NOISES = {"white": 0, "pink": 1, "drifting": 2}


def noise_traces(duration_s: float, exponent: int) -> ColourTraces:
    """Each trial is a region."""
    white = np.random.default_rng(0).standard_normal((round(duration_s * FS_HZ), TRIALS, 3))
    spectrum = np.fft.rfft(white, axis=0)
    spectrum /= np.arange(1, len(spectrum) + 1)[:, None, None] ** (exponent / 2)
    return ColourTraces(120 + 0.1 * np.fft.irfft(spectrum, axis=0))


def video_quality(wave: np.ndarray) -> float:
    windows = window_rates(clean_pulse(wave, FS_HZ), FS_HZ)
    return float(np.median([window.quality for window in windows]))


def main() -> None:
    print(f"Share of {TRIALS} trials with quality {RELIABLE_QUALITY} or more (99th percentile)")
    for method in ("POS", "GREEN"):
        for duration_s in (8, 10, 20):
            cells = []
            for name, exponent in NOISES.items():
                waves = METHODS[method](noise_traces(duration_s, exponent), FS_HZ)
                qualities = np.array([video_quality(wave) for wave in waves])
                passed = np.mean(qualities >= RELIABLE_QUALITY)
                cells.append(f"{name} {passed:5.1%} ({np.percentile(qualities, 99):.2f})")
            print(f"{method:6}{duration_s:3} s", *cells, sep="   ")


if __name__ == "__main__":
    main()
