"""Reading files and overrides into checked `(dotted key, value)` pairs, parents first.

YAML is only composed into nodes and never constructed, so no tag in it can run code.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from rppg_core.config.schema import Config
from rppg_core.config.settings import Setting, dotted_keys, settings_of
from rppg_core.config.values import BadValueError, is_null, parse_value
from rppg_core.errors import ConfigError, nearest
from rppg_core.text import read_text

_ROOT = Setting(kind=Config)
_BASE = Setting(key="BASE", kind=tuple[str, ...], is_path=True)
_PLAIN_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|seq|map|merge|timestamp)")


@dataclass(frozen=True)
class Assignment:
    """For a list of sections, `value` holds each item's own assignments."""

    key: str
    value: Any
    origin: str


def read_file(path: Path, children: tuple[Path, ...] = ()) -> Iterator[Assignment]:
    """The assignments of `path`, after those of the files that it names under BASE."""
    if path.resolve() in (child.resolve() for child in children):
        circle = " > ".join(str(file) for file in (*children, path))
        raise ConfigError(f"{children[-1]}: BASE goes in a circle ({circle}). Remove one link.")
    # Text copied from a web page has no-break spaces in its indentation and after its colons.
    text = re.sub(
        r"(^|[:,-])[ \xa0]+", lambda m: m[0].replace("\xa0", " "), read_text(path), flags=re.M
    )
    root = _compose(text, str(path))
    if not isinstance(root, yaml.MappingNode):
        raise ConfigError(
            f"{path}: there are no settings in it. Write lines such as "
            "'TOOLBOX_MODE: unsupervised_method'."
        )
    assignments = list(_walk(root, _ROOT, "", path))
    for base in (assignment for assignment in assignments if assignment.key == _BASE.key):
        for name in base.value:
            parent = path.parent / name
            if not parent.is_file():
                raise ConfigError(
                    f"{base.origin}: BASE names {parent}, which does not exist. "
                    "Give the path from the folder of the file that names it."
                )
            yield from read_file(parent, (*children, path))
    yield from (assignment for assignment in assignments if assignment.key != _BASE.key)


def read_override(override: str) -> Assignment:
    """One `DOTTED.KEY=VALUE` argument."""
    origin = f"Override {override}"
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals:
        raise ConfigError(f"{origin}: there is no '='. Write KEY=VALUE, as in ON_ERROR=skip.")
    key, setting = _find(key, _ROOT, "", origin)
    if setting is _BASE or setting.is_section:
        raise ConfigError(
            f"{origin}: {key} is not a single setting. Name one, as in TEST.DATA.FS=30."
        )
    if setting.kind in (bool, int, float, str):
        # Taken literally, so that a path may hold brackets, colons or a hash.
        unquoted = re.sub(r"""^(["'])(.*)\1$""", r"\2", text)
        node: yaml.Node | None = yaml.ScalarNode("tag:yaml.org,2002:str", unquoted)
    else:
        node = _compose(text if text.startswith("[") else f"[{text}]", origin)
    assert node is not None
    if setting.listed_section:
        return _assign_sections(key, node, setting, origin, origin)
    return _assign(key, node, setting, origin)


def _compose(text: str, origin: str) -> yaml.Node | None:
    try:
        return yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise ConfigError(
            f"{origin}{line}: this is not valid YAML ({problem}). Indent with spaces, close "
            "brackets and quotes, and put a path with backslashes in single quotes."
        ) from error


def _walk(node: yaml.Node, section: Setting, prefix: str, path: Path | str) -> Iterator[Assignment]:
    seen: set[str] = set()
    merges_first = sorted(node.value, key=lambda pair: pair[0].value != "<<")
    for key_node, child in merges_first:
        origin = f"{path}, line {key_node.start_mark.line + 1}"
        if key_node.value == "<<":
            merged = child.value if isinstance(child, yaml.SequenceNode) else [child]
            for source in reversed(merged):
                yield from _walk_section(source, section, prefix, path, origin)
            continue
        key, setting = _find(str(key_node.value), section, prefix, origin)
        if key in seen:
            raise ConfigError(f"{origin}: {key} is given twice. Keep one of them.")
        seen.add(key)
        if setting.is_section:
            yield from _walk_section(child, setting, f"{key}.", path, origin)
        elif setting.listed_section:
            yield _assign_sections(key, child, setting, path, origin)
        else:
            yield _assign(key, child, setting, origin)


def _walk_section(
    node: yaml.Node, section: Setting, prefix: str, path: Path | str, origin: str
) -> Iterator[Assignment]:
    _refuse_tags(node, prefix[:-1], origin)
    if isinstance(node, yaml.MappingNode):
        yield from _walk(node, section, prefix, path)
    elif not is_null(node):
        keys = ", ".join(entry.key for entry in settings_of(section.kind))
        raise ConfigError(
            f"{origin}: {prefix[:-1]} is a section and takes no value of its own. "
            f"Indent its keys below it: {keys}."
        )


def _find(name: str, section: Setting, prefix: str, origin: str) -> tuple[str, Setting]:
    """Resolve `name`, which may be dotted and in any letter case, below `section`."""
    if not prefix and name.strip().upper() == _BASE.key:
        return _BASE.key, _BASE
    parts = name.strip().split(".")
    for index, part in enumerate(parts):
        entries = settings_of(section.kind) if section.is_section else ()
        known = {key.upper(): entry for entry in entries for key in (entry.key, *entry.aliases)}
        if part.upper() not in known:
            key = prefix + ".".join(parts[index:])
            # An item of a list has the keys of the DATA beside it.
            here = prefix[: prefix.find("]") + 1] or "TRAIN.DATA"
            hint = _suggestion(*(text.replace(here, "TRAIN.DATA") for text in (key, prefix)))
            hint = hint.replace("TRAIN.DATA", here)
            raise ConfigError(f"{origin}: {key} is not a known key. {hint}")
        section = known[part.upper()]
        prefix += f"{section.key}."
    return prefix[:-1], section


def _suggestion(key: str, prefix: str) -> str:
    keys = [_BASE.key, *dotted_keys(Config)]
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


def _assign(key: str, node: yaml.Node, setting: Setting, origin: str) -> Assignment:
    for part in (node, *(node.value if isinstance(node, yaml.SequenceNode) else ())):
        _refuse_tags(part, key, origin)
    try:
        return Assignment(key, parse_value(node, setting), origin)
    except BadValueError as error:
        raise ConfigError(f"{origin}: {key} {error}") from None


def _assign_sections(
    key: str, node: yaml.Node, setting: Setting, path: Path | str, origin: str
) -> Assignment:
    _refuse_tags(node, key, origin)
    items = node.value if isinstance(node, yaml.SequenceNode) else [node] * (not is_null(node))
    section = Setting(kind=setting.listed_section)
    sections = [
        list(_walk_section(item, section, f"{key}[{number}].", path, origin))
        for number, item in enumerate(items, start=1)
    ]
    return Assignment(key, sections, origin)


def _refuse_tags(node: yaml.Node, key: str, origin: str) -> None:
    if not _PLAIN_TAG.fullmatch(node.tag):
        raise ConfigError(f"{origin}: {key} has the tag {node.tag}. Write a plain value.")
