"""How often `estimate` calls noise reliable, and how it fares on hard synthetic videos."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import rppgkit
from rppgkit.core.config.synthetic import Synthetic
from rppgkit.core.signals.heartbeat import heartbeat_of
from rppgkit.core.signals.quality import WINDOW_S, least_quality
from rppgkit.dataset.synthesis.subjects import draw_subjects
from rppgkit.unsupervised_methods.pipeline import Pipeline
from rppgkit.unsupervised_methods.traces import ColourTraces

# The default, and what it was chosen over.
SETUPS = (("BLEND", "patches"), ("POS", "patches"), ("POS", "hull"), ("PulseCells", None))
FPS = 30
HARD = Synthetic(
    duration_s=30,
    size=(288,),
    face_width=(0.48,),
    variety=True,
    skin_tone=(0.35, 1.0),
    notch=(0.1, 0.5),
    variability=(0.01, 0.05),
    pulse_depth=(0.0015, 0.006),
    motion=("sitting", "sitting", "talking"),
    motion_strength=(0.1, 0.8),
    light=(0.85,),
    light_drift=(0.006,),
    noise=(1.5, 4),
    compression=(18, 27),
)


def noise_quality(method: str, duration_s: int, seed: int) -> float:
    """Of colour traces whose power is flat, or falls as 1/f or as 1/f², in turn."""
    n_frames = duration_s * FPS
    white = np.random.default_rng([seed, duration_s]).standard_normal((2 * n_frames, 1, 3))
    gains = np.arange(1, n_frames + 2)[:, None, None] ** (-(seed % 3) / 2)
    noise = np.fft.irfft(np.fft.rfft(white, axis=0) * gains, axis=0)[:n_frames]
    pulse = Pipeline(method)(ColourTraces(120 + 0.1 * noise / noise.std()), FPS).pulse
    return heartbeat_of(pulse, FPS).quality


def check_noise(n_trials: int) -> None:
    print(f"Share of {n_trials} noise traces that reach the threshold")
    for duration_s in (8, 10, 20, 60):
        least, cells = least_quality(duration_s), []
        for method in ("BLEND", "POS", "CHROM", "GREEN"):
            found = np.array([noise_quality(method, duration_s, seed) for seed in range(n_trials)])
            cells.append(f"{method} {np.mean(found >= least):.1%}")
        print(f"{duration_s:3} s, threshold {least:.2f}:", *cells, sep="   ", flush=True)


def check_scenes(seed: int, n_scenes: int) -> None:
    """Every fourth has no pulse."""
    rows: dict[tuple[str, str | None], list] = {setup: [] for setup in SETUPS}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scene.mp4")
        for number, video in enumerate(
            draw_subjects(replace(HARD, subjects=n_scenes, seed=seed), FPS)
        ):
            starts_s = np.arange(video.duration_s - WINDOW_S + 1)
            beats = video.pulse.beats(starts_s + WINDOW_S) - video.pulse.beats(starts_s)
            true_bpm = np.median(60 * beats / WINDOW_S) if number % 4 else np.nan
            look = video.look if number % 4 else replace(video.look, pulse_depth=0)
            replace(video, look=look).write(path)
            for method, roi in SETUPS:
                result = rppgkit.estimate(path, method, roi=roi)
                rows[method, roi].append((abs(result.hr_bpm - true_bpm), result.reliable))
    for (method, roi), found in rows.items():
        errors_bpm, reliable = np.array(found).T
        has_pulse, is_reliable = np.isfinite(errors_bpm), reliable > 0
        kept_bpm = errors_bpm[has_pulse & is_reliable]
        kept = f"MAE {kept_bpm.mean():.1f}, worst {kept_bpm.max():.1f}" if len(kept_bpm) else "none"
        print(
            f"{method} on {roi or 'the crop'}: MAE {np.nanmean(errors_bpm):.1f} bpm; "
            f"{len(kept_bpm)} of {has_pulse.sum()} reliable ({kept}); "
            f"{is_reliable[~has_pulse].sum()} of {(~has_pulse).sum()} without a pulse reliable"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=900, help="of noise, for each cell")
    parser.add_argument("--scenes", type=int, default=48)
    parser.add_argument("--seed", type=int, default=1000)
    arguments = parser.parse_args()
    if arguments.trials:
        check_noise(arguments.trials)
    if arguments.scenes:
        check_scenes(arguments.seed, arguments.scenes)


if __name__ == "__main__":
    main()
