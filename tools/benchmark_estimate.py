"""The speed of `estimate`, against a plain loop over the same video that is timed in the same run.

The loop decodes, runs MediaPipe's face mesh on every frame, masks the hull and takes its mean. The
videos are synthetic, in H.264. Exits with 1 if a target is missed.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import av
import cv2
import numpy as np
from benchmark import measure, verdicts

import rppgkit
from rppgkit.dataset.synthesis.face_video import FaceVideo
from rppgkit.dataset.synthesis.motion import Motion
from rppgkit.dataset.synthesis.pulse import Pulse

BPM, FPS = 72, 30


def write_video(path: Path, duration_s: float, size_wh: tuple[int, int]) -> Path:
    """The picture keeps its 4:3, and a wider frame is filled with its mirror image."""
    width, height = size_wh
    video = FaceVideo(
        Pulse(BPM), duration_s, size_wh=(height * 4 // 3, height), motion=Motion("sitting")
    )
    side = (width - video.size_wh[0]) // 2
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", FPS, options={"crf": "20", "preset": "veryfast"})
        stream.width, stream.height = size_wh
        for frame in video.frames():
            image = cv2.copyMakeBorder(frame.rgb(), 0, 0, side, side, cv2.BORDER_REFLECT)
            container.mux(
                stream.encode(av.VideoFrame.from_ndarray(np.asarray(image, np.uint8), "rgb24"))
            )
        container.mux(stream.encode())
    return path


def plain_loop(path: Path) -> None:
    from mediapipe.python.solutions.face_mesh import FaceMesh

    colours = []
    with av.open(str(path)) as container, FaceMesh() as mesh:
        container.streams.video[0].thread_type = "AUTO"
        for frame in container.decode(video=0):
            image = frame.to_ndarray(format="rgb24")
            found = mesh.process(image).multi_face_landmarks[0].landmark
            points = np.array([(point.x, point.y) for point in found]) * (frame.width, frame.height)
            mask = np.zeros(image.shape[:2], np.uint8)
            cv2.fillConvexPoly(mask, cv2.convexHull(points.astype(np.int32)), (1,))
            colours.append(cv2.mean(image, mask))


def check_rate(hr_bpm: float) -> None:
    if abs(hr_bpm - BPM) > 1:
        raise SystemExit("estimate did not find the planted rate, so its speed means nothing.")


def seconds(job: Callable[[], None]) -> float:
    start_s = time.perf_counter()
    job()
    return time.perf_counter() - start_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the length of the videos")
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    duration_s, repeats = arguments.seconds, range(arguments.repeats)
    warnings.filterwarnings("ignore", "SymbolDatabase.GetPrototype")

    with tempfile.TemporaryDirectory() as folder:
        small = write_video(Path(folder, "small.mp4"), duration_s, (640, 480))
        jobs = {
            "plain loop": lambda: plain_loop(small),
            "default": lambda: check_rate(rppgkit.estimate(small).hr_bpm),
            "built-in model": lambda: check_rate(rppgkit.estimate(small, "PulseCells").hr_bpm),
            "patches": lambda: check_rate(rppgkit.estimate(small, "BLEND").hr_bpm),
            "hull": lambda: check_rate(rppgkit.estimate(small, "BLEND", roi="hull").hr_bpm),
        }
        if not find_spec("mediapipe"):
            print("The plain loop is left out: pip install --no-deps mediapipe==0.10.14")
            del jobs["plain loop"]
        # In turns, so that a change in the machine's load falls on all.
        rounds = [{name: seconds(job) for name, job in jobs.items()} for _ in repeats]
        usual_s = {name: statistics.median(times[name] for times in rounds) for name in jobs}
        large, output = (
            write_video(Path(folder, "large.mp4"), duration_s, (1920, 1080)),
            Path(folder, "out.json"),
        )
        command = [sys.executable, "-m", "rppgkit", "estimate", str(large), "--json"]
        costs = [measure(command, output) for _ in repeats]
        check_rate(json.loads(output.read_text())["videos"][0]["hr_bpm"])

    usual_s["1080p, the whole command"] = large_s = statistics.median(c.seconds for c in costs)
    for name, time_s in usual_s.items():
        print(f"{name:26}{time_s:6.2f} s {duration_s * FPS / time_s:6.0f} frames a second")
    loop_s = usual_s.get("plain loop")
    return verdicts(
        [
            *(
                [("default over plain loop", usual_s["default"] / loop_s, 1 / 1.5)]
                if loop_s
                else []
            ),
            ("built-in over default", usual_s["built-in model"] / usual_s["default"], 1.5),
            ("100 patches over hull", usual_s["patches"] / usual_s["hull"], 1.3),
            ("1080p over real time", large_s / duration_s, 1 / 3),
            ("1080p's memory, MB", max(cost.peak_mb for cost in costs), 600),
        ]
    )


if __name__ == "__main__":
    raise SystemExit(main())
