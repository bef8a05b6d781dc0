"""The config of a cell, from the layers of its sweep."""

import os
from dataclasses import replace

from rppgkit.core.config.data import Data
from rppgkit.core.config.layers import Assignment
from rppgkit.core.config.schema import Config
from rppgkit.core.errors import ConfigError
from rppgkit.dataset.splits.k_fold import sections_with_people_of, with_folds
from rppgkit.dataset.splits.people import source_of
from rppgkit.experiment.config.loading import LoadedConfig, load_assignments
from rppgkit.runs.sweep_record import describe
from rppgkit.sweeps.cells import Cell, count_folds
from rppgkit.sweeps.entries import PRETRAINED, TRAINED, UNSUPERVISED
from rppgkit.sweeps.keys import (
    CHOICE,
    CLIPS,
    SCORED_DATA,
    SECTIONS,
    TRAINING_DATA,
    Keys,
    below,
    is_under,
    last_value,
    moved,
    only,
    without,
)
from rppgkit.sweeps.matrix import Matrix

# The sweep sees to these itself.
_TAKEN_OVER = (
    "K_FOLD",
    "TEST.BASELINES",
    "TEST.OUTPUT_SAVE_DIR",
    "UNSUPERVISED.OUTPUT_SAVE_DIR",
    "NUM_OF_GPU_TRAIN",
)
_FOR_NETWORKS = below(["TEST.DATA"], [*CLIPS[:-1], "PREPROCESS.USE_PSUEDO_PPG_LABEL"])


def cell_config(cell: Cell, matrix: Matrix) -> LoadedConfig:
    """For a network that is trained, a `train_and_test` config."""
    layers = _layers(cell, matrix)
    if cell.mode == UNSUPERVISED:
        layers = [
            moved(without(keys, _FOR_NETWORKS), "TEST.DATA", "UNSUPERVISED.DATA") + keys
            for keys in layers
        ]
    keys = [*_defaults(matrix), *(a for layer in layers for a in without(layer, _TAKEN_OVER))]
    keys.append(Assignment("TOOLBOX_MODE", cell.mode, str(matrix.path)))
    if cell.seed is not None:
        keys.append(Assignment("SEED", cell.seed, str(matrix.path)))
    try:
        checked = load_assignments(keys, matrix.path, open_checkpoint=True)
        if cell.mode == TRAINED and (count := count_folds(matrix)):
            return replace(checked, config=_folded(checked.config, count, int(cell.fold.label)))
    except ConfigError as error:
        raise ConfigError(f"{error}\nThat is in the cell: {describe(cell.labels())}.") from error
    return checked


def trains_on_test(config: Config) -> bool:
    """Whether the settings alone show that TEST has people of TRAIN."""
    test = config.test.data

    def overlaps(data: Data) -> bool:
        is_same = data.dataset == test.dataset and source_of(data) == source_of(test)
        is_alike = (data.fold, data.filtering, data.info) == (test.fold, test.filtering, test.info)
        is_whole = any(
            d == replace(d, fold=Data().fold, filtering=Data().filtering) for d in (data, test)
        )
        is_alike = is_alike or (is_whole and data.info == test.info)
        return is_same and is_alike and max(data.begin, test.begin) < min(data.end, test.end)

    learnt = (config.train.data, *config.train.more_data) if config.mode == TRAINED else ()
    return not config.allow_shared_subjects and any(map(overlaps, learnt))


def check_axes(matrix: Matrix) -> None:
    """A key that would put the same data under every set's name is refused."""
    for sets, sections in ((matrix.train_sets, TRAINING_DATA), (matrix.test_sets, SCORED_DATA)):
        for layer, is_top in ((matrix.own, False), (matrix.overrides, True)):
            for assignment in only(layer, below(sections, ["DATASET", "DATA_PATH"])):
                changed = [
                    s
                    for s in sets
                    if last_value(s.keys if is_top else s.inherited, assignment.key)
                    and (is_top or not last_value(s.own, assignment.key))
                ]
                if len(sets) > 1 and changed:
                    raise ConfigError(
                        f"{assignment.origin}: {assignment.key} would replace that of the set "
                        f"{changed[0].label}. Give it in the set's own entry, or set RPPG_DATA."
                    )


def _layers(cell: Cell, matrix: Matrix) -> list[Keys]:
    """From the weakest to the strongest."""
    base, method = matrix.inherited, cell.method.inherited
    for sets, sections in ((matrix.train_sets, TRAINING_DATA), (matrix.test_sets, SCORED_DATA)):
        if sets:
            base = without(base, [*below(sections, CHOICE), *{"TRAIN.MORE_DATA"} & set(sections)])
        # Every method meets the same recordings, with the same timing.
        if sets or only(matrix.inherited + matrix.own, below(sections, ["DATASET"])):
            method = [a for a in method if not is_under(a.key, sections) or ".PREPROCESS." in a.key]
    if cell.mode == PRETRAINED and matrix.methods:  # the checkpoint knows its network
        base = without(base, ["MODEL", *below(SECTIONS, CLIPS)])
    own = matrix.own
    if cell.mode != UNSUPERVISED and not last_value(
        base + own + cell.test.keys + method, "TEST.DATA.DATASET"
    ):
        base, own = (
            moved(without(keys, below(SECTIONS, CLIPS)), "UNSUPERVISED.DATA", "TEST.DATA") + keys
            for keys in (base, own)
        )
    return [
        base,
        method,
        cell.train.inherited + cell.test.inherited,
        own,
        cell.method.own,
        cell.train.own + cell.test.own,
        matrix.overrides,
        cell.fold.keys,
        *(entry.own for entry in cell.settings.values()),
    ]


def _defaults(matrix: Matrix) -> Keys:
    values = {
        "DEVICE": "auto",
        "UNSUPERVISED.DATA.PREPROCESS.DO_CHUNK": False,
        "UNSUPERVISED.DATA.PREPROCESS.RESIZE.W": 72,
        "UNSUPERVISED.DATA.PREPROCESS.RESIZE.H": 72,
    }
    for section in SECTIONS:
        values[f"{section}.CACHE_FORMAT"] = "compact"
        values[f"{section}.CACHED_PATH"] = os.environ.get("RPPG_CACHE") or Data().cached_path
    return [Assignment(key, value, str(matrix.path)) for key, value in values.items()]


def _folded(config: Config, count: int, tested: int) -> Config:
    """The training set's people are dealt out, in whichever section they are."""
    folded = sections_with_people_of(config.train.data, config)
    if count == 2 and "VALID" in folded:
        raise ConfigError("FOLDS must be 3 or more, since VALID takes a fold too.")
    whole = {name: replace(data, begin=0.0, end=1.0) for name, data in folded.items()}
    return with_folds(config, whole, count, tested)
