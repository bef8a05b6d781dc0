"""Measure head pose and facial movement, and compare datasets by them."""

import argparse
import json
import sys

from rppgkit.commands.output import print_json, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sources",
        nargs="+",
        metavar="SOURCE",
        help="a config, a video, an OpenFace CSV, or a folder",
    )
    add(
        "--out",
        default="runs/motion",
        metavar="DIR",
        help="the output folder (default: runs/motion)",
    )


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.evaluation.plots.motion import TITLES
    from rppgkit.inspection.head_motion import motion

    table = motion(arguments.sources, out=arguments.out)
    errors, measured = table.error.dropna(), table[table.error.isna()]
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    if arguments.json:
        print_json({"recordings": json.loads(table.to_json(orient="records"))})
    elif len(measured):
        known = [name for name in TITLES if measured[name].notna().any()]
        rows = [
            [
                name,
                str(len(own)),
                *(f"{own[m].dropna().median():.2f}" if own[m].count() else "n/a" for m in known),
            ]
            for name, own in measured.groupby("dataset", sort=False)
        ]
        print_table([["Dataset", "Recordings", *(TITLES[name] for name in known)], *rows])
        print(f"\nThese are medians. {arguments.out} has motion.png, motion.csv and the poses.")
    return 2 if len(errors) else 0
