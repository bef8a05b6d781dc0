"""Download weights that other projects have released."""

import argparse
import sys
import traceback
from typing import TYPE_CHECKING, Any

from rppgkit.commands.output import print_json
from rppgkit.core.errors import DownloadError, log

if TYPE_CHECKING:
    from rppgkit.neural_methods.weights.catalogue import Release


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="+", metavar="NAME", help="weights from 'rppgkit list'")


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.neural_methods.weights.catalogue import known_release

    wanted = {release.name: release for release in map(known_release, arguments.names)}
    entries = [_fetch(release, arguments) for release in wanted.values()]
    if arguments.json:
        print_json({"weights": entries})
    return 2 if any("error" in entry for entry in entries) else 0


def _fetch(release: "Release", arguments: argparse.Namespace) -> dict[str, Any]:
    first, is_new = release.files[0], bool(release.missing())
    entry = {
        "name": release.name,
        "network": release.network,
        "trained_on": release.data,
        "repository": first.repository,
        "commit": first.commit,
        "terms": release.terms,
        "runs": not release.obstacle,
    }
    if not arguments.json:
        print(f"{release.name}: {release.describe()}")
        print(f"  From {first.repository} on GitHub, at commit {first.commit[:7]}")
        print(f"  Terms: {release.terms} The training data has terms of its own.", flush=True)
    try:
        release.download()
    except DownloadError as error:
        if arguments.debug:
            traceback.print_exception(error)
        print(f"error: {error}", file=sys.stderr)
        return entry | {"error": str(error)}
    for path in () if arguments.json else release.paths:
        print(f"  {'Kept as' if is_new else 'Already at'} {path}")
    if release.obstacle:
        log.warning("rppgkit cannot run %s yet, since %s.", release.name, release.obstacle)
    return entry | {"files": [str(path) for path in release.paths], "downloaded": is_new}
