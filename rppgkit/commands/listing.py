"""Show the methods, networks, released weights, datasets, protocols and more."""

import argparse
from typing import TYPE_CHECKING

from rppgkit.commands.output import print_json

if TYPE_CHECKING:
    from rppgkit.neural_methods.weights.catalogue import Release


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command takes none of its own."""


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.core.signals.filter_chain import FILTERS
    from rppgkit.core.signals.heart_rate import RATE_METHODS
    from rppgkit.dataset.faces.detectors import DETECTORS
    from rppgkit.dataset.faces.regions import REGIONS
    from rppgkit.dataset.readers import READERS
    from rppgkit.evaluation.metrics import METRICS
    from rppgkit.evaluation.protocols import PROTOCOLS
    from rppgkit.neural_methods.registry import NETWORKS
    from rppgkit.neural_methods.weights.catalogue import releases
    from rppgkit.unsupervised_methods.registry import METHODS

    kinds: dict[str, dict] = {
        "methods": {name: METHODS[name].function.__doc__ for name in METHODS},
        "networks": {name: NETWORKS[name].network.__doc__ for name in NETWORKS},
        "datasets": {name: READERS[name].__doc__ for name in READERS},
        "detectors": {name: DETECTORS[name].__doc__ for name in DETECTORS},
        "regions": {name: REGIONS[name].description for name in REGIONS},
        "filters": {name: FILTERS[name].__doc__ for name in FILTERS},
        "rate_methods": {name: RATE_METHODS[name].rates_bpm.__doc__ for name in RATE_METHODS},
        "metrics": {name: METRICS[name].compute.__doc__ for name in METRICS},
        "protocols": {name: f"{PROTOCOLS[name].choices()}." for name in PROTOCOLS},
        "weights": {name: _describe(release) for name, release in releases().items()},
    }
    if arguments.json:
        print_json({kind: list(entries) for kind, entries in kinds.items()})
        return 0
    for kind, entries in kinds.items():
        print(f"{kind.replace('_', ' ')}:")
        width = max([16, *map(len, entries)]) + 2
        for name, description in entries.items():
            print(f"  {name:{width}}{(description or '').partition(chr(10))[0]}")
    return 0


def _describe(release: "Release") -> str:
    marks = ["Fetched."] * (not release.missing()) + ["Cannot be run yet."] * bool(release.obstacle)
    return " ".join([f"{release.describe()}.", *marks])
