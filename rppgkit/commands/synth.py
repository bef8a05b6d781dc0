"""Write synthetic videos with a known pulse, or add motion to real ones."""

import argparse

from rppgkit.commands.output import print_json

_OWN = ("fps", "like", "rates", "attention", "augment", "workers")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from rppgkit.core.config.settings import settings_of, to_tree
    from rppgkit.core.config.synthetic import Synthetic

    add = parser.add_argument
    add("--out", required=True, metavar="DIR", help="the dataset's folder")
    add("--fps", type=float, default=30.0, help="the frame rate (default: 30)")
    add(
        "--like",
        metavar="CONFIG",
        help="take the faces and heart rates from this config's training subjects",
    )
    add(
        "--rates",
        choices=["uniform", "kde"],
        help="the distribution of heart rates (default: kde with --like, and otherwise uniform)",
    )
    add(
        "--attention",
        metavar="FILE",
        help="place the pulse by the attention map of this DeepPhys or TS-CAN checkpoint",
    )
    add(
        "--augment",
        metavar="DATA",
        help="add head motion to copies of real videos: a video, folder, manifest or config",
    )
    add(
        "--workers",
        type=int,
        default=0,
        metavar="N",
        help="the number of worker processes (default: as many as the machine has room for)",
    )
    group = parser.add_argument_group(
        "the videos", "If you give a range LOW,HIGH, each subject gets a random value within it."
    )
    defaults = to_tree(Synthetic(), whole=True)
    for entry in settings_of(Synthetic):
        flag, default = f"--{entry.attribute.replace('_', '-')}", defaults[entry.key]
        usual = ",".join(map(str, default)) if isinstance(default, list) else default
        choices = f" One of: {', '.join(entry.choices)}." if entry.choices else ""
        if entry.kind is bool:
            group.add_argument(flag, action="store_true", default=None, help=entry.about)
        else:
            group.add_argument(
                flag, metavar="X", help=entry.about + choices + f" ({usual})" * bool(usual)
            )


def execute(arguments: argparse.Namespace) -> int:
    from dataclasses import fields

    from rppgkit.core.config.synthetic import Synthetic
    from rppgkit.core.names import counted
    from rppgkit.experiment.synthetic_data import synth

    names = (*_OWN, *(entry.name for entry in fields(Synthetic)))
    written = synth(arguments.out, **{name: getattr(arguments, name) for name in names})
    if arguments.json:
        paths = {"manifest": str(written.manifest), "config": str(written.config)}
        print_json({"recordings": written.recordings, **paths})
    else:
        print(f"Wrote {counted(written.recordings, 'video')}, listed in {written.manifest}. Try:")
        print(f"  rppgkit --config {written.config}")
    return 0
