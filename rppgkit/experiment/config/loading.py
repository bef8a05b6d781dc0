"""Loading a config: read it, fill it in, validate it. No data is touched."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rppgkit.core.config.data import Data
from rppgkit.core.config.layers import (
    SPLITS,
    Assignment,
    for_each_split,
    read_layers,
    read_override,
)
from rppgkit.core.config.schema import Config
from rppgkit.core.config.yaml_nodes import Source, mapping_node, read_mapping
from rppgkit.core.errors import ConfigError, offer_choices
from rppgkit.experiment.config.defaults import fill_in
from rppgkit.experiment.config.pyvhr.experiment import read_experiment
from rppgkit.experiment.config.pyvhr.file import is_pyvhr_file
from rppgkit.experiment.config.validation import validate, validate_split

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
    assignments, path, warnings = _read(source, overrides)
    loaded = load_assignments(assignments, path, open_checkpoint=open_checkpoint)
    return LoadedConfig(loaded.config, (*warnings, *loaded.warnings))


def load_assignments(
    assignments: Sequence[Assignment], path: Path, *, open_checkpoint: bool
) -> LoadedConfig:
    draft = fill_in(assignments, path, open_checkpoint)
    validate(draft, is_complete=open_checkpoint)
    return LoadedConfig(draft.config, tuple(dict.fromkeys(draft.warnings)))


def load_split(
    source: ConfigSource, overrides: Overrides, split: str
) -> tuple[LoadedConfig, dict[str, Data]]:
    """For a caller who wants the sections of one split, and for whom the rest may be missing."""
    if (wanted := str(split).upper()) not in SPLITS:
        choices = offer_choices(str(split), map(str.lower, SPLITS))
        raise ConfigError(f"There is no split '{split}'. {choices}")
    assignments, path, warnings = _read(source, overrides)
    mode = Assignment("TOOLBOX_MODE", "train_and_test", str(path))
    # Validation takes a fold of its own, so with K_FOLD the config has to say whether there is one.
    has_folds = any(a.key == "K_FOLD.COUNT" and a.value for a in assignments)
    with_valid = [Assignment("TEST.USE_LAST_EPOCH", False, str(path))] * (
        wanted == "VALID" and not has_folds
    )
    draft = fill_in([mode, *assignments, *with_valid], path, open_checkpoint=wanted == "TEST")
    if wanted == "TEST" and not draft.config.uses_network:
        wanted = "UNSUPERVISED"
    sections = validate_split(draft, wanted)
    return LoadedConfig(draft.config, (*warnings, *dict.fromkeys(draft.warnings))), sections


def _read(source: ConfigSource, overrides: Overrides) -> tuple[list[Assignment], Path, list[str]]:
    """With a warning for whatever a file of pyVHR asks for and cannot have."""
    if not isinstance(source, Mapping | str | os.PathLike):
        raise ConfigError(
            f"A config cannot be a {type(source).__name__}. Give the path of a YAML file, or a "
            "dict with the same keys."
        )
    texts, warnings = override_texts(overrides), list[str]()
    if isinstance(source, Mapping):
        path = _MAPPING
        inherited, own = read_layers(mapping_node(source, Source(str(path))), path)
    elif is_pyvhr_file(path := Path(source)):
        inherited, (own, texts, warnings) = [], read_experiment(path, texts)
    else:
        inherited, own = read_layers(read_mapping(path), path)
    given = [a for text in texts for a in for_each_split([read_override(text)])]
    return inherited + own + given, path, warnings


def override_texts(overrides: Overrides) -> list[str]:
    """As `KEY=VALUE` strings."""
    if not isinstance(overrides, Mapping):
        return [overrides] if isinstance(overrides, str) else list(overrides)
    return [f"{key}={_as_text(value)}" for key, value in overrides.items()]


def _as_text(value: object) -> str:
    is_list = isinstance(value, tuple | list)
    return json.dumps(value, default=str, ensure_ascii=False) if is_list else str(value)
