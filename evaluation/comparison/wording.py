"""A section's result in plain sentences."""

from rppgkit.core.names import counted
from rppgkit.evaluation.comparison import statistics
from rppgkit.evaluation.comparison.records import Pair, Section
from rppgkit.evaluation.metrics import METRICS

_SIZES = ((0.2, "negligible"), (0.5, "small"), (0.8, "medium"), (float("inf"), "large"))
_NO_PROOF = "That does not show them to be equal."


def p_text(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def conclusion(section: Section) -> list[str]:
    question, outcome = section.question, section.outcome
    units = counted(len(section.units), question.pair_by)
    if outcome is None:
        return [
            f"With {units} in common there are too few for a test, which needs "
            f"{statistics.FEWEST_UNITS}. No method can be called better."
        ]
    p = p_text(outcome.p)
    result = f"{outcome.test}, p {p if p.startswith('<') else f'= {p}'}"
    best, *others = section.methods
    if len(others) == 1:
        [pair] = section.pairs
        if pair.differs:
            verdict = (
                f"{best} is better than {others[0]} in {question.metric} on {units} ({result})."
            )
        else:
            verdict = (
                f"No difference in {question.metric} is found between {best} and {others[0]} on "
                f"{units} ({result}). {_NO_PROOF}"
            )
        return [verdict, _gap(pair, section), _reason(outcome)]
    methods = f"the {len(section.methods)} methods"
    if outcome.p >= question.alpha:
        verdict = (
            f"No difference in {question.metric} is found among {methods} on {units} ({result})."
        )
        return [verdict, _NO_PROOF, _reason(outcome)]
    own, (first, second, *_) = section.pairs[: len(others)], section.standings
    is_tied = (first.rank, first.mean) == (second.rank, second.mean)
    beaten, level = ([pair for pair in own if pair.differs == side] for side in (True, False))
    sides = (("is better than", beaten), ("cannot be told from", level))
    claims = [f"{words} {_listed(pairs)}" for words, pairs in sides if pairs]
    return [
        f"On {units}, {methods} differ in {question.metric} ({result}).",
        f"{best} {'shares the first place' if is_tied else 'stands first'}. By "
        f"{statistics.POST_HOC[outcome.test]} it {', and '.join(claims)}.",
        *(_gap(pair, section) for pair in beaten[:1]),
        _reason(outcome),
    ]


def _listed(pairs: list[Pair]) -> str:
    *names, last = (pair.second for pair in pairs)
    return f"{', '.join(names)} and {last}" if names else last


def _gap(pair: Pair, section: Section) -> str:
    assert section.outcome is not None
    metric, level = section.question.metric, 1 - section.question.alpha
    amount = f"{abs(pair.difference):.2f} {METRICS[metric].unit}".rstrip()
    if not pair.difference:
        return f"Their mean {metric} is the same."
    sign, side = (1, "above") if pair.difference > 0 else (-1, "below")
    text = f"The mean {metric} of {pair.first} is {amount} {side} that of {pair.second}"
    if pair.low is not None and pair.high is not None:
        low, high = sorted((sign * pair.low + 0, sign * pair.high + 0))
        text += f" ({100 * level:g}% interval {low:.2f} to {high:.2f})"
    # Rates fall on spectral bins, so medians are often equal where the scores are not.
    by_means = (
        section.outcome.test in (statistics.T_TEST, statistics.ANOVA) or not pair.akinshins_gamma
    )
    name, size = (
        ("Cohen's d", pair.cohens_d) if by_means else ("Akinshin's gamma", pair.akinshins_gamma)
    )
    if size is not None:
        word = next(word for most, word in _SIZES if abs(size) < most)
        text += f", a {word} effect ({name} {abs(size):.2f})"
    return f"{text}."


def _reason(outcome: statistics.Outcome) -> str:
    if not outcome.is_normal:
        return "The test uses ranks, since the scores are not normally distributed."
    if outcome.has_equal_variances is False:
        return "The test uses ranks, since the scores or their differences do not vary alike."
    checks = "normality and equal variance" if outcome.has_equal_variances else "normality"
    return f"The test uses means, since the scores pass the checks of {checks}."
