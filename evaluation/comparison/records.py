"""What a comparison is asked, and what it finds."""

from dataclasses import dataclass, field

import numpy as np

from rppgkit.core.errors import InputError, offer_choices
from rppgkit.evaluation.comparison import statistics
from rppgkit.evaluation.protocols import Protocol

PAIRINGS = ("recording", "subject", "dataset")

# A dataset, and a recording or a subject in it.
Key = tuple[str, str]


@dataclass(frozen=True)
class Question:
    """`conditions` is empty for all that have a few values."""

    metric: str = "MAE"
    pair_by: str = "recording"
    conditions: tuple[str, ...] = ()
    alpha: float = 0.05

    def __post_init__(self) -> None:
        if self.pair_by not in PAIRINGS:
            choices = offer_choices(self.pair_by, PAIRINGS)
            raise InputError(f"Scores cannot be paired by '{self.pair_by}'. {choices}")
        if not 0.0001 <= self.alpha <= 0.5:
            raise InputError(f"alpha is {self.alpha:g}. Give one from 0.0001 to 0.5, such as 0.05.")


@dataclass(frozen=True)
class Standing:
    """`low` and `high` bound the mean. The best in a unit has rank 1."""

    method: str
    mean: float
    low: float | None
    high: float | None
    median: float
    rank: float


@dataclass(frozen=True)
class Pair:
    """`first` stands higher. `difference` is its mean less the other's, from `low` to `high`.

    `p` is None where there were too few units for a test, and `differs` then says nothing.
    """

    first: str
    second: str
    difference: float
    low: float | None
    high: float | None
    cohens_d: float | None
    akinshins_gamma: float | None
    p: float | None
    differs: bool


@dataclass(frozen=True)
class Level:
    """The recordings with one value of a condition, and each contender's score on them."""

    value: str
    recordings: int
    scores: list[float | None]


@dataclass(frozen=True)
class Section:
    """The contenders are in the order of their standing. With too few units there is no test."""

    title: str
    protocol: Protocol
    question: Question
    units: list[Key]
    scores_NK: np.ndarray = field(repr=False)
    outcome: statistics.Outcome | None = None
    standings: list[Standing] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)
    breakdown: dict[str, list[Level]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def methods(self) -> list[str]:
        return [standing.method for standing in self.standings]
