"""K_FOLD: giving each split its share of one dataset's subjects."""

from collections.abc import Mapping
from dataclasses import replace

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import Config, split_of
from rppgkit.dataset.splits.subject_overlap import source_of


def with_folds(config: Config, folded: Mapping[str, Data], count: int, tested: int) -> Config:
    """Fold `tested` is tested, the next one validates, and the others train. 0 deals nothing."""
    validated = tested % count + 1 if "VALID" in folded else tested
    trained = tuple(k for k in range(1, count + 1) if k not in (tested, validated))
    shares = {"TRAIN": trained, "VALID": (validated,)}
    for section, data in folded.items():
        fold = replace(data.fold, count=count, keep=shares.get(split_of(section), (tested,)))
        config = config.with_data(section, replace(data, fold=fold) if tested else data)
    return config


def sections_with_people_of(data: Data, config: Config) -> dict[str, Data]:
    """Copies of a public dataset have the same people, such as its motion-augmented one."""
    is_public = data.dataset not in ("Custom", "Synthetic")
    return {
        section: other
        for section, other in config.data_in_use().items()
        if other.dataset == data.dataset and (is_public or source_of(other) == source_of(data))
    }
