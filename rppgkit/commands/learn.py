"""Train a small network on a folder of videos, with no labels and no config."""

import argparse
import shlex

from rppgkit.commands.output import print_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "videos",
        metavar="VIDEOS",
        help="a folder of videos or a CSV manifest; ground truth is used where it exists",
    )
    add("--out", metavar="DIR", required=True, help="the folder for model.pth and its report")
    add(
        "--teacher",
        default="BLEND",
        metavar="NAME",
        help="the method or checkpoint that makes the pseudo labels (default: BLEND)",
    )
    add(
        "--hold-out",
        type=float,
        default=0.2,
        metavar="SHARE",
        help="the fraction of people to keep for testing (default: 0.2)",
    )
    add(
        "--epochs",
        type=int,
        metavar="N",
        help="the number of epochs (default: 4 to 30, and fewer for more video)",
    )
    add("--dataset", metavar="NAME", help="the name of the public dataset, if the folder holds one")
    add("--seed", type=int, default=100, metavar="N", help="the random seed (default: 100)")
    add(
        "--device",
        default="auto",
        help="the device to train on: auto (default), cpu, mps, cuda or cuda:<number>",
    )


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.learning.learner import learn

    names = ("teacher", "hold_out", "epochs", "dataset", "seed", "device")
    options = {name: getattr(arguments, name) for name in names}
    finished = learn(arguments.videos, arguments.out, **options)
    print_run(finished, arguments.json)
    if not arguments.json:
        print(
            f"Use it: rppgkit estimate VIDEO --checkpoint {shlex.quote(str(finished.checkpoint))}"
        )
    return 0
