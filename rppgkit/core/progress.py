"""Progress bars, on standard error."""

import os
import sys
import threading
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


class _Bar(tqdm):
    # tqdm's own lock is a semaphore, which a worker would leak when it is stopped.
    _lock = threading.RLock()


def is_main_process() -> bool:
    """Of the processes that `torchrun` starts, only the first prints and writes."""
    return "WORLD_SIZE" not in os.environ or int(os.environ.get("RANK", 0)) == 0


def progress_bar(
    items: Iterable[T], title: str, unit: str, *, show: bool, total: int | None, keep: bool = True
) -> "tqdm[T]":
    """A bar that is not kept goes when done. In a log file, it appears only if the work is slow."""
    on_terminal = sys.stderr.isatty()
    interval_s = 0.2 if on_terminal else 10.0
    return _Bar(
        items,
        desc=title,
        total=total,
        unit=f" {unit}".rstrip(),
        disable=not show,
        mininterval=interval_s,
        delay=0 if keep else interval_s,
        leave=keep or not on_terminal,
    )
