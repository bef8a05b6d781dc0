"""Measure the heart rate in any video of a face."""

import argparse
import sys
import traceback
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from rppg_core.errors import RecordingError
from rppgkit.commands.output import print_json

if TYPE_CHECKING:
    from rppgkit.estimation import Estimate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("videos", nargs="+", metavar="VIDEO", help="a video file, a folder of images or a .npy")
    add("--method", metavar="M", help="one from 'rppgkit list' (default: POS; GREEN if grey)")
    add("--checkpoint", metavar="FILE", help="measure with a network: ours or rPPG-Toolbox's")
    add("--fps", type=float, help="the frame rate of images and .npy files, which store none")
    add("--out", type=Path, metavar="DIR", help="write the waveform, the rates and a plot here")


def execute(arguments: argparse.Namespace) -> int:
    from rppg_core.files import check_writable
    from rppgkit.estimation import check_fps, measure
    from rppgkit.estimators import choose_estimator

    check_fps(arguments.fps)
    estimator = choose_estimator(arguments.method, arguments.checkpoint)
    if arguments.out:
        check_writable(arguments.out)
    entries = []
    for video, stem in zip(arguments.videos, _distinct_stems(arguments.videos), strict=True):
        try:
            result = measure(video, estimator, arguments.fps, progress=True)
        except RecordingError as error:
            if arguments.debug:
                traceback.print_exception(error)
            print(f"error: {error}", file=sys.stderr)
            entries.append({"path": video, "error": str(error)})
            continue
        entries.append(result.summary())
        if not arguments.json:
            print(_describe(result), flush=True)
        for warning in result.warnings:
            print(f"warning: {video}: {warning}", file=sys.stderr)
        if arguments.out:
            from rppgkit.estimate_files import write_estimate

            written = write_estimate(result, arguments.out, stem)
            if not arguments.json:
                print(f"  wrote {', '.join(map(str, written))}")
    if arguments.json:
        print_json({"videos": entries})
    return 2 if any("error" in entry for entry in entries) else 0


def _describe(result: "Estimate") -> str:
    rate = f"{result.hr_bpm:.1f} bpm"
    return (
        f"{result.path}: {rate if result.reliable else f'NOT RELIABLE (best guess {rate})'}\n"
        f"  quality {result.quality:.2f} of 1, method {result.method}, "
        f"{result.duration_s:.1f} s at {result.fps:.4g} fps"
    )


def _distinct_stems(videos: list[str]) -> Iterator[str]:
    """Datasets call every file vid.avi, so equal names take their folder's, and then a number."""
    paths = [Path(video).absolute() for video in videos]
    stems = [path.stem.casefold() for path in paths]
    taken = set()
    for path in paths:
        is_shared = stems.count(path.stem.casefold()) > 1
        base = f"{path.parent.name}_{path.stem}" if is_shared else path.stem
        numbered = (base if number == 1 else f"{base}_{number}" for number in count(1))
        stem = next(name for name in numbered if name.casefold() not in taken)
        taken.add(stem.casefold())
        yield stem
