"""Test which methods differ, across runs or a sweep."""

import argparse

from rppgkit.commands.output import print_comparison, print_json
from rppgkit.core.errors import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "runs",
        nargs="+",
        metavar="RUN",
        help="the folder of a run or of a sweep, or an .h5 table of pyVHR",
    )
    add(
        "--metric",
        default="MAE",
        metavar="M",
        help="the metric to compare by, from 'rppgkit list' (default: MAE)",
    )
    add(
        "--pair-by",
        default="recording",
        metavar="UNIT",
        help="the unit of the paired tests: recording (default), subject or dataset",
    )
    add(
        "--by",
        action="append",
        default=[],
        metavar="CONDITION",
        help="break the scores down by this recording condition (default: all conditions)",
    )
    add("--alpha", type=float, default=0.05, help="the significance level (default: 0.05)")
    add("--protocol", metavar="P", help="first score all runs again under this protocol")
    add(
        "--out",
        default="runs/comparison",
        metavar="DIR",
        help="the output folder (default: runs/comparison)",
    )


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.runs.comparison import compare

    names = ("metric", "pair_by", "by", "alpha", "protocol", "out")
    comparison = compare(arguments.runs, **{name: getattr(arguments, name) for name in names})
    for problem in comparison.problems:
        log.warning("%s", problem)
    if arguments.json:
        print_json(comparison.summary())
    else:
        print_comparison(comparison)
    return 0
