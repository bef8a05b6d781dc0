"""Look at a config's data: frame rates, gaps, duplicates, lags and crops."""

import argparse
from pathlib import Path

from rppgkit.commands.output import print_json, print_table
from rppgkit.core.errors import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--config",
        "--config_file",
        metavar="FILE",
        required=True,
        help="the config whose data to inspect",
    )
    add(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="override a config key, as in UNSUPERVISED.DATA.DATA_PATH=/x",
    )
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="the output folder (default: a folder under LOG.PATH)",
    )


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.experiment.config.loading import load_config
    from rppgkit.inspection import report
    from rppgkit.inspection.recordings import inspect

    runs = load_config(arguments.config, arguments.overrides).config.log.path
    folder = arguments.out or Path(runs, f"{Path(arguments.config).stem}_inspection")
    report.claim_folder(folder)
    inspection = inspect(arguments.config, arguments.overrides)
    for section in inspection.sections:
        for entry in section.failed:
            log.warning("Failed %s", entry)
    report.write_inspection(inspection, folder)
    if arguments.json:
        print_json({**inspection.summary(), "report": str(folder / "report.html")})
        return 0
    for section in inspection.sections:
        print(report.heading(section), *report.facts(section), "", sep="\n")
        if section.samples:
            print_table(report.rows(section))
            print()
    print(report.NOTE, f"Report and contact sheets: {folder / 'report.html'}", sep="\n")
    return 0
