"""YAML text as a tree of nodes. Nothing is constructed from it, so no tag can run code."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import yaml

from rppgkit.core.config.shipped import SHIPPED
from rppgkit.core.errors import ConfigError
from rppgkit.core.files.text import read_text
from rppgkit.core.limits import MAX_YAML_BYTES, MAX_YAML_DEPTH, MAX_YAML_VALUES

_PLAIN_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|seq|map|merge|timestamp)")


@dataclass(frozen=True)
class Source:
    """Where YAML came from: a file, an override or a mapping. Each of its nodes knows this."""

    name: str
    folder: Path = Path()
    has_lines: bool = False

    def mark(self) -> yaml.Mark:
        return yaml.Mark(self, 0, 0, 0, None, 0)  # type: ignore[arg-type]


def read_mapping(
    path: Path, example: str = "TOOLBOX_MODE: unsupervised_method"
) -> yaml.MappingNode:
    if not path.exists() and SHIPPED.joinpath(*path.parts[-2:]).is_file():
        raise ConfigError(
            f"{path}: there is no such file, but a config of that name comes with rppgkit. "
            "'rppgkit configs --copy configs' puts them all into the folder configs."
        )
    if path.is_file() and path.stat().st_size > MAX_YAML_BYTES:
        raise ConfigError(
            f"{path}: it is over {MAX_YAML_BYTES >> 10} KB, the limit for a config. Check that "
            "this is the right file."
        )
    # Text copied from a web page has no-break spaces in its indentation and after its colons.
    text = re.sub(
        r"(^|[:,-])[ \xa0]+", lambda m: m[0].replace("\xa0", " "), read_text(path), flags=re.M
    )
    if path.suffix.lower() == ".cfg" and re.search(r"^\[\w+\]", text, re.M):
        raise ConfigError(
            f"{path}: a .cfg file of pyVHR can be given only to --config, and needs the section "
            "[DATASET] or [VIDEO]. As a BASE or in a sweep, use the config.yaml of its run."
        )
    root = compose(text, Source(str(path), path.parent, has_lines=True))
    if not isinstance(root, yaml.MappingNode):
        raise ConfigError(f"{path}: there are no settings in it. Write lines such as '{example}'.")
    return root


def mapping_node(settings: Mapping[str, object], source: Source) -> yaml.Node:
    """A config that was given in Python, as the YAML that would say the same."""

    def plain(value: Any, key: str) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value  # NumPy's and torch's
        if isinstance(value, Mapping):
            return {str(k): plain(child, f"{key}{k}.") for k, child in value.items()}
        if isinstance(value, list | tuple | range):
            return [plain(item, key) for item in value]
        if isinstance(value, str | os.PathLike):
            return str(os.fspath(value))
        if value is None or type(value) in (bool, int, float):
            return value
        raise ConfigError(
            f"{source.name}: {key[:-1]} has the type {type(value).__name__}. Give text, a path, "
            "a number, True or False, or a list of those."
        )

    root = compose(yaml.safe_dump(plain(settings, ""), sort_keys=False), source)
    assert root is not None
    return root


def compose(text: str, source: Source) -> yaml.Node | None:
    origin = source.name
    try:
        _check_size(text, origin)
        loader = yaml.SafeLoader(text)
        loader.name = source  # each node's mark keeps it
        return loader.get_single_node()
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        raise ConfigError(
            f"{origin}{line}: this is not valid YAML ({problem}). Indent with spaces, close "
            "brackets and quotes, and put a path with backslashes in single quotes."
        ) from error


def source_of(node: yaml.Node) -> Source:
    return cast(Source, node.start_mark.name)


def origin_of(node: yaml.Node) -> str:
    source = source_of(node)
    return f"{source.name}, line {node.start_mark.line + 1}" if source.has_lines else source.name


def refuse_tags(node: yaml.Node, key: str, origin: str) -> None:
    if not _PLAIN_TAG.fullmatch(node.tag):
        raise ConfigError(f"{origin}: {key} has the tag {node.tag}. Write a plain value.")


def merged_pairs(node: yaml.Node) -> Iterator[tuple[yaml.Node, yaml.Node]]:
    """A mapping's keys and values, after those that `<<` brings in."""
    for key, child in sorted(node.value, key=lambda pair: pair[0].value != "<<"):
        sources = child.value if isinstance(child, yaml.SequenceNode) else [child]
        if key.value == "<<" and all(isinstance(s, yaml.MappingNode) for s in sources):
            for source in reversed(sources):
                yield from merged_pairs(source)
        else:
            yield key, child


def _check_size(text: str, origin: str) -> None:
    """Measure the tree as if every alias were written out, without doing so."""
    n_values, named = 0, dict[str | None, tuple[int, int]]()
    open_nodes: list[tuple[str | None, int]] = []
    deepest = [0]
    for event in yaml.parse(text, Loader=yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, n_values))
            deepest.append(len(open_nodes))
            n_values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, n_before), depth = open_nodes.pop(), deepest.pop()
            named[anchor] = (n_values - n_before, depth - len(open_nodes))
            deepest[-1] = max(deepest[-1], depth)
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == anchor for anchor, _ in open_nodes):
                raise ConfigError(f"{origin}: *{event.anchor} is used inside itself. Remove it.")
            size, depth = named.get(event.anchor, (1, 0))
            n_values, deepest[-1] = n_values + size, max(deepest[-1], len(open_nodes) + depth)
        elif isinstance(event, yaml.ScalarEvent):
            n_values += 1
        if n_values > MAX_YAML_VALUES or deepest[-1] > MAX_YAML_DEPTH:
            raise ConfigError(
                f"{origin}: with its aliases written out, it exceeds the limit of "
                f"{MAX_YAML_VALUES} values or {MAX_YAML_DEPTH} levels. Use fewer of them."
            )
