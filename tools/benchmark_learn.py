"""The time that `learn` takes for ten minutes of video, from an empty cache to its report.

The videos are synthetic, 640x480 and in H.264, and have no labels. Exits with 1 if it is too slow.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmark import measure, verdicts
from benchmark_estimate import write_video

N_VIDEOS = 10
MOST_SHARE_OF_VIDEO = 0.3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the length of each video")
    duration_s = parser.parse_args().seconds

    with tempfile.TemporaryDirectory() as folder:
        videos, output = Path(folder, "videos"), Path(folder, "summary.json")
        videos.mkdir()
        # Copies cost `learn` as much as other videos would, and cost nothing to draw.
        first = write_video(videos / "0.mp4", duration_s, (640, 480))
        for number in range(1, N_VIDEOS):
            shutil.copy(first, videos / f"{number}.mp4")
        command = [sys.executable, "-m", "rppgkit", "learn", str(videos), "--json"]
        before = os.times()
        cost = measure([*command, "--out", str(Path(folder, "model"))], output)
        after, summary = os.times(), json.loads(output.read_text())

    teaching, error_bpm = summary["training"]["teaching"], summary["results"][0]["metrics"]["MAE"]
    if error_bpm["value"] > 1 or teaching["kept_clips"] < teaching["clips"]:
        raise SystemExit(
            "learn did not use all clips and find the rate, so its speed means nothing."
        )
    cpu_s = sum(after[2:4]) - sum(before[2:4])
    print(
        f"{N_VIDEOS * duration_s:.0f} s of video took {cost.seconds:.0f} s, "
        f"{summary['training']['training_s']:.0f} s of them to train, with {cpu_s:.0f} s of CPU "
        f"time and {cost.peak_mb:.0f} MB."
    )
    share = cost.seconds / (N_VIDEOS * duration_s)
    return verdicts([("learn over real time", share, MOST_SHARE_OF_VIDEO)])


if __name__ == "__main__":
    raise SystemExit(main())
