"""The contenders' scores under each value of a condition, such as skin type or light."""

from collections.abc import Hashable

import numpy as np

from rppgkit.core.names import natural_key
from rppgkit.evaluation.comparison.entries import Entry, seed_values
from rppgkit.evaluation.comparison.records import Key, Level, Question
from rppgkit.evaluation.protocols import Protocol

_MOST_VALUES = 12


def is_category(values: list[str]) -> bool:
    """A condition with many values, or with one for each recording, is a measurement or a name."""
    return 1 < len(set(values)) <= min(_MOST_VALUES, len(values) - 1)


def by_condition(
    contenders: dict[str, list[Entry]],
    shared: dict[Key, Key],
    protocol: Protocol,
    question: Question,
) -> dict[str, list[Level]]:
    values: dict[str, dict[Key, str]] = {}
    for entry in (entry for own in contenders.values() for entry in own):
        for recording, conditions in entry.conditions.items():
            for name, value in conditions.items():
                if value and (entry.dataset, recording) in shared:
                    values.setdefault(name, {})[entry.dataset, recording] = value
    usual = [name for name, own in values.items() if is_category(list(own.values()))]
    return {
        name: _levels(contenders, values[name], protocol, question.metric)
        for name in question.conditions or usual
        if name in values
    }


def _levels(
    contenders: dict[str, list[Entry]], value_of: dict[Key, str], protocol: Protocol, metric: str
) -> list[Level]:
    scores: list[dict[Hashable, np.ndarray]] = [
        seed_values(own, lambda *key: value_of.get(key), metric, protocol)
        for own in contenders.values()
    ]
    found = list(value_of.values())
    return [
        Level(
            value,
            found.count(value),
            [float(s[value].mean()) if value in s else None for s in scores],
        )
        for value in sorted(set(found), key=natural_key)
    ]
