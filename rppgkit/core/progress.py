"""Progress on standard error: a bar on a terminal, and plain lines in a log."""

import os
import sys
import threading
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

_BAR_EVERY_S, _LINE_EVERY_S = 0.2, 30.0


class _Bar(tqdm):
    # tqdm's own lock is a semaphore, which a worker would leak when it is stopped.
    _lock = threading.RLock()


class _Lines(_Bar):
    """Whole lines, with no bar and no carriage return."""

    _n_written = 0.0

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg is None and self.n > self._n_written:  # tqdm passes "" to wipe its bar
            self._n_written = self.n
            done = f"{self.n} of {self.total}" if self.total else str(self.n)
            elapsed = self.format_interval(self.format_dict["elapsed"])
            latest = f", {self.postfix}" if self.postfix else ""
            print(f"{self.desc}: {done}{self.unit} in {elapsed}{latest}", file=sys.stderr)

    def close(self) -> None:
        if not self.disable and self.leave:
            self.display()
        self.delay = float("inf")  # tqdm then takes it as never shown, and wipes nothing
        super().close()


def is_main_process() -> bool:
    """Of the processes that `torchrun` starts, only the first prints and writes."""
    return "WORLD_SIZE" not in os.environ or int(os.environ.get("RANK", 0)) == 0


def progress_bar(
    items: Iterable[T], title: str, unit: str, *, show: bool, total: int | None, keep: bool = True
) -> "tqdm[T]":
    """A bar that is not kept goes when done.

    A log gets a line every half minute in its place, and a last one if the bar would be kept.
    """
    on_terminal = sys.stderr.isatty()
    interval_s = _BAR_EVERY_S if on_terminal else _LINE_EVERY_S
    return (_Bar if on_terminal else _Lines)(
        items,
        desc=title,
        total=total,
        unit=f" {unit}".rstrip(),
        disable=not show,
        mininterval=interval_s,
        maxinterval=max(interval_s, 10.0) * 2,
        delay=0 if keep and on_terminal else interval_s,
        leave=keep,
    )
