"""Show versions, extras and devices, and try the networks on the device."""

import argparse
import re
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from rppgkit.commands.output import print_json
from rppgkit.core.errors import InputError

if TYPE_CHECKING:
    from rppgkit.neural_methods.training.device_check import StepCheck


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--train",
        nargs="*",
        metavar="NETWORK",
        help="run one training step of every network, or of those named, and compare with the CPU",
    )
    parser.add_argument(
        "--device", default="auto", help="the device to check: auto (default), cpu, mps or cuda:N"
    )


def execute(arguments: argparse.Namespace) -> int:
    from rppgkit.inspection.installation import describe_installation

    wanted = arguments.device.lower()
    if not re.fullmatch(r"auto|cpu|mps|cuda(:\d+)?", wanted):
        raise InputError(f"--device is '{arguments.device}'. Give auto, cpu, mps, cuda or cuda:N.")
    facts, problems = describe_installation()
    hardware: dict[str, Any] = {"cuda": None, "devices": [], "device": None, "precision": None}
    if facts["versions"]["torch"]:
        from rppgkit.neural_methods.hardware import describe_hardware

        hardware, device_problems = describe_hardware(wanted)
        problems += device_problems
    report = facts | hardware | {"problems": problems}
    if not arguments.json:
        _print_report(report, wanted)
    checks = [] if arguments.train is None else _train(arguments, hardware["device"])
    if arguments.json:
        print_json(report | {"steps": [asdict(check) for check in checks]})
    return 0 if all(check.agrees for check in checks) else 1


def _print_report(report: dict[str, Any], wanted: str) -> None:
    versions = report["versions"] | {"CUDA": report["cuda"] or "none in this torch"}
    extras = {
        extra: ", ".join(f"{name} {version}" for name, version in found.items())
        if report["extras"][extra]
        else f'not installed; in a clone, run pip install ".[{extra}]"'
        for extra, found in report["extra_versions"].items()
    }
    machine = {
        "system": report["system"],
        "interpreter": report["python"],
        "cores": report["cores"],
        "memory": f"{report['memory_gib']} GiB",
    }
    sections = {
        "versions": versions,
        "extras": extras | {"face models": report["face_mesh"]},
        "machine": machine,
        "devices": {entry["device"]: entry["name"] for entry in report["devices"]},
    }
    for heading, rows in sections.items():
        if rows:
            print(f"{heading}:")
        for name, value in rows.items():
            print(f"  {name:14}{value or 'missing'}")
    if report["device"]:
        device, precision = report["device"], report["precision"]
        print(f"\nDEVICE: {wanted} takes {device}, where PRECISION: auto takes {precision}.")
    for problem in report["problems"]:
        print(f"\nProblem: {problem}")
    if not report["problems"]:
        print("No problem was found.")


def _train(arguments: argparse.Namespace, device: str | None) -> "list[StepCheck]":
    if not device:
        raise InputError("--train needs torch, which cannot be imported. Install it.")
    if not device.startswith(arguments.device.lower().removesuffix("auto")):
        raise InputError(f"--train cannot run on {arguments.device}, which torch cannot use here.")
    from rppgkit.neural_methods.registry import NETWORKS
    from rppgkit.neural_methods.training.device_check import check_network

    def say(text: str, end: str = "\n") -> None:
        if not arguments.json:
            print(text, end=end, flush=True)

    names, checks = [NETWORKS[name].name for name in arguments.train or NETWORKS], []
    if device == "cpu":
        say("\nNo GPU is used, so this only compares the CPU's two memory layouts.")
    say(
        f"\nOne training step on {device}, and its difference from the same step on the CPU in "
        "float32:"
    )
    for name in names:
        say(f"  {name:16}", end="")  # first, in case a driver ends the process
        own = list(check_network(name, device))
        say(f"\n{'':18}".join(map(_verdict, own)))
        checks += own
    if failed := dict.fromkeys(check.network for check in checks if not check.agrees):
        say(
            f"Do not trust {', '.join(failed)} on {device}. Where only bfloat16 fails, set "
            "PRECISION: float32. Otherwise try CHANNELS_LAST: False, another build of torch or "
            "DEVICE: cpu, and report this output."
        )
    else:
        say("Every step agrees.")
    return checks


def _verdict(check: "StepCheck") -> str:
    if check.error:
        return f"{check.precision:10}FAILS    {check.error}"
    return (
        f"{check.precision:10}{'agrees' if check.agrees else 'DIFFERS':9}"
        f"output {check.output_difference:.0e}, gradient {check.gradient_difference:.0e}"
    )
