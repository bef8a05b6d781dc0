"""Measuring several videos at once, each in a worker process."""

import logging
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from rppgkit.core.errors import RecordingError
from rppgkit.dataset.workers import WorkerDiedError, run_in_workers, worker_count
from rppgkit.estimation.meter import Meter
from rppgkit.estimation.options import Options
from rppgkit.estimation.result import Estimate

# What torch and a network take, beyond a worker's usual need.
_NETWORK_BYTES = 1 << 30


@dataclass(frozen=True)
class Request:
    """What a `Meter` is made from, since one with a network cannot be sent to a worker."""

    method: str | None
    checkpoint: str | None
    fps: float | None
    options: Options

    def meter(self, progress: bool) -> Meter:
        return Meter(self.method, self.checkpoint, self.fps, progress, self.options)


def measure_all(
    videos: Sequence[str], request: Request, meter: Meter, n_workers: int = 0
) -> Generator[Estimate | RecordingError, None, None]:
    """Each video's result, in their order. `meter` is the request's, and serves if one will do.

    With `n_workers` 0, there are as many as the machine has room for, or one for a GPU.
    """
    model = meter.estimator.model
    runtime = getattr(model, "runtime", None)
    is_on_gpu = runtime is not None and runtime.device.type != "cpu"
    n_workers = worker_count(len(videos), n_workers or is_on_gpu, _NETWORK_BYTES * bool(model))
    if n_workers == 1:
        yield from (_outcome(meter, video) for video in videos)
        return
    task = partial(_in_worker, request)
    finished: dict[int, Estimate | RecordingError] = {}
    with closing(run_in_workers(task, list(enumerate(videos)), n_workers)) as outcomes:
        for place, video in enumerate(videos):
            while place not in finished:
                (number, _), outcome = next(outcomes)
                finished[number] = outcome
            yield _naming(video, finished.pop(place))


def _outcome(meter: Meter, video: str) -> Estimate | RecordingError:
    try:
        return meter.measure(video)
    except RecordingError as error:
        return error


def _naming(video: str, outcome: Estimate | RecordingError) -> Estimate | RecordingError:
    return (
        RecordingError(f"{video}: {outcome}") if isinstance(outcome, WorkerDiedError) else outcome
    )


_meters: list[tuple[Request, Meter]] = []  # a worker's latest


def _in_worker(request: Request, numbered: tuple[int, str]) -> Estimate:
    if not _meters or _meters[0][0] != request:
        logging.disable()  # the parent has shown the model's warnings
        try:
            _meters[:] = [(request, request.meter(progress=False))]
        finally:
            logging.disable(logging.NOTSET)
    return _meters[0][1].measure(numbered[1])
