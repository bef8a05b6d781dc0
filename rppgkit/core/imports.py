"""Loading slow libraries in a second thread, while the first waits on video."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Python's own 5 ms would stall the first thread after each of its many short library calls.
_SWITCH_INTERVAL_S = 2e-4


@contextmanager
def importing(*modules: str) -> Iterator[None]:
    """They are loaded by the end of the block. A failure is left to the code that needs one."""

    def load() -> None:
        usual_s = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        try:
            for name in modules:
                with suppress(ImportError):
                    importlib.import_module(name)
        finally:
            if usual_s > _SWITCH_INTERVAL_S:  # or another such thread will restore it
                sys.setswitchinterval(usual_s)

    thread = threading.Thread(target=load, name="imports")
    thread.start()
    try:
        yield
    finally:
        thread.join()
