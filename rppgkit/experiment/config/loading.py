"""Loading a config: read it, fill it in, validate it. No data is touched."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rppgkit.core.config.layers import Assignment, read_file, read_override
from rppgkit.core.config.schema import Config
from rppgkit.experiment.config.defaults import fill_in
from rppgkit.experiment.config.validation import validate

Overrides = Iterable[str] | Mapping[str, object]


@dataclass(frozen=True)
class LoadedConfig:
    """A valid config, whose names are spelt as they were registered."""

    config: Config
    warnings: tuple[str, ...]


def load_config(
    path: str | os.PathLike[str], overrides: Overrides = (), *, open_checkpoint: bool = False
) -> LoadedConfig:
    """With `open_checkpoint`, what the config leaves out comes from its checkpoint."""
    assignments = [*read_file(Path(path)), *map(read_override, override_texts(overrides))]
    return load_assignments(assignments, Path(path), open_checkpoint=open_checkpoint)


def load_assignments(
    assignments: Sequence[Assignment], path: Path, *, open_checkpoint: bool
) -> LoadedConfig:
    draft = fill_in(assignments, path, open_checkpoint)
    validate(draft, is_complete=open_checkpoint)
    return LoadedConfig(draft.config, tuple(draft.warnings))


def override_texts(overrides: Overrides) -> list[str]:
    """As `KEY=VALUE` strings."""
    if not isinstance(overrides, Mapping):
        return list(overrides)
    return [f"{key}={_as_text(value)}" for key, value in overrides.items()]


def _as_text(value: object) -> str:
    is_list = isinstance(value, tuple | list)
    return json.dumps(value, default=str, ensure_ascii=False) if is_list else str(value)
