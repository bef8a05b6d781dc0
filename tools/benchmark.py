"""Time and memory of an unsupervised run, as ratios to a floor that is measured in the same run.

The videos are synthetic, uncompressed and 640x480, like UBFC-rPPG's. They take about 28 MB a
second, so the default sizes need 25 GB of free disk. Exits with 1 if a target is missed.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from rppgkit.core.config.data import CropFace
from rppgkit.dataset.faces.static_boxes import track_face
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.pulse import Pulse
from rppgkit.dataset.video import open_frames
from rppgkit.dataset.workers import WORKER_ENVIRONMENT

ROOT = Path(__file__).resolve().parent.parent
MAX_FLOORS = 1.5
MAX_MEMORY_MB = 500
MAX_TENFOLD_TIME = 11
MAX_TENFOLD_MEMORY = 1.2


@dataclass(frozen=True)
class Cost:
    """`peak_mb` is of all processes together, and `largest_mb` of the largest one."""

    seconds: float
    peak_mb: float
    largest_mb: float = 0.0


def write_dataset(folder: Path, n_videos: int, duration_s: float) -> list[Path]:
    videos = []
    for number in range(1, n_videos + 1):
        pulse = Pulse(hr_bpm=50 + 15 * number)
        video = folder / f"subject{number}" / "vid.avi"
        FaceVideo(pulse, duration_s, size_wh=(640, 480), seed=number).write(
            video, ("rawvideo", "bgr24")
        )
        times_s = np.arange(round(30 * duration_s)) / 30
        rows = [pulse.wave(times_s), np.full_like(times_s, pulse.hr_bpm), times_s]
        np.savetxt(video.with_name("ground_truth.txt"), rows)
        videos.append(video)
    return videos


def measure(command: list[str], output: Path, environment: dict[str, str] | None = None) -> Cost:
    """Wall time, and the peak of the resident memory of the process and all its children."""
    peak_bytes = largest_bytes = 0
    with output.open("wb") as stdout:
        start_s = time.perf_counter()
        process = psutil.Popen(command, stdout=stdout, stderr=subprocess.PIPE, env=environment)
        while True:
            with suppress(subprocess.TimeoutExpired):
                _, errors = process.communicate(timeout=0.05)
                break
            with suppress(psutil.NoSuchProcess):
                family = (process, *process.children(recursive=True))
                sizes = [member.memory_info().rss for member in family]
                peak_bytes, largest_bytes = max(peak_bytes, sum(sizes)), max(largest_bytes, *sizes)
        seconds = time.perf_counter() - start_s
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{errors.decode()}")
    return Cost(seconds, peak_bytes / 1e6, largest_bytes / 1e6)


def run_floor(videos: list[Path], work: Path) -> Cost:
    box = track_face(open_frames(videos[0]), CropFace()).box_at(0)
    script = str(ROOT / "tools" / "benchmark_floor.py")
    command = [sys.executable, script, ",".join(map(str, box)), *map(str, videos)]
    # The floor gets the workers' allocator settings, without which it would be slower.
    return measure(command, work / "floor.txt", {**os.environ, **WORKER_ENVIRONMENT})


def run_job(data: Path, work: Path, keeps_cache: bool = False) -> Cost:
    """All seven toolbox methods with plots and the report."""
    if not keeps_cache:
        shutil.rmtree(work / "cache", ignore_errors=True)
    command = [
        *(sys.executable, str(ROOT / "main.py"), "--json", "--out", str(work / "run")),
        *("--config", str(ROOT / "configs" / "unsupervised" / "UBFC-rPPG.yaml")),
        f"UNSUPERVISED.DATA.DATA_PATH={data}",
        f"UNSUPERVISED.DATA.CACHED_PATH={work / 'cache'}",
    ]
    cost = measure(command, work / "summary.json")
    results = json.loads((work / "summary.json").read_text())["results"]
    if max(result["metrics"]["MAE"]["value"] for result in results) > 1:
        raise SystemExit("The job did not find the planted rates, so its speed means nothing.")
    return cost


def typical(name: str, costs: list[Cost]) -> Cost:
    seconds = [cost.seconds for cost in costs]
    cost = Cost(statistics.median(seconds), max(cost.peak_mb for cost in costs))
    spread = f"({min(seconds):.2f} to {max(seconds):.2f})"
    print(f"{name:24}{cost.seconds:6.2f} s {spread:18}{cost.peak_mb:5.0f} MB", flush=True)
    return cost


def verdicts(checks: list[tuple[str, float, float]]) -> int:
    """Print each figure beside the most that it may be, and return the exit status."""
    print()
    for name, value, most in checks:
        print(f"{name:24}{value:7.2f}  at most {most:<6.3g}{'met' if value <= most else 'MISSED'}")
    return int(any(value > most for _, value, most in checks))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the length of a short video")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--work", type=Path, help="where to put the temporary videos")
    arguments = parser.parse_args()
    repeats, short_s = range(arguments.repeats), arguments.seconds

    with tempfile.TemporaryDirectory(dir=arguments.work) as folder:
        work = Path(folder)
        videos = write_dataset(work / "four", 4, short_s)
        # In turns, so that a change in the machine's load falls on both.
        pairs = [(run_floor(videos, work), run_job(work / "four", work)) for _ in repeats]
        floor = typical("floor, four videos", [pair[0] for pair in pairs])
        job = typical("job, four videos", [pair[1] for pair in pairs])
        typical("job, warm cache", [run_job(work / "four", work, True) for _ in repeats])
        short = typical("job, one video", [run_job(videos[0].parent, work) for _ in repeats])
        shutil.rmtree(work / "four")
        write_dataset(work / "long", 1, 10 * short_s)
        long = typical("job, ten times as long", [run_job(work / "long", work) for _ in repeats])

    checks = [
        ("job over floor", job.seconds / floor.seconds, MAX_FLOORS),
        ("job's memory, MB", job.peak_mb, MAX_MEMORY_MB),
        ("long over short, time", long.seconds / short.seconds, MAX_TENFOLD_TIME),
        ("long over short, memory", long.peak_mb / short.peak_mb, MAX_TENFOLD_MEMORY),
    ]
    return verdicts(checks)


if __name__ == "__main__":
    raise SystemExit(main())
