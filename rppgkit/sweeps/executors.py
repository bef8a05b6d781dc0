"""Where a sweep's jobs run: in processes of this machine, or on a Dask cluster."""

import os
import queue
import subprocess
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

import loky

from rppgkit.core.errors import InputError, log
from rppgkit.core.extras import import_extra
from rppgkit.dataset.workers import worker_count
from rppgkit.sweeps.jobs import Failure, Job, run_job

Submit = Callable[[Job], "Future[Failure | None]"]

_TRAINING_BYTES = 4 << 30
_CORES_A_JOB = 4
_CONNECT_S = 15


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


def job_environments(n_jobs: int, requested: int, devices: set[str]) -> list[dict[str, str]]:
    """One for each job that may run at a time: its GPU, and its share of the cores."""
    gpus = _gpus(devices)
    n_cores = loky.cpu_count()
    n_fitting = min(
        worker_count(n_jobs, 0, _TRAINING_BYTES * bool(devices)), max(2, n_cores // _CORES_A_JOB)
    )
    n_slots = min(n_jobs, requested or len(gpus) or n_fitting)
    threads = {
        "OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS") or str(max(1, n_cores // n_slots))
    }
    if not gpus:
        return [threads] * n_slots
    return [threads | {"CUDA_VISIBLE_DEVICES": gpus[slot % len(gpus)]} for slot in range(n_slots)]


def _gpus(devices: set[str]) -> list[str]:
    if not any(name.startswith(("auto", "cuda")) for name in devices):
        return []
    from rppgkit.neural_methods.runtime import count_gpus

    n_gpus, visible = count_gpus("cuda"), os.environ.get("CUDA_VISIBLE_DEVICES")
    return visible.split(",")[:n_gpus] if visible else list(map(str, range(n_gpus)))


@contextmanager
def local_processes(environments: Sequence[dict[str, str]]) -> Iterator[Submit]:
    idle: queue.SimpleQueue[dict[str, str]] = queue.SimpleQueue()
    for environment in environments:
        idle.put(environment)
    processes: list[subprocess.Popen] = []

    def run(job: Job) -> Failure | None:
        environment = idle.get()
        try:
            return run_job(job, environment, processes.append)
        finally:
            idle.put(environment)

    threads = ThreadPoolExecutor(len(environments))
    try:
        yield lambda job: threads.submit(run, job)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.kill()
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
    with client:
        if not client.nthreads():
            log.warning("%s has no worker yet. The jobs wait for one.", address)
        executor = client.get_executor(pure=False)
        yield lambda job: executor.submit(run_job, job)
