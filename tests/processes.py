"""Running rppgkit in a process of its own."""

import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).resolve().parents[1]
MAIN = ROOT / "main.py"


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def start(*arguments, **options):
    command = [sys.executable, MAIN, *arguments]
    return psutil.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


@pytest.fixture(scope="module", autouse=True)
def without_workers():
    """A module that imports this prepares its recordings without the cost of a new process."""

    def run_here(worker, setup, task, item):
        return task(item)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rppgkit.dataset.workers._Worker.run", run_here)
        yield


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return value
