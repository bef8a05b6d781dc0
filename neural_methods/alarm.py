"""Ending all processes of a group when one of them fails.

The others may be waiting for it inside NCCL, where no exception reaches them. So they hear of it
through the store at which the group met, each in a thread that can end its process.
"""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from datetime import timedelta

from torch import distributed

from rppgkit.core.errors import InputError, RppgError

_POLL_S = 0.25
# The time that a process gets to end by an exception of its own.
_GRACE_S = 3.0


class Alarm:
    def __init__(self, rank: int) -> None:
        self._rank = rank
        # A connection of its own: the group's may be blocked in a wait.
        address = os.environ["MASTER_ADDR"], int(os.environ["MASTER_PORT"])
        self._store = distributed.TCPStore(*address, timeout=timedelta(minutes=1))
        # torchrun keeps its store when it starts the processes again.
        self._key = f"rppgkit/failure/{os.environ.get('TORCHELASTIC_RESTART_COUNT', 0)}"
        self._heard: RppgError | None = None
        self._is_off = threading.Event()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def switch_off(self) -> None:
        self._is_off.set()
        self._listener.join(_GRACE_S)

    def sound(self, error: BaseException) -> RppgError | None:
        """Tell the others of `error`, unless another process failed first. Return that failure."""
        self.switch_off()
        with suppress(RuntimeError):  # the store went with its process
            self._heard = self._heard or self._failure()
            if not self._heard:
                message = str(error) if isinstance(error, RppgError) else f"unexpected {error!r}."
                if not isinstance(error, Exception):
                    message = "The run was stopped."
                news = [f"{message} (From process {self._rank}.)", isinstance(error, InputError)]
                self._store.set(self._key, json.dumps(news))
                time.sleep(3 * _POLL_S)  # the store may end with this process
        return self._heard

    def _failure(self) -> RppgError | None:
        if not self._store.check([self._key]):
            return None
        message, is_bad_input = json.loads(self._store.get(self._key))
        return (InputError if is_bad_input else RppgError)(message)

    def _listen(self) -> None:
        while not self._heard and not self._is_off.wait(_POLL_S):
            try:
                self._heard = self._failure()
            except RuntimeError:
                self._heard = RppgError("The first process has ended, or its machine is gone.")
        if not self._is_off.wait(_GRACE_S):
            print(f"error: {self._heard}", file=sys.stderr, flush=True)
            os._exit(2 if isinstance(self._heard, InputError) else 1)
