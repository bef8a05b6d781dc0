"""Score saved predictions: a run's, rPPG-Toolbox's or any other tool's."""

import argparse

from rppgkit.commands.output import print_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a run folder, predictions.h5, _outputs.pickle, .csv or .npz")
    add(
        "--protocol",
        metavar="P",
        help="the evaluation protocol, from 'rppgkit list' (default: the run's own, or toolbox)",
    )
    add(
        "--window",
        type=float,
        metavar="SECONDS",
        help="the length of the windows to score; 0 scores whole recordings",
    )
    add(
        "--rate-method",
        metavar="M",
        help="how the heart rate is computed: FFT, 'peak detection', Welch, STFT, precise or beats",
    )
    add("--fps", type=float, help="the sampling rate of a .csv or .npz file that does not state it")
    add(
        "--derivative",
        action="store_true",
        help="the waveforms in the .csv or .npz file are first differences",
    )
    add("--out", metavar="DIR", help="also write a run folder with the new scores")


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.runs.scoring import evaluate

    run = evaluate(
        arguments.file,
        protocol=arguments.protocol,
        window_s=arguments.window,
        rate_method=arguments.rate_method,
        fps=arguments.fps,
        is_derivative=arguments.derivative,
        out=arguments.out,
    )
    # Four decimals, to compare with the figures that the toolbox printed.
    print_run(run, arguments.json, decimals=4)
    return 0
