"""Match each pulse of a run with its contact recording."""

import argparse

from rppgkit.commands.output import print_json, print_table

_SHOWN_RANKS = (1, 3, 5, 10)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("run", metavar="RUN", help="a run folder, or any other file that evaluate accepts")
    add(
        "--lag",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="allow a time shift of up to this long, and either sign",
    )
    add("--out", metavar="DIR", help="write the ranks and the curve here")


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.studies.reidentification import reidentify

    rankings = reidentify(arguments.run, lag_s=arguments.lag, out=arguments.out)
    if arguments.json:
        results = [
            {
                "method": r.method,
                "accuracy": r.accuracies.tolist(),
                "ranks": dict(zip(r.recordings, r.ranks.tolist(), strict=True)),
            }
            for r in rankings
        ]
        print_json({"lag_s": arguments.lag, "results": results})
        return 0
    count = min(len(ranking.recordings) for ranking in rankings)
    shown = [k for k in _SHOWN_RANKS if k < count]
    rows = [
        [r.method, str(len(r.ranks)), *(f"{r.accuracies[k - 1]:.0%}" for k in shown)]
        for r in rankings
    ]
    chance = ["By chance", str(count), *(f"{k / count:.0%}" for k in shown)]
    print_table([["Method", "Recordings", *(f"Rank {k}" for k in shown)], *rows, chance])
    print(
        "\nThis matches recordings made at the same time. It cannot recognise a person on another "
        "day."
    )
    if arguments.out:
        print(f"The curve is {arguments.out}/rank_accuracy.png")
    return 0
