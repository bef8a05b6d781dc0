"""The `rppgkit` command: finds the subcommand, and turns errors into messages and exit statuses."""

import argparse
import logging
import os
import sys
import traceback
from collections.abc import Sequence
from itertools import pairwise
from typing import NoReturn

from rppgkit.commands import (
    compare,
    configs,
    deepfake,
    demo,
    doctor,
    estimate,
    evaluate,
    experiment,
    export,
    fetch,
    inspect,
    learn,
    listing,
    live,
    motion,
    reidentify,
    skin,
    sweep,
    synth,
)
from rppgkit.commands.output import print_json
from rppgkit.core import __version__
from rppgkit.core.collector import collect_sparingly
from rppgkit.core.errors import InputError, RppgError, log, offer_choices

# A command's module imports its libraries only when it runs, so that --help is quick.
COMMANDS = {
    "demo": demo,
    "estimate": estimate,
    "live": live,
    "learn": learn,
    "evaluate": evaluate,
    "sweep": sweep,
    "compare": compare,
    "inspect": inspect,
    "motion": motion,
    "synth": synth,
    "skin": skin,
    "fetch": fetch,
    "doctor": doctor,
    "export": export,
    "reidentify": reidentify,
    "deepfake": deepfake,
    "configs": configs,
    "list": listing,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is ours
        collect_sparingly()
    arguments = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # an ASCII terminal must not lose a result over a ±
            stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    log.addHandler(handler)
    try:
        return _dispatch(arguments)
    except KeyboardInterrupt:
        print("\nStopped. Runs and sweeps resume when started again.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`; Python would complain again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        return _report(error, arguments)
    finally:
        log.removeHandler(handler)


def _dispatch(arguments: list[str]) -> int:
    words = (word for before, word in pairwise(["", *arguments]) if before != "--plugin")
    shared = ("--debug", "--json", "--plugin")
    first = next((word for word in words if word.partition("=")[0] not in shared), "")
    if first in COMMANDS:
        command = COMMANDS[first]
        parser = _Parser(prog=f"rppgkit {first}", description=command.__doc__)
        arguments = arguments.copy()
        arguments.remove(first)
    elif first and not first.startswith("-") and "=" not in first:
        raise InputError(
            f"There is no command '{first}'. {offer_choices(first, COMMANDS)} "
            "An experiment runs with --config FILE, and a video with estimate VIDEO."
        )
    else:
        command, parser = experiment, _main_parser()
    command.add_arguments(parser)
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object and nothing else"
    )
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE",
        help="load your own plug-in from this Python file",
    )
    parser.add_argument("--debug", action="store_true", help="show the traceback of an error")
    if not arguments and command is experiment:
        parser.print_help()
        return 2
    parsed = parser.parse_intermixed_args(arguments)
    from rppgkit.core.plugins import load_plugins

    load_plugins(parsed.plugin)
    return command.execute(parsed)


def _main_parser() -> _Parser:
    listed = "\n".join(f"  {name:12}{command.__doc__}" for name, command in COMMANDS.items())
    parser = _Parser(
        prog="rppgkit",
        usage="rppgkit --config FILE [KEY=VALUE ...] [options]\n       rppgkit COMMAND [options]",
        description=f"Measure the pulse from face video.\n\ncommands:\n{listed}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"rppgkit {__version__}")
    return parser


def _report(error: Exception, arguments: list[str]) -> int:
    message = str(error)
    if not isinstance(error, RppgError):
        message = f"unexpected {error!r}. Run again with --debug, and report the traceback."
    if "--debug" in arguments:
        traceback.print_exception(error)
    traceback.clear_frames(error.__traceback__)  # closes any progress bar, and so ends its line
    print(f"error: {message}", file=sys.stderr)
    if "--json" in arguments:
        print_json({"error": message})
    return 2 if isinstance(error, InputError) else 1
