import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ks_exact._statistics.one_sample import (
    largest_deviation,
    largest_of,
    range_and_fall,
)
from ks_exact._statistics.skip_ahead import skip_ahead

ALTERNATIVES = ["two-sided", "greater", "less"]


def by_definition(values, alternative):
    n = len(values)
    above, below = np.arange(1, n + 1) / n - values, values - np.arange(n) / n
    if alternative == "greater" or (alternative != "less" and max(above) > max(below)):
        return above.max(), above.argmax(), 1
    return below.max(), below.argmax(), -1


SHAPES = {
    "null": lambda u: u,
    "shifted": lambda u: u**1.3,
    "tied": lambda u: np.round(u * 16) / 16,
    "constant": lambda u: np.full_like(u, 0.5),
    "perfect fit": lambda u: (np.arange(len(u)) + 0.5) / len(u),
}


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("shape", SHAPES)
@given(n=st.integers(1, 20_000), seed=st.integers(0, 99))
def test_skipping_ahead_changes_nothing(alternative, shape, n, seed):
    values = SHAPES[shape](np.sort(np.random.default_rng(seed).random(n)))
    found = skip_ahead(values.__getitem__, n, alternative, lambda _: True)
    gave_up = found is None and shape == "perfect fit"
    assert gave_up or found == by_definition(values, alternative)


def test_skipping_ahead_evaluates_few_points():
    values, asked = np.sort(np.random.default_rng(0).random(10**6)), []

    def cdf_at(positions):
        asked.append(len(positions))
        return values[positions]

    skip_ahead(cdf_at, len(values), "two-sided", lambda _: True)
    assert sum(asked) < 20_000


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("shape", SHAPES)
def test_largest_deviation(alternative, shape, path):
    rng = np.random.default_rng(0)
    rows = np.array([SHAPES[shape](np.sort(rng.random(2**15))) for _ in range(5)])
    expected = [by_definition(row, alternative) for row in rows]
    parts = [
        largest_deviation(rows[:, start : start + 5000], start, 2**15, alternative, np)
        for start in range(0, 2**15, 5000)
    ]
    assert_array_equal(np.transpose(largest_of(parts, np)), expected)


def test_skipping_ahead_gives_up_on_a_perfect_fit():
    values = SHAPES["perfect fit"](np.empty(10**5))
    assert skip_ahead(values.__getitem__, 10**5, "two-sided", lambda _: True) is None


def test_a_nan_value_gives_a_nan_statistic(path):
    found = largest_deviation(np.array([[0.1, np.nan, 0.9]]), 0, 3, "two-sided", np)
    assert_array_equal(found, [[np.nan], [1], [-1]])


def test_a_slow_fall_is_seen(path):
    least, greatest, fall = range_and_fall(np.linspace(0.4, 0.3, 10**6)[None], np)
    assert (least, greatest) == (0.3, 0.4)
    assert fall > 1e-3
