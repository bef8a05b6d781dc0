"""What is compared: one method's scored windows from one run."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rppgkit.evaluation.metrics import metric_value
from rppgkit.evaluation.protocols import Protocol
from rppgkit.evaluation.scoring.windows import WindowScore


@dataclass(frozen=True)
class Entry:
    """A contender's entries on a dataset are its folds, which are pooled, and its seeds.

    `windows`, `conditions` and `video_digests` are by recording.
    """

    contender: str
    dataset: str
    seed: int | None
    windows: Mapping[str, Sequence[WindowScore]]
    conditions: Mapping[str, Mapping[str, str]]
    n_skipped: int = 0
    video_digests: Mapping[str, str] = field(default_factory=dict)


# Of a dataset's name and a recording's. None leaves the recording out.
Grouping = Callable[[str, str], Hashable | None]


def seed_values(
    entries: Iterable[Entry], group_of: Grouping, metric: str, protocol: Protocol
) -> dict[Hashable, np.ndarray]:
    """The metric of one contender in each group of recordings, for each seed that gives one."""
    pooled: dict[Hashable, dict[int | None, list[WindowScore]]] = defaultdict(dict)
    for entry in entries:
        for recording, windows in entry.windows.items():
            if (group := group_of(entry.dataset, recording)) is not None:
                pooled[group].setdefault(entry.seed, []).extend(windows)
    values = {
        group: [metric_value(metric, windows, protocol) for windows in by_seed.values()]
        for group, by_seed in pooled.items()
    }
    known = {group: [v for v in found if v is not None] for group, found in values.items()}
    return {group: np.array(found) for group, found in known.items() if found}


def by_contender(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    grouped = defaultdict(list)
    for entry in entries:
        grouped[entry.contender].append(entry)
    return dict(grouped)
