"""From a file and overrides to one `Config`, and back to YAML."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import yaml
from yacs.config import CfgNode

from rppgkit.core.config import layers
from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import MODES, Config, data_key
from rppgkit.core.config.settings import from_tree, to_tree
from rppgkit.core.errors import ConfigError

T = TypeVar("T")
_MORE_DATA = "TRAIN.MORE_DATA"


@dataclass(frozen=True)
class LoadedConfig:
    """A config, and where each of its keys was last set."""

    config: Config
    path: Path
    origins: Mapping[str, str] = dataclasses.field(default_factory=dict)

    def refuse(self, key: str, problem: str) -> NoReturn:
        raise ConfigError(f"{self.origins.get(key, self.path)}: {key} {problem}")


def load_config(path: Path, overrides: Iterable[str] = ()) -> LoadedConfig:
    return merge_config(read_assignments(path, overrides), path)


def read_assignments(path: Path, overrides: Iterable[str] = ()) -> list[layers.Assignment]:
    """Those of the file's parents, the file and `KEY=VALUE` overrides, in that order."""
    return [*layers.read_file(path), *map(layers.read_override, overrides)]


def merge_config(
    assignments: Sequence[layers.Assignment], path: Path, defaults: Mapping[str, Any] | None = None
) -> LoadedConfig:
    """The last assignment of a key wins. `defaults` replaces the schema's, by dotted key."""
    values = [*(defaults or {}).items(), *((a.key, a.value) for a in assignments)]
    config = _merged(Config(), [(key, value) for key, value in values if key != _MORE_DATA])
    entries = dict(values).get(_MORE_DATA, ())
    inherited = config.train.data.for_another_dataset()
    more_data = tuple(
        _merged(inherited, [(a.key.partition("].")[2], a.value) for a in entry])
        for entry in entries
    )
    config = dataclasses.replace(
        config, train=dataclasses.replace(config.train, more_data=more_data)
    )
    origins = {a.key: a.origin for a in chain(assignments, *entries)}
    loaded = LoadedConfig(config, path, origins)
    _check_combinations(loaded)
    return loaded


def _merged(section: T, values: Iterable[tuple[str, Any]]) -> T:
    tree = CfgNode(to_tree(section))
    for key, value in dict(values).items():
        # yacs evaluates text as a literal, which would turn a folder named 2024 into a number.
        tree.merge_from_list([key, repr(value)])
    return from_tree(type(section), tree)


def dump_config(config: Config) -> str:
    """YAML that is read back to the same values."""
    return yaml.dump(to_tree(config), Dumper=_Dumper, sort_keys=False, allow_unicode=True)


class _Dumper(yaml.SafeDumper):
    def represent_list(self, data: Any) -> yaml.SequenceNode:
        is_flat = not any(isinstance(item, dict) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=is_flat)


_Dumper.add_representer(list, _Dumper.represent_list)


def _check_combinations(loaded: LoadedConfig) -> None:
    config = loaded.config
    if not config.mode:
        loaded.refuse("TOOLBOX_MODE", f"is not set. Choose from: {', '.join(MODES)}.")
    if len(config.train.optimizer.betas) != 2:
        loaded.refuse("TRAIN.OPTIMIZER.BETAS", "must be two numbers, such as [0.9, 0.999].")
    if len(speeds := config.train.augment.speed_range) != 2 or speeds[0] > speeds[1]:
        loaded.refuse("TRAIN.AUGMENT.SPEED_RANGE", "must be two rising numbers, as in [0.8, 1.3].")
    if config.mode == "train_and_test":
        if not config.model.name:
            loaded.refuse("MODEL.NAME", "is not set. Name the network.")
    elif config.mode == "only_test":
        if not config.inference.model_path:
            loaded.refuse("INFERENCE.MODEL_PATH", "is not set. Name the checkpoint to test.")
    elif not config.unsupervised.methods:
        loaded.refuse("UNSUPERVISED.METHOD", "is empty. List the methods, as in [POS, CHROM].")
    elif config.unsupervised.data.preprocess.use_pseudo_label:
        loaded.refuse(
            "UNSUPERVISED.DATA.PREPROCESS.USE_PSUEDO_PPG_LABEL",
            "would score the methods against POS as if it were the truth. Set it to False.",
        )
    if problem := config.pretrain.synthetic.problem():
        loaded.refuse(f"PRETRAIN.SYNTHETIC.{problem[0]}", problem[1])
    if config.k_fold.index > config.k_fold.count:
        loaded.refuse("K_FOLD.INDEX", f"must not be above K_FOLD.COUNT ({config.k_fold.count}).")
    for section, data in config.data_in_use().items():
        _check_data(loaded, data_key(section), data)


def _check_data(loaded: LoadedConfig, key: str, data: Data) -> None:
    if not data.dataset:
        loaded.refuse(f"{key}.DATASET", "is not set. Name the dataset, as in UBFC-rPPG.")
    if not data.fs_hz:
        loaded.refuse(f"{key}.FS", "must be above 0. Give the frame rate, as in FS: 30.")
    if data.begin >= data.end:
        loaded.refuse(f"{key}.BEGIN", f"is {data.begin:g}, and must be below END ({data.end:g}).")
    if problem := data.synthetic.problem():
        loaded.refuse(f"{key}.SYNTHETIC.{problem[0]}", problem[1])
    if not data.cached_path:
        loaded.refuse(f"{key}.CACHED_PATH", "is empty. Name a folder for the cache.")
    if data.filtering.select_tasks and not data.filtering.task_list:
        loaded.refuse(f"{key}.FILTERING.TASK_LIST", "is empty, so SELECT_TASKS keeps nothing.")
    fold = data.fold
    if (fold.count or fold.keep) and not 0 < max(fold.keep, default=0) <= fold.count:
        loaded.refuse(f"{key}.FOLD.KEEP", "must list folds from 1 to FOLD.COUNT, as in [1, 2].")
    if (fold.count or loaded.config.k_fold.count) and data.file_list_path.lower().endswith(".csv"):
        loaded.refuse(f"{key}.FILE_LIST_PATH", "must be a folder: each fold has its own list.")
