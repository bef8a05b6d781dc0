"""A comparison's tables, each with a heading row first."""

from collections.abc import Sequence

import numpy as np

from rppgkit.core.files.table_writer import Formatted, Table
from rppgkit.evaluation.comparison.entries import Entry, by_contender, seed_values
from rppgkit.evaluation.comparison.records import Level, Section
from rppgkit.evaluation.comparison.wording import p_text
from rppgkit.evaluation.metrics import Score, heading
from rppgkit.evaluation.protocols import Protocol

_OVERVIEW_METRICS = ("MAE", "RMSE", "MAPE", "Pearson", "SNR")


def score_table(entries: Sequence[Entry], protocol: Protocol, metric: str) -> Table:
    """Methods down and datasets across, with the standard deviation over several seeds."""
    datasets = list(dict.fromkeys(entry.dataset for entry in entries))
    table: Table = [["Method", *datasets]]
    for name, own in by_contender(entries).items():
        values = seed_values(own, lambda dataset, _: dataset, metric, protocol)
        skipped = {d: sum(e.n_skipped for e in own if e.dataset == d) for d in datasets}
        table.append(
            [name, *(_cell(values[d], skipped[d]) if d in values else "" for d in datasets)]
        )
    return table


def overview_table(entries: Sequence[Entry], protocol: Protocol, metric: str) -> Table:
    """Numbers alone, for further work: a row for each method and dataset."""
    metrics = list(dict.fromkeys([metric, *_OVERVIEW_METRICS]))
    columns = [f"{name}{ending}" for name in metrics for ending in ("", " sd")]
    table: Table = [["Method", "Dataset", "Recordings", "Skipped", "Seeds", *columns]]
    for name, own in by_contender(entries).items():
        values = [seed_values(own, lambda dataset, _: dataset, m, protocol) for m in metrics]
        for dataset in dict.fromkeys(entry.dataset for entry in own):
            here = [entry for entry in own if entry.dataset == dataset]
            counts = [
                len({recording for entry in here for recording in entry.windows}),
                sum(entry.n_skipped for entry in here),
                len({entry.seed for entry in here}),
            ]
            scores = (_score(found.get(dataset, np.empty(0))) for found in values)
            table.append([name, dataset, *counts, *(x for s in scores for x in (s.value, s.se))])
    return table


def section_tables(section: Section) -> dict[str, Table]:
    """By kind. A breakdown's kind is "by" and its condition."""
    if not section.units:
        return {}
    metric, level = section.question.metric, f"{100 * (1 - section.question.alpha):g}%"
    bounds = [f"{level} from", "to"]
    effects = ["Cohen's d", "Akinshin's gamma"]
    return {
        "ranking": [
            ["Method", f"Mean {heading(metric)}", *bounds, "Median", "Mean rank"],
            *([s.method, s.mean, s.low, s.high, s.median, s.rank] for s in section.standings),
        ],
        "pairs": [
            ["Method", "Against", "Difference", *bounds, *effects, "p", "Differs"],
            *(
                [
                    *(
                        p.first,
                        p.second,
                        p.difference,
                        p.low,
                        p.high,
                        p.cohens_d,
                        p.akinshins_gamma,
                    ),
                    None if p.p is None else Formatted(p.p, p_text(p.p)),
                    "not tested" if p.p is None else "yes" if p.differs else "no",
                ]
                for p in section.pairs
            ),
        ],
        **{f"by_{name}": _breakdown(section, name, own) for name, own in section.breakdown.items()},
        "scores": [
            ["Dataset", section.question.pair_by.capitalize(), *section.methods],
            *(
                [*unit, *row]
                for unit, row in zip(section.units, section.scores_NK.tolist(), strict=True)
            ),
        ],
    }


def _breakdown(section: Section, condition: str, levels: list[Level]) -> Table:
    return [
        [condition, "Recordings", *section.methods],
        *([level.value, level.recordings, *level.scores] for level in levels),
    ]


def _score(values: np.ndarray) -> Score:
    spread = float(values.std(ddof=1)) if len(values) > 1 else None
    return Score(float(values.mean()) if len(values) else None, spread)


def _cell(values: np.ndarray, n_skipped: int) -> Formatted:
    text = _score(values).text(2) + f" ({n_skipped} skipped)" * bool(n_skipped)
    return Formatted(float(values.mean()), text)
