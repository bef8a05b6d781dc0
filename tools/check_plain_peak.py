"""The error of `estimate`'s waveform on UBFC-rPPG, by the highest spectral peak of each window.

Nothing follows the rate from one window to the next, so this measures the waveform alone.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.signal import periodogram

import rppgkit
from rppgkit.core.names import natural_key
from rppgkit.core.signals.quality import BAND_HZ

WINDOW_S = 10


def peak_bpm(times_s: np.ndarray, wave: np.ndarray, start_s: float) -> float:
    inside = (times_s >= start_s) & (times_s < start_s + WINDOW_S)
    fs_hz = 1 / np.median(np.diff(times_s))
    rates_hz, power = periodogram(wave[inside], fs_hz, "hann", nfft=1 << 13, detrend="linear")
    in_band = (rates_hz >= BAND_HZ[0]) & (rates_hz <= BAND_HZ[1])
    return float(60 * rates_hz[in_band][power[in_band].argmax()])


def errors_bpm(found: rppgkit.Estimate, contact: np.ndarray) -> np.ndarray:
    """Of the window that starts at each second. The ground truth has a sample for each frame."""
    frames_s = np.arange(len(contact)) / found.fps
    starts_s = range(int(min(frames_s[-1], found.times_s[-1])) - WINDOW_S + 1)
    return np.abs(
        [peak_bpm(found.times_s, found.pulse, s) - peak_bpm(frames_s, contact, s) for s in starts_s]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder of UBFC-rPPG's subjects")
    parser.add_argument("--method", help="an unsupervised method (default: estimate's)")
    parser.add_argument("--checkpoint", help="a model's file or name")
    arguments = parser.parse_args()
    model = arguments.checkpoint and rppgkit.load_model(arguments.checkpoint)
    videos = sorted(arguments.data.glob("*/vid.*"), key=lambda path: natural_key(str(path)))
    if not videos:
        parser.error(f"{arguments.data} has no videos such as subject1/vid.avi")
    print(f"{'MAE in bpm':12}{'1 s apart':>12}{'end to end':>12}{'hr_bpm':>9}")
    sliding, apart = [], []
    for video in videos:
        found = rppgkit.estimate(video, arguments.method, checkpoint=model)
        errors = errors_bpm(found, np.loadtxt(video.with_name("ground_truth.txt"))[0])
        sliding.append(errors.mean())
        apart.append(errors[::WINDOW_S].mean())
        row = f"{sliding[-1]:12.2f}{apart[-1]:12.2f}{found.hr_bpm:9.1f}"
        print(f"{video.parent.name:12}{row}", flush=True)
    print(f"{'mean':12}{np.mean(sliding):12.2f}{np.mean(apart):12.2f}")


if __name__ == "__main__":
    main()
