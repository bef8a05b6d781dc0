"""Train a small network on a folder of videos, with no labels and no config."""

import argparse
import shlex

from rppgkit.commands.output import print_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("videos", metavar="VIDEOS", help="a folder or a CSV manifest; any labels are used")
    add("--out", metavar="DIR", required=True, help="the folder for model.pth and its report")
    add(
        "--teacher",
        default="BLEND",
        metavar="NAME",
        help="the method or checkpoint that labels the videos (default: BLEND)",
    )
    add(
        "--hold-out",
        type=float,
        default=0.2,
        metavar="SHARE",
        help="of the people, to score on and not learn from (default: 0.2)",
    )
    add("--epochs", type=int, metavar="N", help="default: fewer, the more video there is")
    add("--dataset", metavar="NAME", help="the reader, for a public dataset")
    add("--seed", type=int, default=100, metavar="N", help="default: 100")
    add("--device", default="auto", help="auto (default), cpu, mps, cuda or cuda:<number>")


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
