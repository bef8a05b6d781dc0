"""Named things of one kind: readers, detectors, methods, metrics, protocols."""

import re
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import Generic, TypeVar

from rppgkit.core.errors import InputError, offer_choices

T = TypeVar("T")


class Registry(Generic[T]):
    """Maps names, in any letter case, to entries.

    The modules in `built_in` register themselves. They are imported at the first look-up, so
    that a worker which never looks does not pay for their libraries.
    """

    def __init__(self, kind: str, built_in: tuple[str, ...] = ()) -> None:
        self.kind = kind
        self._built_in = built_in
        self._entries: dict[str, tuple[str, T]] = {}
        self._users_own: set[str] = set()

    def add(self, name: str, entry: T, aliases: Iterable[str] = ()) -> T:
        if name.casefold() in self._entries:
            raise ValueError(f"There is already a {self.kind} named {name}. Pick another name.")
        for spelling in (name, *aliases):
            self._entries[spelling.casefold()] = (name, entry)
        return entry

    def check_name(self, name: str) -> None:
        """A user may define their own entry again, as a notebook does, but none of ours."""
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]*", name):
            raise InputError(
                f'A {self.kind} needs a name of one word, as in ("MINE"), not {name!r}'
            )
        if name in self and name.casefold() not in self._users_own:
            raise InputError(f"There is already a {self.kind} named {name}. Pick another name.")

    def add_users(self, name: str, entry: T) -> None:
        self.check_name(name)
        self._users_own.add(name.casefold())
        self._entries[name.casefold()] = (name, entry)

    def register(self, name: str) -> Callable[[T], T]:
        """`add` as a decorator."""
        return lambda entry: self.add(name, entry)

    def spelling(self, name: str) -> str:
        """`name` as it was registered."""
        return self._look_up(name)[0]

    def __getitem__(self, name: str) -> T:
        return self._look_up(name)[1]

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self._loaded()

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(name for name, _ in self._loaded().values()))

    def _look_up(self, name: str) -> tuple[str, T]:
        if name not in self:
            raise InputError(f"There is no {self.kind} named '{name}'. {offer_choices(name, self)}")
        return self._entries[name.casefold()]

    def _loaded(self) -> dict[str, tuple[str, T]]:
        for module in self._built_in:
            import_module(module)
        return self._entries
