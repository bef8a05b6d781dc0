"""The yardstick of `estimate`: its default, POS, the built-in model and FacePhys on hard videos.

The truth is the highest spectral peak of each 10 s of the contact sensor, by SciPy alone, or a
synthetic scene's own rate. A video's truth is the median of its windows'.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from hard_videos import N_FRAMES, dimmed, images_of, scenes, shaken, write_shaken
from scipy.signal import periodogram

import rppgkit
from rppgkit.core.errors import RecordingError
from rppgkit.core.names import natural_key
from rppgkit.core.signals.quality import BAND_HZ, WINDOW_S
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.workers import run_in_workers, worker_count
from rppgkit.unsupervised_methods.registry import METHODS

SETUPS = ("default", "POS", "builtin", "FacePhys")
CUT_S, N_CUTS = 12, 4
RIGHT_BPM, WRONG_BPM = 3, 5
Row = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    """`true_bpm` takes the start of a window, and is None for a scene with no pulse."""

    work: str
    name: str
    video: Callable[[], Any]
    true_bpm: Callable[[float], float] | None
    fps: float | None = None


def peak_bpm(times_s: np.ndarray, wave: np.ndarray, start_s: float) -> float:
    clock_s = np.arange(start_s, min(start_s + WINDOW_S, times_s[-1]), 1 / 30)
    rates_hz, power = periodogram(np.interp(clock_s, times_s, wave), 30, "hann", 1 << 13, "linear")
    in_band = (rates_hz >= BAND_HZ[0]) & (rates_hz <= BAND_HZ[1])
    return float(60 * rates_hz[in_band][power[in_band].argmax()])


def real_trials(video: Path, scratch: Path) -> Iterator[Trial]:
    """The ground truth has a sample for each frame."""
    name, contact = video.parent.name, np.loadtxt(video.with_name("ground_truth.txt"))[0]
    times_s = np.array([frame.time_s for frame in rppgkit.open_frames(video).frames()])
    fps, seed = (len(times_s) - 1) / np.ptp(times_s), int(name.removeprefix("subject"))

    def truth_from(first: int) -> Callable[[float], float]:
        return partial(peak_bpm, np.arange(len(contact) - first) / fps, contact[first:])

    def cut(first: int) -> Iterable[np.ndarray]:
        return islice(images_of(video), first, first + round(CUT_S * fps))

    def compressed() -> Path:
        write_shaken(video.parent, scratch, seed)
        return scratch / "vid.mp4"

    yield Trial("whole", name, lambda: video, truth_from(0))
    for first in np.linspace(0, len(times_s) - CUT_S * fps - 1, N_CUTS).astype(int).tolist():
        yield Trial("12 s cuts", f"{name} at {first}", partial(cut, first), truth_from(first), fps)
    start = partial(images_of, video, N_FRAMES)
    yield Trial("shaken", name, lambda: shaken(start(), seed), truth_from(0), fps)
    yield Trial("shaken, compressed again", name, compressed, truth_from(0))
    yield Trial("dimmed", name, lambda: dimmed(start(), seed), truth_from(0), fps)


def clean_trials(folder: Path, scratch: Path) -> Iterator[Trial]:
    truth = partial(peak_bpm, *np.loadtxt(folder / "label.csv", delimiter=",", skiprows=1).T)
    yield Trial("clean face", folder.name, lambda: folder / "face.mkv", truth)


def synthetic_trials(scene: FaceVideo, scratch: Path) -> Iterator[Trial]:
    def true_bpm(start_s: float) -> float:
        return float(np.ptp(scene.pulse.beats(start_s + np.array([0, WINDOW_S]))) * 60 / WINDOW_S)

    scene.write(path := scratch / "scene.mp4")
    if scene.look.pulse_depth:
        yield Trial("synthetic", scene.name, lambda: path, true_bpm)
    else:
        yield Trial("synthetic, no pulse", scene.name, lambda: path, None)


def choice_of(setup: str) -> dict[str, Any]:
    if setup == "default" or setup in METHODS:
        return {"method": None if setup == "default" else setup}
    return {"checkpoint": setup}


def measured(trial: Trial, setup: str, choice: dict[str, Any]) -> list[Row]:
    """A row for each window, which repeats the video's own figures."""
    names = {"work": trial.work, "setup": setup, "video": trial.name}
    try:
        found = rppgkit.estimate(trial.video(), fps=trial.fps, **choice)
    except RecordingError as error:
        print(f"{trial.work}, {setup}, {trial.name}: {error}")
        return [names | {"video_reliable": False, "refused": True}]
    table = found.rates.assign(**names, video_bpm=found.hr_bpm, video_reliable=found.reliable)
    table["plain_bpm"] = [peak_bpm(found.times_s, found.pulse, s) for s in table.start_s]
    table["true_bpm"] = list(map(trial.true_bpm, table.start_s)) if trial.true_bpm else np.nan
    return table.assign(refused=False).to_dict("records")


def measured_all(job: Callable[[Path], Iterator[Trial]], choices: dict[str, dict]) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        trials = job(Path(scratch))
        return [row for t in trials for pair in choices.items() for row in measured(t, *pair)]


def scores(windows: pd.DataFrame) -> pd.Series:
    videos = windows.groupby("video")
    errors_bpm = (videos.video_bpm.first() - videos.true_bpm.median()).abs()
    is_reliable, true_bpm = videos.video_reliable.first(), windows.true_bpm
    is_held = true_bpm.between(windows.hr_low_bpm, windows.hr_high_bpm)
    return pd.Series(
        {
            "videos": len(errors_bpm),
            "refused": videos.refused.first().sum(),
            "MAE": errors_bpm.mean(),
            f"within {RIGHT_BPM}": (errors_bpm <= RIGHT_BPM).sum(),
            "reliable": is_reliable.sum(),
            f"and off by {WRONG_BPM}": (is_reliable & (errors_bpm > WRONG_BPM)).sum(),
            "by window": (windows.hr_bpm - true_bpm).abs().mean(),
            "plain peak": (windows.plain_bpm - true_bpm).abs().mean(),
            "held %": 100 * is_held[true_bpm.notna()].mean(),
            "width": (windows.hr_high_bpm - windows.hr_low_bpm).median(),
            "quality": windows.quality.median(),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--ubfc", type=Path, help="a folder of UBFC-rPPG's subjects")
    add("--clean-face", type=Path, help="a folder with face.mkv and label.csv")
    add("--scenes", type=int, default=24, help="with a pulse, beside half as many without")
    add("--seed", type=int, default=1000)
    add("--setups", nargs="+", default=SETUPS, help="methods or checkpoints")
    add("--out", type=Path, help="a CSV file for every window's figures")
    given = parser.parse_args()
    videos = sorted(map(str, given.ubfc.glob("*/vid.*")), key=natural_key) if given.ubfc else []
    if given.ubfc and not videos:
        parser.error(f"{given.ubfc} has no videos such as subject1/vid.avi")
    jobs = [partial(real_trials, Path(video)) for video in videos]
    jobs += [partial(clean_trials, given.clean_face)] * bool(given.clean_face)
    for n_scenes, has_pulse in ((given.scenes, True), (given.scenes // 2, False)):
        drawn = scenes(n_scenes, given.seed + has_pulse, has_pulse) if n_scenes else ()
        jobs += [partial(synthetic_trials, scene) for scene in drawn]
    rows: list[Row] = []
    task = partial(measured_all, choices={setup: choice_of(setup) for setup in given.setups})
    for _, outcome in run_in_workers(task, jobs, worker_count(len(jobs))):
        if isinstance(outcome, RecordingError):
            raise outcome
        rows += outcome
    table = pd.DataFrame(rows)
    if given.out:
        table.to_csv(given.out, index=False)
    print("Errors and widths are in bpm.")
    summary = table.groupby(["work", "setup"]).apply(scores, include_groups=False)
    print(summary.to_string(float_format="{:.3g}".format, na_rep=""))


if __name__ == "__main__":
    main()
