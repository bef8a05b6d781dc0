"""Measure the heart rate in any video of a face."""

import argparse
import sys
import traceback
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from rppgkit.commands.measuring import add_measuring_arguments, given_options
from rppgkit.commands.output import print_json
from rppgkit.core.errors import InputError, RecordingError

if TYPE_CHECKING:
    from rppgkit.estimation.result import Estimate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("videos", nargs="+", metavar="VIDEO", help="a video file, a folder of images or a .npy")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="write the BVP, heart rates, beats, a plot and a report to this folder",
    )
    add(
        "--workers",
        type=int,
        default=0,
        metavar="N",
        help="how many videos to measure at once (default: as many as the machine has room for)",
    )
    add_measuring_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.estimation.batch import Request, measure_all
    from rppgkit.estimation.options import Options

    if arguments.workers < 0:
        raise InputError("--workers cannot be negative. Give 1 or more, or leave it out.")
    options = Options.given(**given_options(arguments))
    request = Request(arguments.method, arguments.checkpoint, arguments.fps, options)
    meter = request.meter(progress=True)
    stems = list(_distinct_stems(arguments.videos))
    if arguments.out:
        from rppgkit.estimation.files import claim_estimates, write_estimate  # loads matplotlib

        claim_estimates(arguments.out, stems)
    entries = []
    results = measure_all(arguments.videos, request, meter, arguments.workers)
    for video, stem, result in zip(arguments.videos, stems, results, strict=True):
        if isinstance(result, RecordingError):
            if arguments.debug:
                traceback.print_exception(result)
            print(f"error: {result}", file=sys.stderr)
            entries.append({"path": video, "error": str(result)})
            continue
        entries.append(result.summary())
        if not arguments.json:
            print(_describe(result), flush=True)
        for warning in result.warnings:
            print(f"warning: {video}: {warning}", file=sys.stderr)
        if arguments.out:
            written = write_estimate(result, arguments.out, stem)
            if not arguments.json:
                print(f"  wrote {', '.join(map(str, written))}")
    if arguments.json:
        print_json({"videos": entries})
    return 2 if any("error" in entry for entry in entries) else 0


def _describe(result: "Estimate") -> str:
    from rppgkit.core.signals.variability import explanations

    rate = result.describe_rate()
    lines = [
        f"{result.path}: {rate if result.reliable else f'NOT RELIABLE (best guess {rate})'}",
        f"quality {result.quality:.2f} of 1; the range is a 90% interval",
        f"{result.method} on {result.roi}, {result.duration_s:.1f} s at {result.fps:.4g} fps",
    ]
    figures = {
        "SDNN {:.0f} ms": result.sdnn_ms,
        "RMSSD {:.0f} ms": result.rmssd_ms,
        "pNN50 {:.0f}%": result.pnn50_percent,
        "LF/HF {:.2f}": result.lf_hf,
        "{:.1f} breaths a minute": result.breaths_per_minute,
    }
    known = ", ".join(text.format(value) for text, value in figures.items() if value is not None)
    return "\n  ".join(filter(None, [*lines, known, *explanations(result.withheld)]))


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
