"""Loading slow libraries in a second thread, while the first waits on video."""

import importlib
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

# Python's own 5 ms would stall the first thread after each of its many short library calls.
_SWITCH_INTERVAL_S = 2e-4


@contextmanager
def importing(*modules: str) -> Iterator[Callable[[], None]]:
    """They are loaded by the end of the block. A failure is left to the code that needs one.

    Two threads that load parts of one library can deadlock, so the block must first call what it
    is given, which waits, if it uses any of them.
    """

    def load() -> None:
        usual_s = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        try:
            for name in modules:
                with suppress(ImportError):
                    importlib.import_module(name)
        finally:
            if usual_s > 2 * _SWITCH_INTERVAL_S:  # or another such thread will restore it
                sys.setswitchinterval(usual_s)

    thread = threading.Thread(target=load, name="imports")
    thread.start()
    try:
        yield thread.join
    finally:
        thread.join()


def while_importing(items: Iterable[T], *modules: str) -> Iterator[T]:
    """The loading starts after the first item, which has by then loaded all that it needs."""
    rest = iter(items)
    yield from islice(rest, 1)
    with importing(*modules):
        yield from rest
