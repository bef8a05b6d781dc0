"""The cells of a sweep's matrix, less those that are excluded."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from rppgkit.core.config.schema import Config
from rppgkit.core.errors import ConfigError, offer_choices
from rppgkit.core.limits import MAX_SWEEP_CELLS
from rppgkit.core.names import digest
from rppgkit.sweeps.entries import PRETRAINED, TRAINED, UNSUPERVISED, Entry, mode_of, named_method
from rppgkit.sweeps.keys import is_under, last_value, only
from rppgkit.sweeps.matrix import Matrix, Rule

_TRAINING_KEYS = ("TRAIN", "VALID", "PRETRAIN", "TEST.USE_LAST_EPOCH")
_NETWORK_KEYS = ("MODEL", "DEVICE", "PRECISION", "CHANNELS_LAST", "COMPILE", "INFERENCE.BATCH_SIZE")
_CLIP_KEYS = tuple(
    f"{section}.PREPROCESS.{key}"
    for section in ("DATA", "TEST.DATA")
    for key in ("DATA_TYPE", "LABEL_TYPE", "DO_CHUNK", "CHUNK_LENGTH", "BIGSMALL")
)
_SKIN_KEYS = ("UNSUPERVISED", "DATA.PREPROCESS.REGION", "TEST.DATA.PREPROCESS.REGION")
# The keys that mean nothing to each kind of method, which is run once for all their values.
_IGNORED = {
    UNSUPERVISED: (*_TRAINING_KEYS, *_NETWORK_KEYS, *_CLIP_KEYS, "INFERENCE.MODEL_PATH"),
    PRETRAINED: (*_TRAINING_KEYS, *_SKIN_KEYS),
    TRAINED: (*_SKIN_KEYS, "INFERENCE.MODEL_PATH"),
}
_NONE = Entry("")


@dataclass(frozen=True)
class Cell:
    """One method on one test set. An axis that does not bear on it has an entry with no label."""

    method: Entry
    mode: str
    test: Entry
    train: Entry = _NONE
    seed: int | None = None
    fold: Entry = _NONE
    settings: Mapping[str, Entry] = field(default_factory=dict)

    def labels(self) -> dict[str, Any]:
        return {
            "method": self.method.label,
            "train": self.train.label,
            "test": self.test.label,
            "seed": self.seed,
            "fold": self.fold.label,
            "settings": {key: entry.label for key, entry in self.settings.items()},
        }

    def training(self) -> "Cell":
        """The part that shapes the model, which cells may share."""
        settings = {
            key: entry
            for key, entry in self.settings.items()
            if is_under(key, _TRAINING_KEYS) or not is_under(key, ("TEST", "INFERENCE"))
        }
        return replace(self, test=_NONE, settings=settings)

    @property
    def name(self) -> str:
        """For its folder. The digest keeps labels apart that are spelt alike there."""
        seed, fold = self.seed, self.fold.label
        parts = [
            self.method.label,
            self.train.label,
            self.test.label,
            "" if seed is None else f"seed{seed}",
            fold and f"fold{fold}",
        ]
        text = "_".join(filter(None, [*parts, *(entry.label for entry in self.settings.values())]))
        plain = re.sub(r"[^A-Za-z0-9_+-]+", "-", text)[:90].strip("-")
        return f"{plain}_{digest(self.labels())[:6]}"


def cells_of(matrix: Matrix) -> list[Cell]:
    cells = []
    for cell in _every_cell(matrix):
        cells.append(cell)
        if len(cells) > MAX_SWEEP_CELLS:
            raise ConfigError(
                f"{matrix.path}: it exceeds the limit of {MAX_SWEEP_CELLS} cells. Split it into "
                "several sweeps."
            )
    rules = [_checked(rule, origin, cells) for origin, rule in matrix.exclusions]
    kept = [cell for cell in cells if not any(_matches(rule, cell) for rule in rules)]
    if not kept:
        raise ConfigError(f"{matrix.path}: EXCLUDE leaves no cell. Remove one of its entries.")
    return kept


def count_folds(matrix: Matrix) -> int:
    """A config's K_FOLD stands for FOLDS."""
    count = last_value(matrix.inherited + matrix.own + matrix.overrides, "K_FOLD.COUNT")
    return 0 if matrix.folds else matrix.n_folds or (count if isinstance(count, int) else 0)


def _every_cell(matrix: Matrix) -> Iterator[Cell]:
    shared = matrix.inherited + matrix.own + matrix.overrides
    index = last_value(shared, "K_FOLD.INDEX")
    folds = matrix.folds or [
        Entry(str(k + 1)) for k in range(count_folds(matrix)) if index in (None, 0, k + 1)
    ]
    for method, mode in _methods(matrix):
        keys = method.inherited + shared + method.own

        def only_set(*sections: str, keys: list = keys) -> list[Entry]:
            names = (last_value(keys, f"{section}.DATA.DATASET") for section in sections)
            return [Entry(str(next(filter(None, names), "")))]

        order = ("UNSUPERVISED", "TEST") if mode == UNSUPERVISED else ("TEST", "UNSUPERVISED")
        tests = matrix.test_sets or only_set(*order)
        varied = {
            key: own for key, own in matrix.varied.items() if not is_under(key, _IGNORED[mode])
        }
        own_seed = last_value(keys, "SEED")
        seeds: list[Any] = matrix.seeds or [Config().seed if own_seed is None else own_seed]
        trainings: list[Any] = [matrix.train_sets or only_set("TRAIN"), seeds, folds or [_NONE]]
        for values in product(*varied.values()):
            settings = dict(zip(varied, values, strict=True))
            for train, seed, fold in (
                product(*trainings) if mode == TRAINED else [(_NONE, None, _NONE)]
            ):
                yield from (Cell(method, mode, test, train, seed, fold, settings) for test in tests)


def _methods(matrix: Matrix) -> Iterator[tuple[Entry, str]]:
    """An entry that lists several unsupervised methods stands for each of them."""
    shared = matrix.inherited + matrix.own + matrix.overrides
    own_config = Entry(
        "",
        only(
            shared,
            [
                "TOOLBOX_MODE",
                "MODEL.NAME",
                "INFERENCE.MODEL_PATH",
                "UNSUPERVISED.METHOD",
                "TEST.BASELINES",
            ],
        ),
    )
    for entry in matrix.methods or [own_config]:
        if not (mode := mode_of(entry)):
            raise ConfigError(
                f"{matrix.path}: {entry.label or 'the sweep'} names no method. List some under "
                "METHODS, or set MODEL.NAME, INFERENCE.MODEL_PATH or UNSUPERVISED.METHOD."
            )
        listed = last_value(
            entry.keys, "UNSUPERVISED.METHOD" if mode == UNSUPERVISED else "TEST.BASELINES"
        )
        names = (
            listed
            if isinstance(listed, list) and (mode == UNSUPERVISED or not matrix.methods)
            else []
        )
        if mode != UNSUPERVISED or not names:
            yield (
                replace(
                    entry,
                    label=entry.label or str(last_value(entry.keys, "MODEL.NAME") or "Checkpoint"),
                ),
                mode,
            )
        for name in names:
            single = named_method(name, str(matrix.path), [])
            label = (
                entry.label
                if entry.label and len(names) == 1
                else f"{entry.label} {single.label}".strip()
            )
            yield Entry(label, entry.inherited, entry.own + single.own), UNSUPERVISED


def _axis_labels(cell: Cell) -> dict[str, str]:
    labels = cell.labels()
    axes = {
        "METHOD": "method",
        "TRAIN_SET": "train",
        "TEST_SET": "test",
        "SEED": "seed",
        "FOLD": "fold",
    }
    named = {axis: "" if labels[key] is None else str(labels[key]) for axis, key in axes.items()}
    return named | {key.upper(): label for key, label in labels["settings"].items()}


def _plain(label: str) -> object:
    with suppress(ValueError):
        return float(label)
    return label.casefold()


def _matches(rule: Rule, cell: Cell) -> bool:
    labels = _axis_labels(cell)
    return all(_plain(labels.get(axis, "")) in map(_plain, wanted) for axis, wanted in rule.items())


def _checked(rule: Rule, origin: str, cells: list[Cell]) -> Rule:
    """A misspelt exclusion would run for days what was not wanted."""
    known: dict[str, dict[str, None]] = {}
    for cell in cells:
        for axis, label in _axis_labels(cell).items():
            known.setdefault(axis, {})[label] = None
    rule = {axis if axis in known else axis.removesuffix("S"): own for axis, own in rule.items()}
    for axis, wanted in rule.items():
        if axis not in known:
            raise ConfigError(f"{origin}: EXCLUDE has no key {axis}. {offer_choices(axis, known)}")
        for label in sorted(wanted):
            if _plain(label) not in map(_plain, known[axis]):
                raise ConfigError(
                    f"{origin}: no cell has the {axis} '{label}'. "
                    f"{offer_choices(label, known[axis])}"
                )
    return rule
