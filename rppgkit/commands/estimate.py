"""Measure the heart rate in any video of a face."""

import argparse
import re
import sys
import traceback
from collections.abc import Iterator
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from rppg_core.errors import RecordingError
from rppgkit.commands.output import print_json

if TYPE_CHECKING:
    from rppgkit.estimate_result import Estimate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("videos", nargs="+", metavar="VIDEO", help="a video file, a folder of images or a .npy")
    add("--method", metavar="M", help="one from 'rppgkit list' (default: BLEND)")
    add("--checkpoint", metavar="FILE", help="measure with a network: ours or rPPG-Toolbox's")
    add("--fps", type=float, help="the frame rate of images and .npy files, which store none")
    add("--out", type=Path, metavar="DIR", help="write waveform, rates, beats and a plot here")
    add = parser.add_argument_group("the face").add_argument
    add("--face", metavar="WHICH", help="largest (default), left, right, or N from the left")
    add("--detector", metavar="D", help="MediaPipe (default) or HC")
    add("--tracking", metavar="T", help="kalman (default) or every_frame")
    add = parser.add_argument_group("the skin").add_argument
    add("--roi", metavar="R", help="a region from 'rppgkit list' (default: patches)")
    add("--colour", "--color", metavar="C", help="mean (default) or median")
    add("--landmarks", type=_whole_numbers, metavar="I,J", help="the points of the mesh to patch")
    add("--patch-size", type=_sides, metavar="W[xH]", help="in face widths (default: 0.16)")
    add("--parser", metavar="FILE", help="your ONNX face parser, for --roi parsing")
    add("--skin-classes", type=_whole_numbers, metavar="I,J", help="the parser's (default: 1)")
    add = parser.add_argument_group("the signal").add_argument
    for side, word in (("pre", "before"), ("post", "after")):
        add(
            f"--{side}-filter",
            dest=f"{side}_filters",
            action="append",
            metavar="F",
            help=f"run {word} the method, as in 'butterworth order=4'; may be repeated",
        )
    add("--protocol", metavar="P", help="how rates are read (default: precise)")
    add("--window", dest="window_s", type=float, metavar="SECONDS", help="0 for the whole video")
    add("--rate-method", metavar="M", help="FFT, Welch, STFT, precise or beats")


def _whole_numbers(text: str) -> list[int]:
    if not re.fullmatch(r"\d+([, ]+\d+)*", text.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of whole numbers, as in 10,151")
    return [int(word) for word in re.findall(r"\d+", text)]


def _sides(text: str) -> list[float]:
    try:
        return [float(side) for side in text.lower().split("x")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is no size, as in 0.2 or 0.3x0.1") from None


def execute(arguments: argparse.Namespace) -> int:
    from rppg_core.files import check_writable
    from rppgkit.estimate_options import Options
    from rppgkit.estimation import Meter

    options = Options.given(**{f.name: getattr(arguments, f.name) for f in fields(Options)})
    meter = Meter(arguments.method, arguments.checkpoint, arguments.fps, True, options)
    if arguments.out:
        check_writable(arguments.out)
    entries = []
    for video, stem in zip(arguments.videos, _distinct_stems(arguments.videos), strict=True):
        try:
            result = meter.measure(video)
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
    spread = "" if result.mad_bpm is None else f", patches within {result.mad_bpm:.1f} bpm (MAD)"
    lines = [
        f"{result.path}: {rate if result.reliable else f'NOT RELIABLE (best guess {rate})'}",
        f"quality {result.quality:.2f} of 1{spread}",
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
    return "\n  ".join(filter(None, [*lines, known]))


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
