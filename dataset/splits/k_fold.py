"""K_FOLD: giving each split its share of one dataset's subjects."""

from dataclasses import replace

from rppgkit.core.config.data import Data
from rppgkit.core.config.loading import LoadedConfig
from rppgkit.core.config.schema import Config, split_of
from rppgkit.dataset.splits.subject_overlap import source_of


def with_folds(config: Config, loaded: LoadedConfig) -> tuple[Config, list[str]]:
    """Fold INDEX is tested, the next one validates, and the others train. Also gives warnings."""
    count, tested = config.k_fold.count, config.k_fold.index
    if not count:
        return config, []
    sections = config.data_in_use()
    scored = list(sections.values())[-1]
    folded = {name: data for name, data in sections.items() if has_same_people(data, scored)}
    if "TRAIN" in sections and "TRAIN" not in map(split_of, folded):
        loaded.refuse(
            "K_FOLD.COUNT",
            f"needs TRAIN and TEST to read the same dataset, and only TEST reads {scored.dataset} "
            f"at '{scored.data_path}'. Give both the same DATASET and DATA_PATH.",
        )
    if count == 2 and "VALID" in folded:
        loaded.refuse("K_FOLD.COUNT", "must be 3 or more, since VALID takes a fold too.")
    warnings = []
    if len({(data.begin, data.end) for data in folded.values()}) > 1:
        folded = {name: replace(data, begin=0.0, end=1.0) for name, data in folded.items()}
        warnings.append("K_FOLD divides all subjects: the splits' BEGIN and END are not applied.")
    shares = fold_shares(count, tested, "VALID" in folded)
    for name, data in folded.items():
        config = config.with_data(name, in_share(data, count, shares, name) if tested else data)
    return config, warnings


def fold_shares(count: int, tested: int, has_validation: bool) -> dict[str, tuple[int, ...]]:
    validated = tested % count + 1 if has_validation else tested
    trained = tuple(k for k in range(1, count + 1) if k not in (tested, validated))
    return {"TRAIN": trained, "VALID": (validated,), "TEST": (tested,), "UNSUPERVISED": (tested,)}


def in_share(data: Data, count: int, shares: dict[str, tuple[int, ...]], section: str) -> Data:
    return replace(data, fold=replace(data.fold, count=count, keep=shares[split_of(section)]))


def has_same_people(first: Data, second: Data) -> bool:
    """Copies of a public dataset have, such as its motion-augmented one."""
    is_public = first.dataset not in ("Custom", "Synthetic")
    return first.dataset == second.dataset and (is_public or source_of(first) == source_of(second))
