"""`doctor`. The NVIDIA cards are pretended, and so are the faults of a device."""

import os
import platform
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import torch
from processes import ROOT

from rppgkit.neural_methods import nvidia
from rppgkit.neural_methods.runtime import Runtime, choose_device


@pytest.fixture(autouse=True)
def machine(monkeypatch):
    """It has no GPU, until it is called with a card as nvidia-smi lists it."""
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    monkeypatch.setattr(nvidia, "_PCI_DEVICES", Path("bus"))
    monkeypatch.setenv("PATH", os.curdir)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)

    def with_card(line, cuda):
        def answer(command, **options):
            if "compute_cap" in command[1] and line.count(",") < 2:
                raise subprocess.CalledProcessError(2, command)
            return f"{line}\n"

        monkeypatch.setattr(nvidia.shutil, "which", lambda name: name)
        monkeypatch.setattr(nvidia.subprocess, "check_output", answer)
        monkeypatch.setattr(torch.version, "cuda", cuda)

    platform.platform()  # which may call check_output too, once
    return with_card


def test_doctor_reports_versions_extras_devices_and_cores(cli):
    report = cli("doctor", "--json").json
    assert report["versions"]["numpy"] == np.__version__
    assert report["versions"]["python"] == platform.python_version()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for_users = project["optional-dependencies"].keys() - {"dev", "docs"}
    assert report["extras"] == dict.fromkeys(for_users, True)
    assert 1 <= report["cores"] <= os.cpu_count()
    assert (report["device"], report["problems"]) == ("cpu", [])
    assert list(Path(report["face_mesh"]).rglob("face_landmark.tflite"))
    assert choose_device("auto")[1] == []


def test_doctor_names_what_is_missing_or_in_the_way(cli, monkeypatch):
    for name in ("torch", "bottle", "pkg_resources"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr("tensorboard.__version__", "2.20.0")
    monkeypatch.setattr(metadata, "version", lambda name: "4.10.0")
    outcome = cli("doctor")
    assert outcome.status == 0
    for words in ("torch is not installed", '".[live]"', "setuptools<81", "one cv2 folder"):
        assert words in outcome.out
    cli("doctor", "--train").refuses("--train needs torch")


@pytest.mark.parametrize(
    ("card", "cuda", "words"),
    [
        ("NVIDIA GeForce RTX 4090, 581.29, 8.9", None, "without CUDA.*whl/cu130"),
        ("NVIDIA GeForce GTX 1080, 581.29, 6.1", None, "without CUDA.*whl/cu126"),
        ("NVIDIA A100, 535.104.05, 8.0", "13.0", "driver is 535.*needs 580.*whl/cu126"),
        ("NVIDIA GeForce RTX 5090, 572.16, 12.0", "13.0", "driver to 580.*whl/cu130"),
        ("Tesla P100, 470.82.01", "13.0", "driver to 525.*whl/cu126"),
        ("Tesla K80, 470.82.01, 3.7", "13.0", "a newer card"),
        ("NVIDIA H100, 580.65.06, 9.0", "13.0", "CUDA does not start"),
    ],
)
def test_a_card_that_torch_cannot_use_gets_its_remedy(cli, machine, card, cuda, words):
    machine(card, cuda)
    device, [warning] = choose_device("auto")
    assert device.type == "cpu"
    assert re.search(f"{card.partition(',')[0]}.*{words}", warning)
    assert cli("doctor", "--json").json["problems"] == [warning]


@pytest.mark.parametrize(
    ("capability", "runs"), [((6, 1), False), ((7, 0), False), ((8, 9), True), ((13, 0), True)]
)
def test_a_card_without_kernels_is_not_taken(machine, monkeypatch, capability, runs):
    machine("Some card, 580.65.06, {}.{}".format(*capability), "13.0")
    answers = {
        "is_available": True,
        "device_count": 1,
        "set_device": None,
        "get_device_name": "Some card",
        "get_device_capability": capability,
        "get_arch_list": ["sm_75", "sm_80", "sm_86", "sm_90a", "sm_120", "compute_120"],
    }
    for name, answer in answers.items():
        monkeypatch.setattr(torch.cuda, name, lambda *_, answer=answer: answer)
    device, warnings = choose_device("auto")
    assert device.type == ("cuda" if runs else "cpu")
    assert bool(re.search("no kernels.*whl/cu126", "".join(warnings))) != runs


def test_only_doctor_speaks_of_a_card_that_was_hidden_on_purpose(cli, machine, monkeypatch):
    machine("NVIDIA H100, 580.65.06, 9.0", "13.0")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    assert choose_device("auto")[1] == []
    assert "hidden by CUDA_VISIBLE_DEVICES" in cli("doctor").out


def test_a_card_without_a_driver_is_found_on_the_bus():
    Path("bus/card").mkdir(parents=True)
    Path("bus/card/vendor").write_text("0x10de\n")
    Path("bus/card/class").write_text("0x030200\n")
    assert "Install NVIDIA's driver" in choose_device("auto")[1][0]


def test_steps_agree_although_the_device_draws_other_numbers(cli, monkeypatch):
    seeds, seed = iter(range(100)), torch.manual_seed
    monkeypatch.setattr(torch, "manual_seed", lambda _: seed(next(seeds)))
    outcome = cli("doctor", "--train", "BigSmall", "rtrppg", "--json")
    steps = [(step["network"], step["agrees"]) for step in outcome.json["steps"]]
    assert (outcome.status, steps) == (0, [("BigSmall", True), ("RTrPPG", True)])


def crash(*_):
    raise RuntimeError("no kernel image is available")


@pytest.mark.parametrize(
    ("fault", "words"),
    [(lambda g: 1.2 * g, "DIFFERS"), (lambda g: g * np.nan, "NaN"), (crash, "no kernel image")],
)
def test_a_device_with_a_faulty_backward_pass_is_found_out(cli, monkeypatch, fault, words):
    forward = Runtime.forward

    def faulty(runtime, network, clips):
        outputs = forward(runtime, network, clips)
        if runtime.channels_last and clips.shape[2] == 8:
            outputs["pulse"].register_hook(fault)
        return outputs

    monkeypatch.setattr(Runtime, "forward", faulty)
    outcome = cli("doctor", "--train", "RTrPPG", "PulseCells")
    assert outcome.status == 1
    assert re.search(f"RTrPPG .*{words}.*\n  PulseCells .*agrees", outcome.out)
    assert "Do not trust RTrPPG on cpu" in outcome.out


def test_mistakes_are_refused(cli):
    cli("doctor", "--train", "PhysNett").refuses("Did you mean PhysNet")
    cli("doctor", "--device", "gpu").refuses("cuda:N")
    cli("doctor", "--train", "--device", "cuda").refuses("cannot run on cuda")
