"""Score saved predictions again: a run's, or rPPG-Toolbox's."""

import argparse

from rppgkit.commands.output import print_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a run folder, its predictions.h5, or an _outputs.pickle")
    add("--protocol", metavar="P", help="one from 'rppgkit list' (default: the run's, or toolbox)")
    add("--window", type=float, metavar="SECONDS", help="score in windows; 0 for whole recordings")
    add("--rate-method", metavar="M", help="FFT, 'peak detection', Welch, STFT, precise or beats")
    add("--out", metavar="DIR", help="also write a run folder with the new scores")


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.runs.scoring import evaluate

    run = evaluate(
        arguments.file,
        protocol=arguments.protocol,
        window_s=arguments.window,
        rate_method=arguments.rate_method,
        out=arguments.out,
    )
    # Four decimals, to compare with the figures that the toolbox printed.
    print_run(run, arguments.json, decimals=4)
    return 0
