"""Running the files and the installed packages that add a user's own parts to the registries."""

import importlib.util
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from rppgkit.core.errors import InputError
from rppgkit.core.names import digest

ENTRY_POINT_GROUP = "rppgkit.plugins"

_loaded: dict[Path, bytes] = {}


def load_plugins(files: Iterable[str | Path] = ()) -> None:
    """Run the installed plug-ins, and then your own.

    Args:
        files: Python files that register parts. A file runs again only if it has changed.
    """
    _load_installed()
    for file in files:
        _load_file(Path(file))


def loaded_files() -> list[Path]:
    """What another process has to load to know the same names."""
    return list(_loaded)


@cache
def _load_installed() -> None:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        with _blamed(f"The installed plug-in {entry.value}", "Fix or uninstall it."):
            entry.load()


def _load_file(file: Path) -> None:
    path = file.resolve()
    name = f"rppgkit_plugin_{digest(str(path))}"
    spec = importlib.util.spec_from_file_location(name, path)
    if not (path.is_file() and path.suffix == ".py" and spec):
        raise InputError(f"{file}: there is no such plug-in. Give the path of a .py file.")
    with _blamed(f"{file}: the plug-in", "Fix it; --debug shows the traceback.", path):
        source = path.read_bytes()
        if _loaded.get(path) != source:
            sys.modules[name] = module = importlib.util.module_from_spec(spec)
            exec(compile(source, path, "exec"), module.__dict__)  # never a stale .pyc
            _loaded[path] = source


@contextmanager
def _blamed(who: str, remedy: str, path: Path | None = None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        where = f" in line {frames[-1].lineno}" if frames else ""
        raise InputError(
            f"{who} fails{where} ({type(error).__name__}: {error}). {remedy}"
        ) from error
