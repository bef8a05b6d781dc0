"""The `estimate` command as a whole: on one clip, on several, and on an hour of video.

The clips are synthetic H.264, unless some are named. Exits with 1 if a target is missed.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import av
from benchmark import Cost, measure, typical, verdicts
from benchmark_estimate import write_video

DECODE = """
import sys, av
with av.open(sys.argv[1]) as container:
    container.streams.video[0].thread_type = "AUTO"
    for frame in container.decode(video=0):
        frame.to_ndarray(format="rgb24")
"""


def write_looped(clip: Path, path: Path, duration_s: float) -> Path:
    """The clip's packets over and over, which takes no encoding."""
    with av.open(str(clip)) as source, av.open(str(path), "w") as container:
        stream = source.streams.video[0]
        copy = container.add_stream_from_template(stream)
        assert stream.duration and stream.time_base
        for shift in range(0, round(duration_s / stream.time_base), stream.duration):
            source.seek(0)
            for packet in source.demux(stream):
                if packet.pts is not None and packet.dts is not None:
                    packet.pts, packet.dts = packet.pts + shift, packet.dts + shift
                    packet.stream = copy
                    container.mux(packet)
    return path


def estimate(videos: list[Path], output: Path, *flags: str) -> Cost:
    command = [sys.executable, "-m", "rppgkit", "estimate", *map(str, videos), "--json", *flags]
    cost = measure(command, output)
    if any(video["gaps_s"] for video in json.loads(output.read_text())["videos"]):
        raise SystemExit("estimate lost the face for a time, so its speed means nothing.")
    return cost


def one_by_one(videos: list[Path], output: Path) -> Cost:
    costs = [estimate([video], output) for video in videos]
    return Cost(sum(cost.seconds for cost in costs), max(cost.peak_mb for cost in costs))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path, help="MP4 files of about a minute")
    parser.add_argument("--minutes", type=float, default=60, help="the length of the long video")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.json")
        clips = arguments.clips or [write_video(Path(folder, "clip.mp4"), 60, (640, 480))] * 8
        jobs = {
            "decoding one clip": lambda: measure(
                [sys.executable, "-c", DECODE, str(clips[0])], output
            ),
            "estimate, one clip": lambda: estimate(clips[:1], output),
            "all, a command each": lambda: one_by_one(clips, output),
            "all, --workers 1": lambda: estimate(clips, output, "--workers", "1"),
            "all, side by side": lambda: estimate(clips, output),
        }
        # In turns, so that a change in the machine's load falls on all.
        rounds = [[job() for job in jobs.values()] for _ in range(arguments.repeats)]
        decoding, one, _, in_turn, together = map(
            typical, jobs, map(list, zip(*rounds, strict=True))
        )
        looped = write_looped(clips[0], Path(folder, "long.mp4"), 60 * arguments.minutes)
        long = typical(f"{arguments.minutes:g} minutes", [estimate([looped], output)])

    return verdicts(
        [
            ("estimate over decoding", one.seconds / decoding.seconds, 3),
            ("side by side over turns", together.seconds / in_turn.seconds, 1 / 1.6),
            ("long video's memory, MB", long.peak_mb, 700),
        ]
    )


if __name__ == "__main__":
    raise SystemExit(main())
