"""Train a network on synthetic video, and compare it with the unsupervised methods."""

import argparse
from importlib.resources import files
from pathlib import Path

from rppgkit.commands.output import print_run

_SAMPLE_BPM = 72.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("runs/demo"),
        metavar="DIR",
        help="the output folder (default: runs/demo)",
    )


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.core.files.writing import write_files
    from rppgkit.dataset.synthesis.face_video import FaceVideo
    from rppgkit.dataset.synthesis.pulse import Pulse
    from rppgkit.experiment.runner import run

    folder = arguments.out
    config, sample = folder / "demo.yaml", folder / "sample.avi"
    write_files({config: files("rppgkit.commands").joinpath("demo.yaml").read_bytes()})
    caches = {f"{section}.DATA.CACHED_PATH": folder / "cache" for section in ("TRAIN", "TEST")}
    finished = run(config, caches, out=folder)
    FaceVideo(Pulse(_SAMPLE_BPM), duration_s=12).write(sample)
    print_run(finished, arguments.json)
    if not arguments.json:
        print("\nThese scores are from synthetic video, which is far easier than real faces.")
        print("A lamp flickers in it, and some methods mistake that for the pulse.")
        print(f"{sample} has a pulse of {_SAMPLE_BPM:g} bpm. Try:")
        print(f"  rppgkit estimate {sample}")
        print(f"  rppgkit estimate {sample} --checkpoint {finished.checkpoint}")
    return 0
