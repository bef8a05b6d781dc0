"""Show the methods, networks, datasets, detectors, metrics and protocols."""

import argparse

from rppgkit.commands.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command takes none of its own."""


def execute(arguments: argparse.Namespace) -> int:
    from dataset.faces import DETECTORS
    from dataset.readers import READERS
    from evaluation.metrics import METRICS
    from evaluation.protocols import PROTOCOLS
    from neural_methods.registry import NETWORKS
    from unsupervised_methods.registry import METHODS

    kinds: dict[str, dict] = {
        "methods": {name: METHODS[name].function.__doc__ for name in METHODS},
        "networks": {name: NETWORKS[name].network.__doc__ for name in NETWORKS},
        "datasets": {name: READERS[name].__doc__ for name in READERS},
        "detectors": {name: DETECTORS[name].__doc__ for name in DETECTORS},
        "metrics": {name: METRICS[name].compute.__doc__ for name in METRICS},
        "protocols": {n: "{:g} to {:g} Hz.".format(*PROTOCOLS[n].band_hz) for n in PROTOCOLS},
    }
    if arguments.json:
        print_json({kind: list(entries) for kind, entries in kinds.items()})
        return 0
    for kind, entries in kinds.items():
        print(f"{kind}:")
        for name, description in entries.items():
            print(f"  {name:18}{(description or '').partition(chr(10))[0]}")
    return 0
