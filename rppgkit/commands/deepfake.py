"""Tell real faces from fakes by their pulse."""

import argparse
import sys
import textwrap
from statistics import fmean, pstdev

from rppgkit.commands.output import print_json, print_table
from rppgkit.core.errors import InputError

_FOLDER = "runs/deepfake"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("to fit a model").add_argument
    add("--real", metavar="DIR", help="a folder of real videos")
    add("--fake", metavar="DIR", help="a folder of fake videos")
    add("--out", metavar="DIR", help=f"default: {_FOLDER}")
    add = parser.add_argument_group("to use one").add_argument
    add("videos", nargs="*", metavar="VIDEO", help="a video, or a folder of them")
    add("--model", metavar="FILE", help="the model.json that fitting wrote")


def execute(arguments: argparse.Namespace) -> int:
    given = [bool(getattr(arguments, name)) for name in ("real", "fake", "videos", "model")]
    if given not in ([True, True, False, False], [False, False, True, True]):
        raise InputError(
            "Give --real DIR and --fake DIR to fit a model, or VIDEO and --model FILE to use one."
        )
    if arguments.out and arguments.model:
        raise InputError("--out is where a fitted model goes. To save verdicts, use --json.")
    return _fit(arguments) if arguments.real else _use(arguments)


def _fit(arguments: argparse.Namespace) -> int:
    from rppgkit.studies.deepfakes import fit_deepfake

    out = arguments.out or _FOLDER
    found = fit_deepfake(arguments.real, arguments.fake, out=out)
    folds, n_skipped = found.classifier.accuracies, sum(bool(row["error"]) for row in found.videos)
    n_undecided = sum(bool(row["reason"]) for row in found.videos)
    if arguments.json:
        figures = {"accuracy": fmean(folds), "accuracy_sd": pstdev(folds), "folds": len(folds)}
        counts = {"skipped": n_skipped, "undecided": n_undecided}
        print_json({**figures, **counts, "videos": found.videos})
    else:
        print(
            f"Balanced accuracy {fmean(folds):.1%} ± {pstdev(folds):.1%} over {len(folds)} folds "
            f"of {len(found.videos) - n_skipped} videos ({n_skipped} skipped).\n"
            f"That is the accuracy of the score. The verdict is 'cannot tell' for {n_undecided} of "
            "these videos.\n"
            f"{out} has model.json, videos.csv and scatter.png."
        )
    return 0


def _use(arguments: argparse.Namespace) -> int:
    from rppgkit.studies.deepfakes import score_deepfake

    videos = score_deepfake(arguments.videos, arguments.model).videos
    errors = [row["error"] for row in videos if row["error"]]
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    if arguments.json:
        print_json({"videos": videos})
    elif len(errors) < len(videos):
        rows = ([r["path"], r["verdict"], f"{r['score']:+.2f}"] for r in videos if not r["error"])
        print_table([["Video", "Looks", "Score"], *rows], n_left=2)
        for reason in dict.fromkeys(row["reason"] for row in videos if row["reason"]):
            paths = [row["path"] for row in videos if row["reason"] == reason]
            print("", *paths, textwrap.indent(textwrap.fill(reason, 98), "  "), sep="\n")
        print("\n'fake' means that no pulse is seen where one should show. It is no proof.")
    return 2 if errors else 0
