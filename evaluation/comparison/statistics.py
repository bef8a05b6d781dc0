"""Tests for paired scores. Axes: N units, such as recordings, and K contenders."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

T_TEST, WILCOXON = "paired t-test", "Wilcoxon signed-rank test"
ANOVA, FRIEDMAN = "repeated-measures ANOVA", "Friedman test"
POST_HOC = {ANOVA: "Tukey's test", FRIEDMAN: "Nemenyi's test"}
# With fewer, Wilcoxon's test cannot reach 5% whatever the scores.
FEWEST_UNITS = 6
# A bootstrap of fewer gives intervals that are far too narrow.
FEWEST_SUBJECTS = 5
RESAMPLES = 2000


@dataclass(frozen=True)
class Outcome:
    """`p_KK` has the p-value of each pair. A check that did not bear on the choice is None.

    `critical_difference` is in mean ranks after Friedman's test, and in scores after ANOVA.
    """

    test: str
    statistic: float | None
    p: float
    p_KK: np.ndarray
    is_normal: bool
    has_equal_variances: bool | None = None
    critical_difference: float | None = None


def paired_test(scores_NK: np.ndarray, alpha: float) -> Outcome:
    """Parametric where the scores allow it, and by ranks otherwise."""
    n_contenders = scores_NK.shape[1]
    # Each contender is another chance to fail by luck.
    is_normal = all(_is_normal(scores, alpha / n_contenders) for scores in scores_NK.T)
    if n_contenders == 2:
        differences = scores_NK[:, 0] - scores_NK[:, 1]
        return _two(differences.round(9), is_normal and _is_normal(differences, alpha))
    if not is_normal:
        return _friedman(scores_NK, alpha, False, None)
    if stats.bartlett(*scores_NK.T).pvalue >= alpha and _is_spherical(scores_NK, alpha):
        return _anova(scores_NK, alpha)
    return _friedman(scores_NK, alpha, True, False)


def nemenyi_critical_difference(n_contenders: int, n_units: int, alpha: float = 0.05) -> float:
    least_range = stats.studentized_range.isf(alpha, n_contenders, np.inf)
    return float(least_range * _rank_error(n_contenders, n_units))


def mean_ranks(scores_NK: np.ndarray) -> np.ndarray:
    """The lowest score of a unit has rank 1, and ties share their ranks."""
    return stats.rankdata(scores_NK, axis=1).mean(axis=0)


def signed_rank_sum(differences: np.ndarray) -> float:
    differences = differences[differences != 0]
    return float(np.sign(differences) @ stats.rankdata(abs(differences)))


def cohens_d(first: np.ndarray, second: np.ndarray) -> float | None:
    if len(first) < 2:
        return None
    return _in_spreads(first.mean() - second.mean(), first.std(ddof=1), second.std(ddof=1))


def akinshins_gamma(first: np.ndarray, second: np.ndarray) -> float | None:
    """Cohen's d with medians, and with their absolute deviations on the scale of a normal's."""
    spreads = (stats.median_abs_deviation(scores, scale="normal") for scores in (first, second))
    return _in_spreads(np.median(first) - np.median(second), *spreads)


def resampled_means(scores_NK: np.ndarray, subjects: np.ndarray) -> np.ndarray:
    """The contenders' means in each seeded draw of whole subjects, with replacement."""
    places = np.unique(subjects, return_inverse=True)[1]
    member_SN = (places == np.arange(places.max() + 1)[:, None]).astype(float)
    n_subjects = len(member_SN)
    chances = np.full(n_subjects, 1 / n_subjects)
    draws_BS = np.random.default_rng(0).multinomial(n_subjects, chances, RESAMPLES)
    return draws_BS @ (member_SN @ scores_NK) / (draws_BS @ member_SN.sum(axis=1))[:, None]


def _in_spreads(difference: float, first: float, second: float) -> float | None:
    pooled = np.sqrt((first**2 + second**2) / 2)
    return float(difference / pooled) if pooled > 1e-9 else None


def _is_normal(scores: np.ndarray, alpha: float) -> bool:
    return bool(np.ptp(scores) > 1e-9 and stats.shapiro(scores[:5000]).pvalue >= alpha)


def _is_spherical(scores_NK: np.ndarray, alpha: float) -> bool:
    """Mauchly's test that the differences of all pairs vary alike, which ANOVA rests on."""
    n_units, n_free = len(scores_NK), scores_NK.shape[1] - 1
    centred_NK = scores_NK - scores_NK.mean(axis=1, keepdims=True)
    variances = np.linalg.eigvalsh(np.cov(centred_NK.T))[1:]
    if n_units <= n_free or variances[0] <= 1e-12 * max(variances[-1], 1e-6):
        return False
    weight = n_units - 1 - (2 * n_free**2 + n_free + 2) / (6 * n_free)
    statistic = -weight * np.log(variances / variances.mean()).sum()
    return bool(stats.chi2.sf(statistic, n_free * (n_free + 1) / 2 - 1) >= alpha)


def _two(differences: np.ndarray, is_normal: bool) -> Outcome:
    statistic, p = None, 1.0
    if differences.any():
        found = stats.ttest_1samp(differences, 0) if is_normal else stats.wilcoxon(differences)
        statistic, p = float(found.statistic), float(found.pvalue)
    test = T_TEST if is_normal else WILCOXON
    return Outcome(test, statistic, p, np.array([[1, p], [p, 1]]), is_normal)


def _anova(scores_NK: np.ndarray, alpha: float) -> Outcome:
    n_units, n_contenders = scores_NK.shape
    within_NK = scores_NK - scores_NK.mean(axis=1, keepdims=True)
    effects_K, n_free = within_NK.mean(axis=0), (n_units - 1) * (n_contenders - 1)
    error = np.sqrt(((within_NK - effects_K) ** 2).sum() / n_free / n_units)
    statistic = float(effects_K.var(ddof=1) / error**2)
    p = float(stats.f.sf(statistic, n_contenders - 1, n_free))
    critical = float(stats.studentized_range.isf(alpha, n_contenders, n_free) * error)
    return Outcome(ANOVA, statistic, p, _ranges(effects_K / error, n_free), True, True, critical)


def _friedman(
    scores_NK: np.ndarray, alpha: float, is_normal: bool, has_equal_variances: bool | None
) -> Outcome:
    n_units, n_contenders = scores_NK.shape
    statistic, p = None, 1.0
    if np.ptp(scores_NK, axis=1).any():
        statistic, p = map(float, stats.friedmanchisquare(*scores_NK.T))
    p_KK = _ranges(mean_ranks(scores_NK) / _rank_error(n_contenders, n_units), np.inf)
    critical = nemenyi_critical_difference(n_contenders, n_units, alpha)
    return Outcome(FRIEDMAN, statistic, p, p_KK, is_normal, has_equal_variances, critical)


def _rank_error(n_contenders: int, n_units: int) -> float:
    return float(np.sqrt(n_contenders * (n_contenders + 1) / (12 * n_units)))


def _ranges(levels_K: np.ndarray, n_free: float) -> np.ndarray:
    """The chance of each pair's distance, as the range of K levels that do not differ."""
    p_KK = np.ones((len(levels_K),) * 2)
    for a, b in combinations(range(len(levels_K)), 2):
        distance = abs(levels_K[a] - levels_K[b])
        p_KK[a, b] = p_KK[b, a] = stats.studentized_range.sf(distance, len(levels_K), n_free)
    return p_KK.clip(0, 1)
