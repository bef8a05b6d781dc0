"""Loading a config: read it, fill it in, validate it. No data is touched."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rppgkit.core.config.layers import Assignment, for_each_split, read_layers, read_override
from rppgkit.core.config.schema import Config
from rppgkit.core.config.yaml_nodes import Source, mapping_node, read_mapping
from rppgkit.core.errors import ConfigError
from rppgkit.experiment.config.defaults import fill_in
from rppgkit.experiment.config.validation import validate

ConfigSource = str | os.PathLike[str] | Mapping[str, object]
Overrides = Iterable[str] | Mapping[str, object]

# How messages name a config that is no file. Its relative paths start at the working folder.
_MAPPING = Path("The config")


@dataclass(frozen=True)
class LoadedConfig:
    """A valid config, whose names are spelt as they were registered."""

    config: Config
    warnings: tuple[str, ...]


def load_config(
    source: ConfigSource, overrides: Overrides = (), *, open_checkpoint: bool = False
) -> LoadedConfig:
    """With `open_checkpoint`, what the config leaves out comes from its checkpoint."""
    if isinstance(source, Mapping):
        path, root = _MAPPING, mapping_node(source, Source(str(_MAPPING)))
    elif isinstance(source, str | os.PathLike):
        path, root = Path(source), read_mapping(Path(source))
    else:
        raise ConfigError(
            f"A config cannot be a {type(source).__name__}. Give the path of a YAML file, or a "
            "dict with the same keys."
        )
    inherited, own = read_layers(root, path)
    given = [a for text in override_texts(overrides) for a in for_each_split([read_override(text)])]
    return load_assignments(inherited + own + given, path, open_checkpoint=open_checkpoint)


def load_assignments(
    assignments: Sequence[Assignment], path: Path, *, open_checkpoint: bool
) -> LoadedConfig:
    draft = fill_in(assignments, path, open_checkpoint)
    validate(draft, is_complete=open_checkpoint)
    return LoadedConfig(draft.config, tuple(draft.warnings))


def override_texts(overrides: Overrides) -> list[str]:
    """As `KEY=VALUE` strings."""
    if not isinstance(overrides, Mapping):
        return [overrides] if isinstance(overrides, str) else list(overrides)
    return [f"{key}={_as_text(value)}" for key, value in overrides.items()]


def _as_text(value: object) -> str:
    is_list = isinstance(value, tuple | list)
    return json.dumps(value, default=str, ensure_ascii=False) if is_list else str(value)
