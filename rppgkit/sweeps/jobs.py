"""A job of a sweep, the mark that it leaves when done, and starting it as a process."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from rppgkit.core.errors import InputError, RppgError
from rppgkit.core.files.writing import explain_write_errors, make_folder
from rppgkit.core.stopping import STOP_SIGNALS
from rppgkit.sweeps.gpus import claimed_gpu

FORMAT_VERSION = 1
PREPARE, TRAIN, TEST = "prepare", "train", "test"
MARK, LOG = "job.json", "log.txt"


@dataclass(frozen=True)
class Job:
    """Plain values alone, since it travels as JSON.

    `settings` is a digest, and `inputs` has the fingerprints of what it reads. It starts after the
    jobs whose folders are in `after`. `model` is the folder of the training that it tests.
    `device` is its DEVICE, or empty if it has no network.
    """

    kind: str
    title: str
    folder: str
    content: dict[str, Any]
    settings: str = ""
    inputs: dict[str, str | None] = field(default_factory=dict)
    model: str = ""
    after: list[str] = field(default_factory=list)
    plugins: list[str] = field(default_factory=list)
    working_folder: str = field(default_factory=os.getcwd)
    device: str = ""

    def is_done(self) -> bool:
        mark, folder = read_mark(Path(self.folder)), Path(self.folder)
        return (
            mark.get("settings") == self.settings
            and all(now in (None, mark["inputs"].get(name)) for name, now in self.inputs.items())
            and all((folder / name).is_file() for name in mark["files"])
        )


@dataclass(frozen=True)
class Failure:
    message: str
    is_bad_input: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        message = str(error) if isinstance(error, RppgError) else f"unexpected {error!r}."
        return cls(message, isinstance(error, InputError))


def read_mark(folder: Path) -> dict[str, Any]:
    """Empty for a job that has not finished."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        mark = json.loads((folder / MARK).read_bytes())
        if mark["format"] == FORMAT_VERSION:
            return mark
    return {}


def run_job(
    job: Job,
    environment: Mapping[str, str] | None = None,
    on_start: Callable[[subprocess.Popen], None] | None = None,
) -> Failure | None:
    """In a process of its own, so that a crash or a lack of memory costs only this job."""
    log_path = Path(job.folder, LOG)
    if not (Path(job.working_folder).is_dir() and log_path.parents[2].is_dir()):
        return Failure(
            f"its worker cannot see {log_path.parents[2]}. All machines need the working folder "
            "and --out under the same paths.",
            True,
        )
    environment = {**os.environ, **(environment or {})}
    with claimed_gpu(job.device, log_path.parents[2]) as gpu:
        if gpu:  # the job sees no other, so its number is 0
            environment["CUDA_VISIBLE_DEVICES"], job = gpu, replace(job, device="cuda")
        return _run_process(job, log_path, environment, on_start)


def _run_process(
    job: Job,
    log_path: Path,
    environment: Mapping[str, str],
    on_start: Callable[[subprocess.Popen], None] | None,
) -> Failure | None:
    make_folder(log_path.parent)
    with explain_write_errors(log_path):
        log = log_path.open("ab")
    with (
        log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "rppgkit.sweeps.worker", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            cwd=job.working_folder,
            env=environment,
        ) as process,
    ):
        assert process.stdin and process.stdout
        if on_start:
            on_start(process)
        with suppress(BrokenPipeError):
            process.stdin.write(json.dumps(asdict(job)).encode() + b"\n")
            process.stdin.flush()
        answer, status = process.stdout.readline(), process.wait()
    if not answer and (-status in STOP_SIGNALS or status - 128 in STOP_SIGNALS):
        return Failure(f"it was stopped by {signal.Signals(abs(status) % 128).name}.")
    if not answer:
        return Failure(
            f"its process died (status {status}), as from a lack of memory. See {log_path}, and "
            "lower --jobs."
        )
    failure = json.loads(answer)
    return failure and Failure(**failure)
