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
    add(
        "--method",
        metavar="M",
        help="the unsupervised method, from 'rppgkit list' (default: MOSAIC)",
    )
    add(
        "--checkpoint",
        metavar="FILE",
        help="use a trained network: a .pth or .onnx file, fetched weights, or 'builtin'",
    )
    add(
        "--device",
        metavar="D",
        help="the device for a network: auto (default), cpu, mps or cuda[:<number>]",
    )
    add("--fps", type=float, help="the frame rate of images and .npy files, which store none")
    add = parser.add_argument_group("the face").add_argument
    add(
        "--face",
        metavar="WHICH",
        help="the face to measure: largest (default), left, right, or its number from the left",
    )
    add("--detector", metavar="D", help="the face detector: MediaPipe (default) or HC")
    add("--tracking", metavar="T", help="how the face is tracked: kalman (default) or every_frame")
    add = parser.add_argument_group("the skin").add_argument
    add(
        "--roi",
        metavar="R",
        help="the region of interest, from 'rppgkit list' (default: depends on the method); "
        "'frame' works without a face",
    )
    add(
        "--colour",
        "--color",
        metavar="C",
        help="how the region's pixels are combined: mean (default) or median",
    )
    add(
        "--landmarks",
        type=_whole_numbers,
        metavar="I,J",
        help="the face mesh landmarks on which patches are centred",
    )
    add(
        "--patch-size",
        type=_sides,
        metavar="W[xH]",
        help="the size of a patch, in face widths (default: 0.16)",
    )
    add("--parser", metavar="FILE", help="your ONNX face parser, for --roi parsing")
    add(
        "--skin-classes",
        type=_whole_numbers,
        metavar="I,J",
        help="the face parser's classes that count as skin (default: 1)",
    )
    add = parser.add_argument_group("the signal").add_argument
    for side, word in (("pre", "before"), ("post", "after")):
        add(
            f"--{side}-filter",
            dest=f"{side}_filters",
            action="append",
            metavar="F",
            help=f"a filter to apply {word} the method, as in 'butterworth order=4'; may be "
            "repeated",
        )
    add(
        "--protocol",
        metavar="P",
        help="the protocol that turns the BVP into heart rates (default: precise)",
    )
    add(
        "--window",
        dest="window_s",
        type=float,
        metavar="SECONDS",
        help="the length of each window; in estimate, 0 uses the whole video",
    )
    add(
        "--rate-method",
        metavar="M",
        help="how the heart rate is computed: FFT, Welch, STFT, precise or beats",
    )


def _whole_numbers(text: str) -> list[int]:
    if not re.fullmatch(r"\d+([, ]+\d+)*", text.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of whole numbers, as in 10,151")
    return [int(word) for word in re.findall(r"\d+", text)]


def _sides(text: str) -> list[float]:
    try:
        return [float(side) for side in text.lower().split("x")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not a size. Write it as in 0.2 or 0.3x0.1"
        ) from None
