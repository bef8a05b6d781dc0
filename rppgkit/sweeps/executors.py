"""Where a sweep's jobs run: in processes of this machine, or on a Dask cluster."""

import os
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

import loky

from rppgkit.core.errors import InputError, log
from rppgkit.core.extras import import_extra
from rppgkit.core.stopping import held_stop
from rppgkit.dataset.workers import worker_count
from rppgkit.sweeps.gpus import given_gpus
from rppgkit.sweeps.jobs import Failure, Job, run_job

Submit = Callable[[Job], "Future[Failure | None]"]

_TRAINING_BYTES = 4 << 30
_CORES_A_JOB = 4
_CONNECT_S = 15
_WORKER_CHECK_S = 2.0


def run_jobs(jobs: Sequence[Job], submit: Submit) -> Iterator[tuple[Job, Failure | None]]:
    """Yield each job as it ends. One whose training failed fails with it, and is not started."""
    waiting, unfinished = list(jobs), {job.folder for job in jobs}
    running: dict[Future, Job] = {}
    while waiting or running:
        running |= {submit(job): job for job in waiting if unfinished.isdisjoint(job.after)}
        waiting = [job for job in waiting if not unfinished.isdisjoint(job.after)]
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            job = running.pop(future)
            try:
                failure = future.result()
            except Exception as error:  # the cluster has lost it
                failure = Failure.of(error)
            unfinished.remove(job.folder)
            yield job, failure
            if failure:
                handed_on = Failure(f"its training failed: {failure.message}", failure.is_bad_input)
                yield from ((test, handed_on) for test in waiting if test.model == job.folder)
                waiting = [test for test in waiting if test.model != job.folder]


def share_machine(jobs: Sequence[Job], requested: int) -> tuple[int, dict[str, str]]:
    """How many jobs may run at a time, and the environment that gives each its share of cores."""
    devices = {job.device for job in jobs if job.device}
    gpus = {gpu for device in devices for gpu in given_gpus(device)}
    n_cores, held_bytes = loky.cpu_count(), _TRAINING_BYTES * bool(devices)
    n_fitting = min(worker_count(len(jobs), 0, held_bytes), max(2, n_cores // _CORES_A_JOB))
    n_slots = min(len(jobs), requested or len(gpus) or n_fitting)
    n_threads = os.environ.get("OMP_NUM_THREADS") or str(max(1, n_cores // n_slots))
    return n_slots, {"OMP_NUM_THREADS": n_threads}


@contextmanager
def local_processes(n_slots: int, environment: dict[str, str]) -> Iterator[Submit]:
    """When the sweep is stopped, so are its jobs, and it waits while trainings save."""
    processes: list[subprocess.Popen] = []
    is_over = threading.Event()

    def note(process: subprocess.Popen) -> None:
        processes.append(process)
        if is_over.is_set():
            process.terminate()

    threads = ThreadPoolExecutor(n_slots)
    with held_stop(lambda stop: is_over.is_set() or stop.leave()):
        try:
            yield lambda job: threads.submit(run_job, job, environment, note)
        finally:
            is_over.set()
            threads.shutdown(wait=False, cancel_futures=True)
            for process in processes:
                process.terminate()
            threads.shutdown()


@contextmanager
def dask_cluster(address: str) -> Iterator[Submit]:
    """The scheduler hands a dead worker's job to another, which resumes it."""
    distributed = import_extra("distributed", "cluster", "--scheduler")
    is_file = address.endswith(".json")
    if is_file and not os.path.isfile(address):  # noqa: PTH113
        raise InputError(
            f"{address}: there is no such scheduler file. Start 'dask scheduler' first."
        )
    try:
        where = {"scheduler_file" if is_file else "address": address}
        client = distributed.Client(**where, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there ({error}). Start 'dask scheduler', and "
            "give the address that it prints, as in tcp://127.0.0.1:8786."
        ) from error
    is_over = threading.Event()
    watcher = threading.Thread(target=_watch_workers, args=(client, address, is_over), daemon=True)
    with client:
        watcher.start()
        try:
            executor = client.get_executor(pure=False)
            yield lambda job: executor.submit(run_job, job)
        finally:
            is_over.set()
            watcher.join(_CONNECT_S)


def _watch_workers(client: Any, address: str, is_over: threading.Event) -> None:
    """Warn each time that the jobs are left with nobody to run them."""
    when, has_warned = "yet", False
    while not is_over.is_set():
        try:
            is_empty = not client.nthreads()
        except Exception:  # the scheduler is gone, and the jobs fail with that reason
            return
        if is_empty and not has_warned:
            log.warning(
                "%s has no worker %s. The jobs wait for one: start 'dask worker'.", address, when
            )
        when, has_warned = "left", is_empty
        is_over.wait(_WORKER_CHECK_S)
