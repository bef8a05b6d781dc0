"""From assignments to one `Config`, and back to YAML."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import yaml
from yacs.config import CfgNode

from rppgkit.core.config import layers
from rppgkit.core.config.schema import Config, NamedPipeline
from rppgkit.core.config.settings import from_tree, to_tree
from rppgkit.core.errors import ConfigError

T = TypeVar("T")
_MORE_DATA, _PIPELINES = "TRAIN.MORE_DATA", "UNSUPERVISED.PIPELINES"


@dataclass
class Draft:
    """A config that is being filled in and validated, and where each of its keys was last set."""

    config: Config
    path: Path
    origins: Mapping[str, str]
    warnings: list[str] = dataclasses.field(default_factory=list)

    def refuse(self, key: str, problem: str) -> NoReturn:
        raise ConfigError(f"{self.origins.get(key, self.path)}: {key} {problem}")


def merge_config(
    assignments: Sequence[layers.Assignment], path: Path, defaults: Mapping[str, Any] | None = None
) -> Draft:
    """The last assignment of a key wins. `defaults` replaces the schema's, by dotted key."""
    values = [*(defaults or {}).items(), *((a.key, a.value) for a in assignments)]
    lists = {key: dict(values).get(key, ()) for key in (_MORE_DATA, _PIPELINES)}
    config = _merged(Config(), [(key, value) for key, value in values if key not in lists])
    more_data = _items(config.train.data.for_another_dataset(), lists[_MORE_DATA])
    pipelines = _items(NamedPipeline(), lists[_PIPELINES])
    config = dataclasses.replace(
        config,
        train=dataclasses.replace(config.train, more_data=more_data),
        unsupervised=dataclasses.replace(config.unsupervised, pipelines=pipelines),
    )
    origins = {a.key: a.origin for a in chain(assignments, *chain(*lists.values()))}
    return Draft(config, path, origins)


def _items(defaults: T, entries: Iterable[Iterable[layers.Assignment]]) -> tuple[T, ...]:
    """Of a list of sections."""
    return tuple(
        _merged(defaults, [(a.key.partition("].")[2], a.value) for a in entry]) for entry in entries
    )


def _merged(section: T, values: Iterable[tuple[str, Any]]) -> T:
    tree = CfgNode(to_tree(section, whole=True))
    for key, value in dict(values).items():
        # yacs evaluates text as a literal, which would turn a folder named 2024 into a number.
        tree.merge_from_list([key, repr(value)])
    return from_tree(type(section), tree)


def dump_config(config: Config) -> str:
    """YAML that is read back to the same values."""
    tree = to_tree(config, whole=True)
    return yaml.dump(tree, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


class _Dumper(yaml.SafeDumper):
    def represent_list(self, data: Any) -> yaml.SequenceNode:
        is_flat = not any(isinstance(item, dict) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=is_flat)


_Dumper.add_representer(list, _Dumper.represent_list)
