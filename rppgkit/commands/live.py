"""Watch the pulse from a camera or a video, in the browser."""

import argparse
import json
import signal
import sys
from contextlib import suppress
from pathlib import Path

from rppgkit.commands.measuring import add_measuring_arguments, given_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "source",
        nargs="?",
        default="0",
        metavar="CAMERA|FILE",
        help="a camera's number (default: 0), or a video file to play at its own speed",
    )
    add("--port", type=int, default=0, help="the port on 127.0.0.1 (default: any free port)")
    add(
        "--out", type=Path, metavar="FILE", help="write the heart rates to this CSV file at the end"
    )
    add_measuring_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.core.errors import InputError
    from rppgkit.core.files.writing import check_writable, write_files
    from rppgkit.live.server import open_server
    from rppgkit.live.session import Session

    if out := arguments.out:
        if out.exists():
            raise InputError(f"{out}: it exists, and would be overwritten. Give --out a new name.")
        check_writable(out.parent)
    session = Session(
        arguments.source,
        arguments.method,
        arguments.checkpoint,
        arguments.fps,
        given_options(arguments),
    )
    server, url = open_server(session, arguments.port)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with server, suppress(KeyboardInterrupt):
        session.start()
        print(json.dumps({"url": url}) if arguments.json else f"Open {url}", flush=True)
        print("Ctrl-C ends it.", file=sys.stderr)
        server.serve_forever()
    session.stop()
    if out:
        write_files({out: session.rates_csv()})
        print(f"Wrote {out}", file=sys.stderr)
    if session.failure:
        raise session.failure
    return 0
