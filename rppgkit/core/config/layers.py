"""Reading files and overrides into checked `(dotted key, value)` pairs, parents first."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import count
from operator import getitem
from pathlib import Path
from typing import Any, TypeVar

import yaml

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import Config
from rppgkit.core.config.settings import Setting, dotted_keys, from_tree, settings_of, to_tree
from rppgkit.core.config.shipped import SHIPPED
from rppgkit.core.config.values import BadValueError, is_null, parse_value
from rppgkit.core.config.yaml_nodes import (
    Source,
    compose,
    origin_of,
    read_mapping,
    refuse_tags,
    source_of,
)
from rppgkit.core.errors import ConfigError, nearest, offer_choices
from rppgkit.core.limits import MAX_BASE_DEPTH, MAX_BASE_FILES

T = TypeVar("T")

ROOT = Setting(kind=Config)
BASE = Setting(key="BASE", kind=tuple[str, ...], is_path=True)
# At the top, DATA stands for the DATA of every split.
DATA = Setting(key="DATA", kind=Data)
SPLITS = ("TRAIN", "VALID", "TEST", "UNSUPERVISED")
# Sections that make a file another command's, and that command.
_OTHER_FILES = {"SWEEP": "sweep"}


@dataclass(frozen=True)
class Assignment:
    """For a list of sections, `value` holds each item's own assignments."""

    key: str
    value: Any
    origin: str


def read_file(path: Path) -> list[Assignment]:
    """The assignments of `path`, after those of the files that it names under BASE."""
    inherited, own = read_layers(read_mapping(path), path)
    return inherited + own


def read_section(path: Path, defaults: T, example: str) -> tuple[T, dict[str, str]]:
    """A file that is no config, whose keys `defaults` declares, and where each key is set."""
    kind, tree = type(defaults), to_tree(defaults)
    assignments = list(_walk(read_mapping(path, example), Setting(kind=kind), "", kind))
    for assignment in assignments:
        *parents, name = assignment.key.split(".")
        reduce(getitem, parents, tree)[name] = assignment.value
    return from_tree(kind, tree), {a.key: a.origin for a in assignments}


def for_each_split(
    assignments: Iterable[Assignment], splits: Iterable[str] = SPLITS
) -> list[Assignment]:
    """With DATA's keys handed to the splits. They come first, so that a split's own keys win."""
    shared, own = [], []
    for assignment in assignments:
        if assignment.key.startswith("DATA."):
            shared += [replace(assignment, key=f"{split}.{assignment.key}") for split in splits]
        else:
            own.append(assignment)
    return shared + own


def read_layers(
    node: yaml.Node, path: Path, children: tuple[Path, ...] = (), tally: Iterator[int] | None = None
) -> tuple[list[Assignment], list[Assignment]]:
    """What a mapping in the file `path` inherits through BASE, and what it sets itself."""
    assignments, inherited = list(_walk(node, ROOT, "")), []
    chain, tally = (*children, path), tally or count(1)
    for base in (assignment for assignment in assignments if assignment.key == BASE.key):
        for name in base.value:
            is_shipped = not (path.parent / name).exists() and (SHIPPED / name).is_file()
            parent = (SHIPPED if is_shipped else path.parent) / name
            _check_parent(parent, chain, next(tally), base.origin)
            for layer in read_layers(read_mapping(parent), parent, chain, tally):
                inherited += layer
    return inherited, for_each_split(a for a in assignments if a.key != BASE.key)


def _check_parent(parent: Path, chain: tuple[Path, ...], n_files: int, origin: str) -> None:
    if not parent.is_file():
        raise ConfigError(
            f"{origin}: BASE names {parent}, which does not exist. "
            "Give the path from the folder of the file that names it."
        )
    if parent.resolve() in (child.resolve() for child in chain):
        circle = " > ".join(str(file) for file in (*chain, parent))
        raise ConfigError(f"{chain[-1]}: BASE goes in a circle ({circle}). Remove one link.")
    if len(chain) > MAX_BASE_DEPTH or n_files > MAX_BASE_FILES:
        raise ConfigError(
            f"{chain[0]}: BASE exceeds the limit of {MAX_BASE_DEPTH} files deep, or "
            f"{MAX_BASE_FILES} in all. Join some of the files."
        )


def read_override(override: str) -> Assignment:
    """One `DOTTED.KEY=VALUE` argument."""
    source = Source(origin := f"Override {override}")
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals:
        raise ConfigError(f"{origin}: there is no '='. Write KEY=VALUE, as in ON_ERROR=skip.")
    key, setting = find(key, ROOT, "", origin)
    if setting is BASE or setting.is_section:
        raise ConfigError(
            f"{origin}: {key} is not a single setting. Name one, as in TEST.DATA.FS=30."
        )
    if setting.kind in (bool, int, float, str):
        # Taken literally, so that a path may hold brackets, colons or a hash.
        unquoted = re.sub(r"""^(["'])(.*)\1$""", r"\2", text)
        node: yaml.Node | None = yaml.ScalarNode("tag:yaml.org,2002:str", unquoted, source.mark())
    else:
        node = compose(text if text.startswith("[") else f"[{text}]", source)
    assert node is not None
    return assign(key, node, setting, origin)


def _walk(
    node: yaml.Node, section: Setting, prefix: str, root: type = Config
) -> Iterator[Assignment]:
    seen: set[str] = set()
    merges_first = sorted(node.value, key=lambda pair: pair[0].value != "<<")
    for key_node, child in merges_first:
        origin = origin_of(key_node)
        if key_node.value == "<<":
            merged = child.value if isinstance(child, yaml.SequenceNode) else [child]
            for source in reversed(merged):
                yield from walk_section(source, section, prefix, origin, root)
            continue
        key, setting = find(str(key_node.value), section, prefix, origin, root)
        if key in seen:
            raise ConfigError(f"{origin}: {key} is given twice. Keep one of them.")
        seen.add(key)
        if setting.is_section:
            yield from walk_section(child, setting, f"{key}.", origin, root)
        else:
            yield assign(key, child, setting, origin)


def walk_section(
    node: yaml.Node, section: Setting, prefix: str, origin: str, root: type = Config
) -> Iterator[Assignment]:
    refuse_tags(node, prefix[:-1], origin)
    if isinstance(node, yaml.MappingNode):
        yield from _walk(node, section, prefix, root)
    elif not is_null(node):
        keys = ", ".join(entry.key for entry in settings_of(section.kind))
        raise ConfigError(
            f"{origin}: {prefix[:-1]} is a section and takes no value of its own. "
            f"Indent its keys below it: {keys}."
        )


def find(
    name: str, section: Setting, prefix: str, origin: str, root: type = Config
) -> tuple[str, Setting]:
    """Resolve `name`, which may be dotted and in any letter case, below `section`."""
    is_config = root is Config
    if is_config and not prefix and name.strip().upper() == BASE.key:
        return BASE.key, BASE
    if not prefix and (command := _OTHER_FILES.get(name.strip().upper())):
        raise ConfigError(
            f"{origin}: {name} belongs at the top of a file for 'rppgkit {command} FILE'. "
            "Such a file cannot be a config or a BASE."
        )
    parts = name.strip().split(".")
    for index, part in enumerate(parts):
        entries = settings_of(section.kind) if section.is_section else ()
        entries = (*entries, DATA) if is_config and not prefix else entries
        known = {key.upper(): entry for entry in entries for key in (entry.key, *entry.aliases)}
        if part.upper() not in known:
            key = prefix + ".".join(parts[index:])
            if "]" in prefix and "DATA" not in prefix:  # an item of a list of plain sections
                choices = offer_choices(part, (entry.key for entry in entries))
                raise ConfigError(f"{origin}: {key} is not a known key. {choices}")
            # An item of a list has the keys of the DATA beside it.
            here = prefix[: prefix.find("]") + 1] or "TRAIN.DATA"
            here = "DATA" if prefix.startswith("DATA.") else here
            hint = _suggestion(
                root, *(text.replace(here, "TRAIN.DATA", 1) for text in (key, prefix))
            )
            hint = hint.replace("TRAIN.DATA", here)
            raise ConfigError(f"{origin}: {key} is not a known key. {hint}")
        section = known[part.upper()]
        prefix += f"{section.key}."
    return prefix[:-1], section


def _suggestion(root: type, key: str, prefix: str) -> str:
    keys = [*[BASE.key] * (root is Config), *dotted_keys(root)]
    name = key.removeprefix(prefix)
    below = [known.removeprefix(prefix) for known in keys if known.startswith(prefix)]
    siblings = [known for known in below if known.count(".") == name.count(".")]
    # The right word in the wrong section is mostly a slip of the indentation.
    last_word = key.rpartition(".")[2].upper()
    elsewhere = [known for known in keys if known.rpartition(".")[2].upper() == last_word]
    if elsewhere and not prefix:  # nothing hints at the section
        return f"Did you mean {' or '.join(elsewhere)}?"
    if guess := nearest(key, elsewhere, cutoff=0):
        return f"Did you mean {guess}?"
    if guess := nearest(name, siblings):
        return f"Did you mean {prefix}{guess}?"
    if here := [known for known in below if "." not in known]:
        return f"The keys here are: {', '.join(here)}."
    return f"{prefix[:-1]} has no keys below it."


def assign(key: str, node: yaml.Node, setting: Setting, origin: str) -> Assignment:
    if setting.listed_section:
        return _assign_sections(key, node, setting, origin)
    for part in (node, *(node.value if isinstance(node, yaml.SequenceNode) else ())):
        refuse_tags(part, key, origin)
    try:
        return Assignment(key, parse_value(node, setting, source_of(node).folder), origin)
    except BadValueError as error:
        raise ConfigError(f"{origin}: {key} {error}") from None


def _assign_sections(key: str, node: yaml.Node, setting: Setting, origin: str) -> Assignment:
    refuse_tags(node, key, origin)
    items = node.value if isinstance(node, yaml.SequenceNode) else [node] * (not is_null(node))
    section = Setting(kind=setting.listed_section)
    sections = [
        list(walk_section(item, section, f"{key}[{number}].", origin))
        for number, item in enumerate(items, start=1)
    ]
    return Assignment(key, sections, origin)
