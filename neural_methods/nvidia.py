"""Why torch cannot use an NVIDIA card that is in this machine, and what to do about it."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import torch

_PCI_DEVICES = Path("/sys/bus/pci/devices")
_NVIDIA, _DISPLAY = "0x10de", "0x03"
# For each major version of CUDA, the first driver that runs it.
_LEAST_DRIVER = {11: 450, 12: 525, 13: 580}
# Compute capabilities. CUDA 13 builds begin at Turing, and CUDA 12.6 builds end before Blackwell.
_MAXWELL, _TURING, _BLACKWELL = (5, 0), (7, 5), (10, 0)


class Card(NamedTuple):
    name: str
    driver: int | None = None
    capability: tuple[int, int] | None = None


def lacks_kernels() -> bool:
    """Torch calls CUDA available even if its build has no code for any of the cards."""
    if not torch.version.cuda:
        return False
    with suppress(RuntimeError, AssertionError):
        cards = map(torch.cuda.get_device_capability, range(torch.cuda.device_count()))
        builds = re.findall(r"(sm|compute)_(\d+)(\d)", " ".join(torch.cuda.get_arch_list()))
        return bool(builds) and not any(_runs(build, card) for card in cards for build in builds)
    return False


def why_unused(even_if_hidden: bool = False) -> str:
    """The cause and the remedy. Empty where torch can use a card, or the machine has none."""
    if torch.cuda.is_available():
        if not lacks_kernels():
            return ""
        name, capability = torch.cuda.get_device_name(0), torch.cuda.get_device_capability(0)
        card = (_driven_card() or Card(name))._replace(name=name, capability=capability)
        cause = "has no kernels for its compute capability, {}.{}".format(*capability)
        return _explained(card, f"torch {torch.__version__} {cause}")
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    is_hidden = visible is not None and visible.strip() in ("", "-1", "NoDevFiles")
    if is_hidden and not even_if_hidden:
        return ""
    if not (found := _driven_card()):
        return _without_driver() if _has_card_on_bus() else ""
    if not torch.version.cuda:
        return _explained(found, f"torch {torch.__version__} is built without CUDA")
    if is_hidden:
        return (
            f"The {found.name} is hidden by CUDA_VISIBLE_DEVICES='{visible}'. Unset that, or on a "
            "cluster ask for a GPU, as with --gres=gpu:1."
        )
    least = _LEAST_DRIVER.get(int(torch.version.cuda.split(".")[0]), 0)
    if found.driver and found.driver < least:
        cause = f"its driver is {found.driver}, and torch's CUDA {torch.version.cuda} needs {least}"
        return _explained(found, cause)
    if found.capability and found.capability < _TURING and least >= _LEAST_DRIVER[13]:
        return _explained(found, f"CUDA {torch.version.cuda} has no kernels for so old a card")
    return (
        f"The {found.name} cannot be used: CUDA does not start. Check CUDA_VISIBLE_DEVICES, start "
        "a container with --gpus all, or restart the machine if its driver was just updated."
    )


def _runs(build: tuple[str, str, str], card: tuple[int, int]) -> bool:
    """Machine code runs within its generation. The driver compiles PTX for any later card."""
    kind, major, minor = build
    return (int(major), int(minor)) <= card and (kind == "compute" or int(major) == card[0])


def _explained(card: Card, cause: str) -> str:
    return f"The {card.name} cannot be used: {cause}. {_remedy(card)}"


def _remedy(card: Card) -> str:
    capability, driver = card.capability, card.driver
    if capability and capability < _MAXWELL:
        return "No torch that rppgkit runs on supports it: use the CPU, or a newer card."
    can_take_13 = bool(capability and capability >= _TURING and (driver or 0) >= _LEAST_DRIVER[13])
    needs_13 = bool(capability and capability >= _BLACKWELL)
    build, least = (
        ("cu130", _LEAST_DRIVER[13]) if can_take_13 or needs_13 else ("cu126", _LEAST_DRIVER[12])
    )
    update = f"Update NVIDIA's driver to {least} or later. " if driver and driver < least else ""
    version = torch.__version__.partition("+")[0]
    return (
        f"{update}Install the build that suits it: run 'pip uninstall torch', then 'pip install "
        f"torch=={version} --index-url https://download.pytorch.org/whl/{build}'."
    )


def _without_driver() -> str:
    return (
        "An NVIDIA card is in this machine, but nvidia-smi finds no driver for it. Install "
        "NVIDIA's driver and restart. A container needs --gpus all, and a cluster job a GPU."
    )


def _driven_card() -> Card | None:
    """The first that NVIDIA's driver lists. An old driver does not know `compute_cap`."""
    if not (program := shutil.which("nvidia-smi")):
        return None
    for fields in ("name,driver_version,compute_cap", "name,driver_version"):
        with suppress(OSError, subprocess.SubprocessError):
            command = [program, f"--query-gpu={fields}", "--format=csv,noheader"]
            answer = subprocess.check_output(
                command, stderr=subprocess.DEVNULL, text=True, errors="replace", timeout=15
            )
            name, _, rest = answer.strip().partition("\n")[0].partition(",")
            driver = re.search(r"\b(\d{3})\.\d", rest)
            capability = re.search(r", *(\d\d?)\.(\d)\b", rest)
            if name:
                return Card(
                    name,
                    int(driver[1]) if driver else None,
                    (int(capability[1]), int(capability[2])) if capability else None,
                )
    return None


def _has_card_on_bus() -> bool:
    for device in _PCI_DEVICES.glob("*"):
        with suppress(OSError):
            vendor, kind = ((device / name).read_text().strip() for name in ("vendor", "class"))
            if vendor == _NVIDIA and kind.startswith(_DISPLAY):
                return True
    return False
