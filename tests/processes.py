"""Running rppgkit in a process of its own."""

import http.client
import json
import re
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).resolve().parents[1]
MAIN = ROOT / "main.py"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs the signals of POSIX")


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


@contextmanager
def tensorboard(folder):
    """The real server, on loopback. Yields a function from a scalar's tag to its values so far."""

    def scalars(tag):
        with closing(http.client.HTTPConnection(address, timeout=60)) as connection:
            connection.request("GET", f"/data/plugin/scalars/scalars?run=.&tag={tag}")
            answer = connection.getresponse()
            return [value for *_, value in json.load(answer)] if answer.status == 200 else []

    options = [f"--logdir={folder}", "--host=127.0.0.1", "--port=0"]
    command, said = [sys.executable, "-m", "tensorboard.main", *options], ""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while not (found := re.search(r"at http://(127\.0\.0\.1:\d+)/", said)):
                line = process.stderr.readline()
                assert line, said
                said += line
            address = found[1]
            yield scalars
        finally:
            process.terminate()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return value
