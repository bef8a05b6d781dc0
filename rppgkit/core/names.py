"""Ordering names, making them safe for files, and naming things by their content."""

import hashlib
import json
import re
from collections.abc import Sequence


def natural_key(name: str) -> tuple[list[int | str], str]:
    """Sort key that puts frame2 before frame10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def digest(value: object) -> str:
    """A short name for any value that JSON can hold, the same on every machine."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def file_safe(name: str) -> str:
    """`name` if it can be a file name anywhere; else a cleaned form that stays unique."""
    cleaned = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).lstrip(".")
    return name if cleaned == name else f"{cleaned}-{digest(name)[:6]}"


def abridged(names: Sequence[str], most: int = 6) -> str:
    """`names` joined for a message, cut short when there are many."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def shortened(name: str, longest: int) -> str:
    """`name` without its middle, if it is too long. Names often differ only at their ends."""
    half = longest // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[-half:]}"
