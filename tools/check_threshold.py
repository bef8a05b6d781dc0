"""How often pulseless colour traces are called reliable."""

import argparse

import numpy as np

import rppgkit
from rppgkit.core.signals.quality import least_quality
from rppgkit.unsupervised_methods.pipeline import Pipeline
from rppgkit.unsupervised_methods.traces import ColourTraces

FPS = 30
METHODS = ("MOSAIC", "BLEND", "POS", "CHROM", "GREEN")


def is_noise_reliable(method: str, duration_s: int, seed: int) -> bool:
    """Of colour traces whose power is flat, or falls as 1/f or as 1/f², in turn."""
    n_frames = duration_s * FPS
    white = np.random.default_rng([seed, duration_s]).standard_normal((2 * n_frames, 1, 3))
    gains = np.arange(1, n_frames + 2)[:, None, None] ** (-(seed % 3) / 2)
    noise = np.fft.irfft(np.fft.rfft(white, axis=0) * gains, axis=0)[:n_frames]
    pulse = Pipeline(method)(ColourTraces(120 + 0.1 * noise / noise.std()), FPS).pulse
    return rppgkit.read_pulse(pulse, FPS).reliable


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=300, help="for each method and length")
    n_trials = parser.parse_args().trials
    print(f"Of {n_trials} noise traces, those that are called reliable")
    for duration_s in (8, 12, 20, 30, 60):
        counts = (
            f"{method} {sum(is_noise_reliable(method, duration_s, k) for k in range(n_trials))}"
            for method in METHODS
        )
        least = least_quality(duration_s)
        print(f"{duration_s:3} s, threshold {least:.2f}:", *counts, sep="   ", flush=True)


if __name__ == "__main__":
    main()
