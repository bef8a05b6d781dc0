"""Run the experiment in a YAML file."""

import argparse

from rppgkit.commands.output import print_json, print_run
from rppgkit.core.errors import log

# rPPG-Toolbox's flags, and the keys that they set.
_FLAG_KEYS = {
    "cached_path": "DATA.CACHED_PATH",
    "preprocess": "DATA.DO_PREPROCESS",
    "lr": "TRAIN.LR",
    "model_file_name": "TRAIN.MODEL_FILE_NAME",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--config",
        "--config_file",
        metavar="FILE",
        required=True,
        help="the experiment to run, in YAML or as a .cfg file of pyVHR",
    )
    add(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="override a config key, as in DATA.DATA_PATH=/x",
    )
    add("--out", metavar="DIR", help="the run folder (default: a folder under LOG.PATH)")
    add("--check", action="store_true", help="validate the config without touching any data")
    add = parser.add_argument_group("rPPG-Toolbox's flags").add_argument
    add("--cached_path", metavar="DIR", help="set every CACHED_PATH")
    add("--preprocess", nargs="?", const="True", metavar="BOOL", help="set every DO_PREPROCESS")
    add("--lr", help="set TRAIN.LR")
    add("--model_file_name", metavar="NAME", help="set TRAIN.MODEL_FILE_NAME")


def execute(arguments: argparse.Namespace) -> int:
    if "=" in (arguments.preprocess or ""):  # the bare flag, and an override after it
        arguments.overrides.append(arguments.preprocess)
        arguments.preprocess = "True"
    given = {flag: value for flag in _FLAG_KEYS if (value := getattr(arguments, flag)) is not None}
    overrides = [f"{_FLAG_KEYS[flag]}={value}" for flag, value in given.items()]
    overrides += arguments.overrides
    if arguments.check:
        _check(arguments.config, overrides, arguments.json)
    else:
        from rppgkit.experiment.runner import run

        print_run(run(arguments.config, overrides, out=arguments.out), arguments.json)
    return 0


def _check(path: str, overrides: list[str], as_json: bool) -> None:
    from rppgkit.experiment.config.loading import load_config

    warnings = load_config(path, overrides).warnings
    for warning in warnings:
        log.warning("%s", warning)
    if as_json:
        print_json({"config": path, "valid": True, "warnings": warnings})
    else:
        print(f"{path} is valid.")
