"""How much memory this process may still take, under a container's or a scheduler's limit."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")


def free_bytes() -> int:
    free = psutil.virtual_memory().available
    for group in _own_groups():
        for name in _LIMITS:
            with suppress(OSError, ValueError):  # no such file, or "max"
                free = min(free, int((group / name).read_text()) - _held_bytes(group))
    return max(0, free)


def _own_groups() -> Iterator[Path]:
    """With all above them: Slurm limits the job's cgroup, and runs a task some levels below."""
    places = {"": "/", "memory": "/"}  # of cgroup v2 and v1
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            places |= {name: place for name in controllers.split(",") if name in places}
    for controller, place in places.items():
        own = PurePosixPath(place.lstrip("/"))
        yield from (_GROUPS / controller / level for level in (own, *own.parents))


def _held_bytes(group: Path) -> int:
    """Cached files do not count, since the system gives them up."""
    with suppress(OSError):
        statistics = (group / "memory.stat").read_text()
        if held := re.search(r"^(?:anon|total_rss) (\d+)", statistics, re.MULTILINE):
            return int(held[1])
    return 0
