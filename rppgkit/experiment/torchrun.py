"""Honouring NUM_OF_GPU_TRAIN, by starting one process for each GPU under `torchrun`."""

import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from rppgkit.core.config.merging import dump_config
from rppgkit.core.config.schema import Config
from rppgkit.core.errors import InputError, RppgError
from rppgkit.core.names import counted
from rppgkit.core.plugins import loaded_files
from rppgkit.core.stopping import held_stop
from rppgkit.dataset.preprocessing.split import Journal


def launch_on_gpus(config: Config, folder: Path, journal: Journal) -> bool:
    """Run the experiment in several processes if it asks for that. Say whether it was run."""
    wanted = config.num_of_gpu_train
    if config.mode != "train_and_test" or wanted < 2 or "WORLD_SIZE" in os.environ:
        return False
    from rppgkit.neural_methods.runtime import count_gpus

    n_processes = min(wanted, count_gpus(config.device), config.train.batch_size)
    if n_processes < wanted:
        journal.warn(
            f"NUM_OF_GPU_TRAIN is {wanted}, but DEVICE and BATCH_SIZE allow "
            f"{counted(n_processes, 'GPU')}. "
            "The batch size stays the same."
        )
    if n_processes < 2:
        return False
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "config.yaml")
        path.write_text(dump_config(config), encoding="utf-8")
        command = [
            *(sys.executable, "-m", "torch.distributed.run", f"--nproc-per-node={n_processes}"),
            *("--master-addr=127.0.0.1", f"--master-port={_free_port()}"),
            *("-m", "rppgkit", "--config", str(path), "--out", str(folder), "--json"),
            *(f"--plugin={file}" for file in loaded_files()),
        ]
        # torchrun passes these signals on, where it would else die and leave its processes.
        names = ("SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT", "SIGUSR1")
        environment = {"PET_SIGNALS_TO_HANDLE": ",".join(n for n in names if hasattr(signal, n))}
        if sys.platform == "win32":  # whose torch is built without libuv
            environment["USE_LIBUV"] = "0"
        with (
            subprocess.Popen(
                command, stdout=subprocess.PIPE, text=True, env={**environment, **os.environ}
            ) as process,
            held_stop(lambda stop: process.terminate()),
        ):
            answers = process.communicate()[0]
    if process.returncode:
        kind = InputError if re.search('"error": "(?!unexpected)', answers) else RppgError
        raise kind(f"Training in {n_processes} processes failed, for the reason printed above.")
    return True


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
