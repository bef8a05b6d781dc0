"""Running one task for each recording in worker processes."""

import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import cv2
import loky
import psutil

from rppgkit.core.collector import collect_sparingly
from rppgkit.core.errors import RecordingError
from rppgkit.core.plugins import load_plugins, loaded_files
from rppgkit.dataset.memory import free_bytes

Item = TypeVar("Item")
Result = TypeVar("Result")

# Frames stream, so a worker's need does not grow with a video's length. This covers 4K frames.
_WORKER_BYTES = 500 << 20
WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # glibc would hand each frame's memory back to the system, and fault it in again for the next.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(64 << 20),
    # loky would take the loading of torch for a leak, and start a worker that has not been set up.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}


class WorkerDiedError(RecordingError):
    """Its message leaves the recording's name to the caller."""


def worker_count(n_tasks: int, requested: int = 0, held_bytes: int = 0) -> int:
    """`requested`, or with 0 as many as the cores and the free memory allow.

    `held_bytes` is the size of the largest video that cannot stream.
    """
    n_fitting = min(loky.cpu_count(), free_bytes() // (_WORKER_BYTES + held_bytes))
    return max(1, min(n_tasks, requested or n_fitting))


@contextmanager
def warm_workers() -> Iterator[None]:
    """Keep the workers from one `run_in_workers` to the next, since a start takes seconds."""
    if _kept.get() is not None:
        yield
        return
    kept: list[_Worker] = []
    token = _kept.set(kept)
    try:
        yield
    finally:
        _kept.reset(token)
        for worker in kept:
            worker.stop()


def run_in_workers(
    task: Callable[[Item], Result], items: Sequence[Item], n_workers: int
) -> Generator[tuple[Item, Result | RecordingError], None, None]:
    """Yield each item with its result or its `RecordingError`, as they finish."""
    kept = _kept.get()
    workers = [kept.pop() if kept else _Worker() for _ in range(n_workers)]
    environment = {**os.environ, **WORKER_ENVIRONMENT}
    setup = _Setup(Path.cwd(), environment, loaded_files(), max(1, loky.cpu_count() // n_workers))
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(item: Item) -> tuple[Item, Result | RecordingError]:
        worker = idle.get()
        try:
            return item, worker.run(setup, task, item)
        except RecordingError as error:
            return item, error
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(n_workers)
    try:
        for future in as_completed(threads.submit(run, item) for item in items):
            yield future.result()
        if kept is not None and kept is _kept.get():  # all are idle
            kept += workers
            workers = []
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.stop()
        threads.shutdown()


@dataclass(frozen=True)
class _Setup:
    """Sent before each task, since it may have changed since a warm worker started."""

    folder: Path
    environment: dict[str, str]
    plugins: list[Path]
    n_threads: int


class _Worker:
    """A pool of one process. A shared pool fails all its tasks when one process dies.

    loky's processes start clean, and yet do not run the user's script again as `spawn` does.
    """

    def __init__(self) -> None:
        self._pool = self._new_pool()
        self._is_stopped = False

    def run(self, setup: _Setup, task: Callable[[Item], Result], item: Item) -> Result:
        try:
            self._pool.submit(_set_up, setup).result()  # first, since the item may be a plug-in's
            return self._pool.submit(task, item).result()
        except loky.process_executor.TerminatedWorkerError as error:
            if not self._is_stopped:
                self._pool = self._new_pool()
            raise WorkerDiedError(
                "its worker process died, from a lack of memory or a crash in the decoder. "
                "Run again, with a lower NUM_WORKERS or --workers if memory is short."
            ) from error

    def stop(self) -> None:
        self._is_stopped = True
        self._pool.shutdown(kill_workers=True)

    def _new_pool(self) -> loky.ProcessPoolExecutor:
        return loky.ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(os.getpid(),), env=WORKER_ENVIRONMENT
        )


_kept: ContextVar[list[_Worker] | None] = ContextVar("kept workers", default=None)


def _start_worker(parent_pid: int) -> None:
    collect_sparingly()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


def _set_up(setup: _Setup) -> None:
    os.chdir(setup.folder)
    os.environ.update(setup.environment)
    cv2.setNumThreads(setup.n_threads)
    load_plugins(setup.plugins)


def _exit_with_parent(parent_pid: int) -> None:
    wait_for_end(parent_pid)
    os._exit(1)


def wait_for_end(parent_pid: int) -> None:
    """A parent that is killed cannot stop its workers, so they watch it."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_pid)
        while parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
