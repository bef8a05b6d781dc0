"""Writing files so that a reader finds them whole or not at all."""

import errno
import os
import re
import secrets
import shutil
import socket
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from rppgkit.core.errors import DiskFullError, InputError, RppgError, UnwritableError
from rppgkit.core.names import digest

_NO_ROOM = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
_HOST = digest(socket.gethostname())
# On Windows, a sync client or a virus scanner holds a file for a moment after each change.
_WAITS_S = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)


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


def check_replaceable(path: Path) -> None:
    """Fail now if another program holds the file. Windows then refuses even this renaming."""
    if path.is_file():
        _rename(path, path)


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file that becomes `path` if the block ends without an error."""
    with _partial_beside(path) as partial:
        with explain_write_errors(path), partial.open("wb") as file:
            yield file
        _rename(partial, path)


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all files or, if one cannot be written, none. They appear in the order given."""
    with ExitStack() as partials, ExitStack() as undoing:
        new, earlier = {}, {}
        for number, (path, content) in enumerate(contents.items(), 1):
            new[path] = partials.enter_context(_partial_beside(path))
            with explain_write_errors(path):
                with new[path].open("wb") as file:
                    file.write(content)
                if number < len(contents) and path.is_file():  # the last is never undone
                    earlier[path] = partials.enter_context(_partial_beside(path))
                    with suppress(FileNotFoundError), _explain_holding(path):
                        shutil.copy2(path, earlier[path], follow_symlinks=False)
        for number, path in enumerate(contents, 1):
            _rename(new[path], path)
            if number < len(contents):
                undoing.callback(_put_back, path, earlier.get(path))
        undoing.pop_all()


@contextmanager
def _partial_beside(path: Path) -> Iterator[Path]:
    make_folder(path.parent)
    partial = path.with_name(f".{_HOST}-{os.getpid()}-{secrets.token_hex(4)}.partial")
    try:
        yield partial
    finally:
        with suppress(OSError):
            partial.unlink()


def _rename(source: Path, path: Path) -> None:
    with explain_write_errors(path), _explain_holding(path):
        for wait_s in _WAITS_S:
            with suppress(PermissionError):
                source.replace(path)
                return
            time.sleep(wait_s)
        source.replace(path)


@contextmanager
def _explain_holding(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise UnwritableError(
            f"{path}: cannot be replaced ({error.strerror}). It is open in another program, such "
            "as Excel or a sync client, or it is protected. Close it there, and run again."
        ) from error


def _put_back(path: Path, earlier: Path | None) -> None:
    with suppress(OSError, RppgError):  # the first failure is the one to report
        if earlier:
            _rename(earlier, path)
        else:
            path.unlink()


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
