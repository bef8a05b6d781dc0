"""The flags that `estimate` and `live` share."""

import argparse
import re
from dataclasses import fields
from typing import Any


def given_options(arguments: argparse.Namespace) -> dict[str, Any]:
    from rppgkit.estimation.options import Options

    return {entry.name: getattr(arguments, entry.name) for entry in fields(Options)}


def add_measuring_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", metavar="M", help="one from 'rppgkit list' (default: MOSAIC)")
    add("--checkpoint", metavar="FILE", help="a .pth or .onnx file, fetched weights, or 'builtin'")
    add("--device", metavar="D", help="for a network: auto (default), cpu, mps or cuda[:<number>]")
    add("--fps", type=float, help="the frame rate of images and .npy files, which store none")
    add = parser.add_argument_group("the face").add_argument
    add("--face", metavar="WHICH", help="largest (default), left, right, or N from the left")
    add("--detector", metavar="D", help="MediaPipe (default) or HC")
    add("--tracking", metavar="T", help="kalman (default) or every_frame")
    add = parser.add_argument_group("the skin").add_argument
    add(
        "--roi",
        metavar="R",
        help="a region from 'rppgkit list' (default: by method); frame needs no face",
    )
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
    add("--window", dest="window_s", type=float, metavar="SECONDS", help="in estimate, 0 is all")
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
