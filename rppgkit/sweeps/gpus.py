"""Which GPU a job gets: the least busy one of those that its DEVICE allows."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from rppgkit.core.files.writing import make_folder
from rppgkit.core.names import digest


def given_gpus(device: str) -> list[str]:
    """As CUDA_VISIBLE_DEVICES names them. `cuda:2` is the third that this process may use."""
    kind, _, number = device.lower().partition(":")
    if kind not in ("auto", "cuda"):
        return []
    from rppgkit.neural_methods.runtime import count_gpus

    n_gpus, visible = count_gpus("cuda"), os.environ.get("CUDA_VISIBLE_DEVICES")
    gpus = visible.split(",")[:n_gpus] if visible else list(map(str, range(n_gpus)))
    return gpus[int(number) : int(number) + 1] if number else gpus


@contextmanager
def claimed_gpu(device: str, sweep_folder: Path) -> Iterator[str | None]:
    """Claims are locks on files, so they hold between the threads and the workers of a machine."""
    if not (gpus := given_gpus(device)):
        yield None
        return
    make_folder(folder := sweep_folder / ".gpus")
    for gpu, n_others in ((gpu, n_others) for n_others in count() for gpu in gpus):
        claim = FileLock(folder / f"{digest([socket.gethostname(), gpu, n_others])}.lock")
        try:
            claim.acquire(blocking=False)
        except Timeout:
            continue
        try:
            yield gpu
        finally:
            claim.release()
        return
