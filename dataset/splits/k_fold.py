"""K_FOLD: giving each split its share of one dataset's subjects."""

from collections.abc import Mapping
from dataclasses import replace

from rppgkit.core.config.data import Data
from rppgkit.core.config.schema import Config, split_of
from rppgkit.dataset.splits.people import people_of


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
    """Copies of a dataset have the same people: those by `synth`, and any of a public one."""
    people = people_of(data)
    is_public = people["dataset"] not in ("Custom", "Synthetic")
    return {
        section: other
        for section, other in config.data_in_use().items()
        if (own := people_of(other)) == people
        or (is_public and own["dataset"] == people["dataset"])
    }
