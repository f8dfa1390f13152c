import numpy as np
import pytest
from scipy import stats

from ks_exact import (
    ApproximationWarning,
    kolmogn_exact,
    ksone_bt,
    kstest,
    power,
    sample_size,
)
from tests.oracles.band import inside_probability

LAWS = {"two-sided": kolmogn_exact, "greater": ksone_bt, "less": ksone_bt}


def coverage(n, epsilon):
    i = np.arange(1, n + 1)
    return float(inside_probability(i / n - epsilon, (i - 1) / n + epsilon))


def test_birnbaums_examples():
    # He finds 65 enough by interpolation, and 1,060 from the limit law.
    assert sample_size([0.15, 0.05], [0.9, 0.99]).tolist() == [65, 1053]
    assert coverage(64, 0.15) < 0.9 < coverage(65, 0.15)


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_no_smaller_sample_will_do(alternative):
    epsilon = np.linspace(0.0703, 0.9903, 24)[:, None]
    levels = np.array([1e-6, 0.013, 0.31, 0.52, 0.95, 0.9991])
    cdf = LAWS[alternative].cdf(epsilon, np.arange(1, 900))
    first = 1 + np.argmax(cdf[:, None, :] >= levels[:, None], axis=-1)
    np.testing.assert_array_equal(sample_size(epsilon, levels, alternative), first)


@pytest.mark.parametrize("alternative", LAWS)
@pytest.mark.parametrize("level", [0.01, 0.95, 1 - 1e-9])
def test_sample_size_inverts_the_critical_value(alternative, level):
    n = np.array([3, 10, 141, 10**4, 10**6, 10**9])
    epsilon = LAWS[alternative].ppf(level, n) * (1 + 1e-13)
    np.testing.assert_array_equal(sample_size(epsilon, level, alternative), n)


def test_sample_size_edges():
    assert sample_size([1, 2, np.inf, 0.975]).tolist() == [1, 1, 1, 1]
    assert isinstance(sample_size(0.1), np.integer)
    assert sample_size(np.empty((0, 2))).shape == (0, 2)


@pytest.mark.parametrize("alternative", LAWS)
def test_power_under_the_null_is_the_level(alternative):
    alpha = np.array([1e-30, 1e-6, 0.05, 0.9])
    found = power([[1], [3], [60], [500]], "norm", stats.norm(), alpha, alternative)
    np.testing.assert_allclose(found, [alpha] * 4, rtol=1e-10)


@pytest.mark.parametrize(
    ("null", "actual", "alternative"),
    [
        (stats.norm(), stats.norm(0.4), "two-sided"),
        (stats.norm(), stats.norm(0.4), "less"),
        (stats.norm(), stats.norm(0.1), "greater"),
        (stats.uniform(), stats.norm(0.5, 0.5), "two-sided"),
        (stats.expon(), stats.uniform(0, 2), "two-sided"),
    ],
)
def test_power_against_simulation(null, actual, alternative):
    n, runs = 25, 100_000
    x = actual.rvs((runs, n), random_state=np.random.default_rng(7))
    rate = np.mean(kstest(x, null, alternative=alternative, axis=1).pvalue <= 0.05)
    exact = power(n, null, actual, alternative=alternative)
    assert abs(exact - rate) < 4 * np.sqrt(exact * (1 - exact) / runs)


def test_a_tiny_power_keeps_its_digits():
    # One observation rejects when it lies in the null's outer 5% on the tested side.
    cut = stats.norm.isf(0.05)
    for shift, alternative in ((20, "greater"), (-20, "less")):
        found = power(1, "norm", stats.norm(shift), alternative=alternative)
        assert found == pytest.approx(stats.norm.sf(cut + 20), rel=1e-12, abs=0)


def test_laws_in_any_form():
    expected = power(30, stats.norm(-50, 2), stats.norm(-49, 2))
    bare = power(30, stats.norm(-50, 2).cdf, stats.norm(-49, 2).cdf)
    assert bare == pytest.approx(expected, rel=1e-11)
    formulas = power(30, lambda x: x, lambda x: x**2)
    assert formulas == pytest.approx(power(30, "uniform", stats.beta(2, 1)), rel=1e-11)
    if hasattr(stats, "Normal"):
        newer = power(30, stats.Normal(), stats.Normal(mu=0.5, sigma=1))
        assert newer == pytest.approx(expected, rel=1e-11)


def test_a_formula_is_asked_only_at_the_nulls_quantiles():
    expected = power(20, stats.pareto(2), stats.pareto(3))
    assert power(20, stats.pareto(2), lambda x: 1 - x**-3) == pytest.approx(expected)


@pytest.mark.parametrize("null", [stats.beta(0.01, 0.01), stats.poisson(3).cdf])
def test_a_null_without_usable_quantiles_is_not_passed_off_as_exact(null):
    with pytest.warns(ApproximationWarning, match="`null` misses a critical level"):
        power(50, null, "norm")


def test_disjoint_supports():
    assert power(10, "uniform", stats.uniform(5)) == 1
    assert power(10, "uniform", stats.uniform(5), alternative="greater") == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sample_size(0), "`epsilon` must be positive"),
        (lambda: sample_size([0.1, np.nan]), "`epsilon` must not contain NaN"),
        (lambda: sample_size(1e-7), "`epsilon` must be large enough"),
        (lambda: sample_size(1e-300), "`epsilon` must be large enough"),
        (lambda: sample_size(0.1, 1), "`confidence_level` must lie"),
        (lambda: sample_size([0.1, 0.2], [0.9] * 3), "`epsilon`.*`confidence_level`"),
        (lambda: sample_size(0.1, 0.9, "both"), "alternative"),
        (lambda: power(0, "norm", "norm"), "`n` must be a whole number"),
        (lambda: power(2.5, "norm", "norm"), "`n` must be a whole number"),
        (lambda: power(10**8, "norm", "norm"), "`n` must be a whole number"),
        (lambda: power(5, "norm", "norm", 0), "`alpha` must lie"),
        (lambda: power(5, stats.poisson(3), "norm"), "`null` must be a continuous"),
        (lambda: power(5, "norm", stats.poisson(3)), "`actual` must be a continuous"),
        (
            lambda: power(5, "norm", stats.norm(0, -1)),
            "`actual` must give probabilities",
        ),
        (lambda: power(5, "norm", stats.norm([0, 1, 2])), "`actual` must be one"),
        (lambda: power(1, "norm", stats.norm.sf), "`actual` must be a CDF"),
        (lambda: power(5, "gamma", "norm"), "`null` needs its parameters"),
        (lambda: power(9, lambda x: 0 * x + 0.4, "norm"), "`null` must be a CDF"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
