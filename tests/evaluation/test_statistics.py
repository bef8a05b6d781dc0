"""The tests behind `compare`, against papers, textbooks and SciPy."""

import numpy as np
import pytest
from scipy import stats

from rppgkit.evaluation.comparison import statistics


def normal_scores(seed, n_units, effects):
    random = np.random.default_rng(seed)
    return (
        5 + random.normal(size=(n_units, 1)) + random.normal(size=(n_units, len(effects))) + effects
    )


@pytest.mark.parametrize(
    ("n_videos", "printed"),
    [(59, 1.36), (17, 2.54), (8, 3.71), (24, 2.14), (36, 1.74), (164, 0.81)],
)
def test_critical_differences_are_those_of_pyvhrs_table(n_videos, printed):
    assert printed <= statistics.nemenyi_critical_difference(8, n_videos) < printed + 0.01


def test_two_methods_get_scipys_t_test_or_wilcoxon():
    scores = normal_scores(1, 30, [0, 0.5])
    outcome = statistics.paired_test(scores, 0.05)
    assert outcome.test == "paired t-test"
    assert (outcome.statistic, outcome.p) == pytest.approx(stats.ttest_rel(*scores.T)[:2])
    skewed = np.exp(scores)
    outcome = statistics.paired_test(skewed, 0.05)
    assert outcome.test == "Wilcoxon signed-rank test"
    assert outcome.p == pytest.approx(stats.wilcoxon(*skewed.T).pvalue)


def test_anova_and_tukey_match_a_regression_on_subjects_and_methods():
    scores = normal_scores(2, 12, [0, 0.4, 1.2])
    outcome = statistics.paired_test(scores, 0.05)
    subjects, methods = np.repeat(np.eye(12), 3, axis=0), np.tile(np.eye(3), (12, 1))
    left = [
        np.sum((scores.ravel() - x @ np.linalg.lstsq(x, scores.ravel())[0]) ** 2)
        for x in (subjects, np.hstack([subjects, methods]))
    ]
    f = (left[0] - left[1]) / 2 / (left[1] / 22)
    assert outcome.test == "repeated-measures ANOVA"
    assert (outcome.statistic, outcome.p) == pytest.approx((f, stats.f.sf(f, 2, 22)))
    # The tables of the studentized range give 3.553 for 3 means and 22 degrees of freedom.
    assert outcome.critical_difference == pytest.approx(3.553 * np.sqrt(left[1] / 22 / 12), 1e-3)
    apart = abs(scores.mean(axis=0)[:, None] - scores.mean(axis=0)) > outcome.critical_difference
    assert apart.any()
    assert np.array_equal(outcome.p_KK < 0.05, apart)


def test_friedman_and_nemenyi_on_a_case_worked_by_hand():
    # Ten units rank A, B, C as 1, 2, 3 and two as 2, 1, 3: the mean ranks are 7/6, 11/6 and 3.
    scores = np.array([[1, 2, 3]] * 10 + [[2, 1, 3]] * 2) * 2.0 ** np.arange(12)[:, None]
    outcome = statistics.paired_test(scores, 0.05)
    assert outcome.test == "Friedman test"
    assert outcome.statistic == pytest.approx(12 * ((7 / 6) ** 2 + (11 / 6) ** 2 + 9 - 12))
    # Demsar 2006 gives q = 2.343 for three classifiers.
    assert outcome.critical_difference == pytest.approx(2.343 * np.sqrt(12 / 72), 1e-3)
    assert (outcome.p_KK < 0.05).tolist() == [[0, 0, 1], [0, 0, 1], [1, 1, 0]]


def test_unequal_variances_lead_to_ranks():
    outcome = statistics.paired_test(normal_scores(2, 40, [0, 0, 0]) * [1, 1, 5], 0.05)
    assert (outcome.test, outcome.is_normal, outcome.has_equal_variances) == (
        "Friedman test",
        True,
        False,
    )


def test_effect_sizes_by_hand():
    first, second = np.array([1.0, 2, 3, 4, 100]), np.array([2.0, 4, 6, 8, 10])
    assert statistics.cohens_d(second, second - 2) == pytest.approx(2 / np.sqrt(10))
    # Medians 3 and 6, and median deviations 1 and 2.
    expected = -3 / (1.4826 * np.sqrt(2.5))
    assert statistics.akinshins_gamma(first, second) == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("n_methods", [2, 3])
@pytest.mark.parametrize("is_skewed", [False, True])
def test_equal_methods_differ_in_about_one_trial_of_twenty(n_methods, is_skewed, monkeypatch):
    monkeypatch.setattr(stats.studentized_range, "sf", lambda *_: 1.0)  # the post-hoc test is slow
    monkeypatch.setattr(stats.studentized_range, "isf", lambda *_: 1.0)
    trials = (normal_scores(seed, 25, np.zeros(n_methods)) for seed in range(600))
    found = [statistics.paired_test(np.exp(s) if is_skewed else s, 0.05).p < 0.05 for s in trials]
    assert 0.03 <= np.mean(found) <= 0.075


def test_the_bootstrap_draws_whole_subjects():
    values = np.random.default_rng(0).normal(size=40)
    means = statistics.resampled_means(np.repeat(values, 9)[:, None], np.repeat(np.arange(40), 9))
    assert means.std() == pytest.approx(stats.sem(values), rel=0.08)
