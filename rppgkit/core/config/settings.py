"""How the schema declares a key: its spelling, its default and the values that it allows."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar, get_args

from rppgkit.core.limits import MIN_DURATION_S

T = TypeVar("T")


@dataclass(frozen=True)
class Rule:
    allows: Callable[[Any], bool]
    wording: str


ABOVE_ZERO = Rule(lambda value: value > 0, "above 0")
NOT_NEGATIVE = Rule(lambda value: value >= 0, "0 or more")
ZERO_TO_ONE = Rule(lambda value: 0 <= value <= 1, "from 0 to 1")
BELOW_ONE = Rule(lambda value: 0 <= value < 1, "at least 0 and below 1")
LONG_ENOUGH = Rule(lambda seconds: seconds >= MIN_DURATION_S, f"at least {MIN_DURATION_S:g} s")
SIDE = Rule(lambda pixels: 1 <= pixels <= 4096, "from 1 to 4096 pixels")


def between(least: float, most: float) -> Rule:
    return Rule(lambda value: least <= value <= most, f"from {least:g} to {most:g}")


@dataclass(frozen=True)
class Setting:
    """One key of a section. For a list, `rule` and `choices` apply to each item.

    `is_late` marks a key that came after the first release, which `to_tree` treats apart.
    `shown_default` is for the manual, where a config that leaves the key out gets something else
    than the field's default, which is rPPG-Toolbox's.
    """

    key: str = ""
    aliases: tuple[str, ...] = ()
    rule: Rule | None = None
    choices: tuple[str, ...] = ()
    is_path: bool = False
    about: str = ""
    is_late: bool = False
    shown_default: str = ""
    attribute: str = ""
    kind: Any = None

    @property
    def is_section(self) -> bool:
        return dataclasses.is_dataclass(self.kind)

    @property
    def listed_section(self) -> Any:
        """The kind of its items, if this is a list of sections."""
        return next(filter(dataclasses.is_dataclass, get_args(self.kind)), None)


def setting(
    default: T,
    rule: Rule | None = None,
    *,
    key: str = "",
    aliases: tuple[str, ...] = (),
    choices: tuple[str, ...] = (),
    is_path: bool = False,
    about: str = "",
    is_late: bool = False,
    shown_default: str = "",
) -> T:
    """A dataclass field. Its YAML key is the field's name in capitals unless `key` is given."""
    declared = Setting(key, aliases, rule, choices, is_path, about, is_late, shown_default)
    return dataclasses.field(default=default, metadata={"setting": declared})


def settings_of(section: Any) -> tuple[Setting, ...]:
    """Of a section's class, or of its values."""
    kind: type = section if isinstance(section, type) else type(section)
    return _declared(kind)


@cache
def _declared(kind: Any) -> tuple[Setting, ...]:
    declared = {f: f.metadata.get("setting", Setting()) for f in dataclasses.fields(kind)}
    return tuple(
        dataclasses.replace(own, key=own.key or f.name.upper(), attribute=f.name, kind=f.type)
        for f, own in declared.items()
    )


def dotted_keys(section: Any, prefix: str = "") -> Iterator[str]:
    """Every key at or below `section`, the names of sections included."""
    for entry in settings_of(section):
        yield prefix + entry.key
        if entry.is_section:
            yield from dotted_keys(entry.kind, f"{prefix}{entry.key}.")


def to_tree(section: Any, whole: bool = False) -> dict[str, Any]:
    """A section's values as nested dicts and lists under their YAML keys.

    Unless it is `whole`, a late key at its default is left out, so that no digest changes by it.
    """
    values = {entry: getattr(section, entry.attribute) for entry in settings_of(section)}
    return {
        entry.key: _plain(value, whole)
        for entry, value in values.items()
        if whole or not entry.is_late or value != getattr(type(section), entry.attribute)
    }


def _plain(value: Any, whole: bool = False) -> Any:
    if dataclasses.is_dataclass(value):
        return to_tree(value, whole)
    return [_plain(item, whole) for item in value] if isinstance(value, tuple) else value


def to_dotted(section: Any, prefix: str = "") -> dict[str, Any]:
    """A section's values under their dotted keys."""
    values: dict[str, Any] = {}
    for entry in settings_of(section):
        key, value = prefix + entry.key, getattr(section, entry.attribute)
        values |= to_dotted(value, f"{key}.") if entry.is_section else {key: _plain(value)}
    return values


def from_tree(section: type[T], tree: dict[str, Any]) -> T:
    """The inverse of `to_tree`. A key that an older release did not store keeps its default."""
    values = {}
    for entry in settings_of(section):
        if entry.key not in tree:
            continue
        value = tree[entry.key]
        if entry.is_section:
            value = from_tree(entry.kind, value)
        elif entry.listed_section:
            value = [from_tree(entry.listed_section, item) for item in value]
        values[entry.attribute] = tuple(value) if isinstance(value, list) else value
    return section(**values)
