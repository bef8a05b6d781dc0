"""The signals with which a scheduler ends a job, or warns that it will."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NoReturn

# Windows has no SIGUSR1.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGUSR1") if hasattr(signal, name)]


@dataclass
class Stop:
    """`number` is that of the signal that has come, or 0."""

    number: int = 0

    def leave(self) -> NoReturn:
        """With the status that a shell gives to a process which that signal ended."""
        raise SystemExit(128 + (self.number or signal.SIGTERM))


@contextmanager
def held_stop(on_signal: Callable[[Stop], object] = lambda stop: None) -> Iterator[Stop]:
    """A signal ends the process only after the block, and after any handler of the caller's."""
    stop = Stop()

    def hold(number: int, _frame: object) -> None:
        stop.number = number
        on_signal(stop)

    may_handle = threading.current_thread() is threading.main_thread()
    heeded = [n for n in STOP_SIGNALS if signal.getsignal(n) not in (signal.SIG_IGN, None)]
    earlier = {number: signal.signal(number, hold) for number in heeded if may_handle}
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if callable(own := earlier.get(stop.number)):
            own(stop.number, None)
    if stop.number:
        stop.leave()
