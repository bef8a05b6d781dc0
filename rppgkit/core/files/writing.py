"""Writing files so that a reader finds them whole or not at all."""

import errno
import os
import re
import secrets
import socket
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from rppgkit.core.errors import DiskFullError, InputError, UnwritableError
from rppgkit.core.names import digest

_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_HOST = digest(socket.gethostname())


@contextmanager
def explain_write_errors(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write `path` into a message with a remedy."""
    try:
        yield
    except OSError as error:
        # A writer that is fed by a stream also sees the stream's failures to read.
        culprit = Path(error.filename or path)
        if not (culprit.is_relative_to(path.parent) or path.is_relative_to(culprit)):
            raise
        if error.errno in _NO_ROOM:
            raise DiskFullError(
                f"{path}: the disk is full or a quota is reached ({error.strerror}). Free some "
                "space or write to another disk, then run again: finished files are kept."
            ) from error
        raise UnwritableError(
            f"{path}: cannot be written ({error.strerror}). Choose a folder that you can write to."
        ) from error


def make_folder(folder: Path) -> None:
    with explain_write_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)


def check_writable(folder: Path) -> None:
    """Fail now if `folder` could not be written later, but do not create it yet."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))  # noqa: PTH110
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        cause = "is read-only" if existing.is_dir() else "is a file"
        raise UnwritableError(
            f"{folder}: cannot be written, since {existing} {cause}. Choose another folder."
        )


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file that becomes `path` if the block ends without an error."""
    make_folder(path.parent)
    partial = path.with_name(f".{_HOST}-{os.getpid()}-{secrets.token_hex(4)}.partial")
    try:
        with explain_write_errors(path):
            with partial.open("wb") as file:
                yield file
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all files or, if there is no room, none. They appear in the order given."""
    with ExitStack() as renames:
        for path in reversed(list(contents)):
            file = renames.enter_context(atomic_write(path))
            file.write(contents[path])
            file.flush()


def remove_abandoned_files(folder: Path) -> None:
    """Delete what killed processes of this machine left half written in `folder`."""
    for path in folder.glob(f".{_HOST}-*.partial"):
        writer = re.match(rf"\.{_HOST}-(\d+)-", path.name)
        if writer and not _is_running(int(writer[1])):
            with suppress(OSError):
                path.unlink()


def _is_running(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def check_format(path: Path, found: object, known: int) -> None:
    if found != known:
        raise InputError(
            f"{path}: it has format {found}, and this version reads format {known}. "
            "Upgrade rppgkit."
        )
