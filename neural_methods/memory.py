"""Running out of memory: taking fewer clips at once, or saying what to change."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import torch

from rppgkit.core.errors import InputError, TrainingError, log
from rppgkit.core.names import counted
from rppgkit.neural_methods.runtime import Runtime

# MPS, the CPU, cuDNN and cuBLAS raise a plain RuntimeError.
_WORDS = ("out of memory", "can't allocate memory", "not enough memory", "_ALLOC_FAILED")


def is_out_of_memory(error: BaseException) -> bool:
    is_said = isinstance(error, RuntimeError) and any(words in str(error) for words in _WORDS)
    return is_said or isinstance(error, torch.OutOfMemoryError | MemoryError)


def halved(n_clips: int, runtime: Runtime) -> int:
    """How many clips to take at once, now that `n_clips` were too many."""
    fewer = (n_clips + 1) // 2
    log.warning(
        "%s has too little memory for %d clips at once, so a batch is taken in parts of %s.",
        *(runtime.device, n_clips, counted(fewer, "clip")),
    )
    return fewer


def memory_advice(runtime: Runtime, section: str) -> AbstractContextManager[None]:
    """For an experiment. `section` is the one whose BATCH_SIZE is in use."""
    precision = (
        "set PRECISION to bfloat16 or float16"
        if runtime.precision == "float32"
        else f"keep PRECISION at {runtime.precision}"
    )
    remedy = (
        f"Lower {section}.BATCH_SIZE, and {precision}. If one clip is too much, lower "
        "CHUNK_LENGTH or RESIZE, or stop other programs on it."
    )
    return _explained(runtime, TrainingError, remedy)


def device_advice(runtime: Runtime) -> AbstractContextManager[None]:
    """For a model that is used without a config."""
    other = "a smaller network" if runtime.device.type == "cpu" else "--device cpu"
    return _explained(runtime, InputError, f"Stop other programs on it, or use {other}.")


@contextmanager
def _explained(runtime: Runtime, kind: type[InputError], remedy: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        raise kind(f"{runtime.device} ran out of memory. {remedy}") from error
