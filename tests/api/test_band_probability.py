import math

import numpy as np
import pytest

from ks_exact import band_probability, kolmogn_exact, ksone_bt


@pytest.mark.parametrize("n", [1, 2, 7, 40, 141, 1000, 20_000])
@pytest.mark.parametrize("z", [0.3, 0.6, 1.36, 3.0])
def test_the_constant_band_is_kolmogorovs_law(n, z):
    d, i = z / math.sqrt(n), np.arange(1, n + 1)
    both = band_probability(i / n - d, (i - 1) / n + d)
    assert both == pytest.approx(kolmogn_exact.cdf(d, n), rel=1e-10, abs=0)
    one = band_probability(i / n - d, np.full(n, np.inf))
    assert one == pytest.approx(ksone_bt.cdf(d, n), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [
        ([0.2], [0.7], 0.5),
        ([-np.inf, -3], [2, np.inf], 1),
        ([0, 0.5], [0.5, 1], 0.5),
        ([0.5, 0], [1, 1], 0.25),
        ([0, 0], [1, 0.5], 0.25),
        ([0] * 3, [1e-100] * 3, 1e-300),
        ([0.5] * 1000, [1] * 1000, 2.0**-1000),
        ([0.6], [0.4], 0),
        ([0.5], [0.5], 0),
        ([0.6, 0], [1, 0.5], 0),
        ([0, 0], [0, 1], 0),
        ([0, 1], [1, 2], 0),
        ([np.inf], [np.inf], 0),
        ([0.9] * 1000, [1] * 1000, 0),
    ],
)
def test_known_values(lower, upper, expected, path):
    with np.errstate(all="raise"):
        found = band_probability(lower, upper)
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


def test_any_layout_is_accepted_and_left_alone():
    lower = np.array([0.5, 9, 0.25, 9, 0], dtype=">f4")[::-2]
    lower.flags.writeable = False
    assert band_probability(lower, [1, 1, 1]) == band_probability(
        [0, 0.25, 0.5], [1] * 3
    )
    assert lower.tolist() == [0, 0.25, 0.5]


def test_other_array_libraries(backend):
    found = band_probability(backend.asarray([0, 0.5]), backend.asarray([0.5, 1]))
    assert found == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([], [], "`lower` must not be empty"),
        ([0, np.nan], [1, 1], "`lower` must not contain NaN"),
        ([0, 0], [1, np.nan], "`upper` must not contain NaN"),
        ([0, 0], [1], "`lower` and `upper` must have equal lengths"),
        ([[0, 0]], [1, 1], "`lower` must be one-dimensional"),
        ([0], 1, "`upper` must be one-dimensional"),
        (["a"], [1], "`lower` must hold real numbers"),
        (*np.broadcast_to(0.5, (2, 10**7 + 1)), "10,000,000 bounds at most"),
    ],
)
def test_bad_bounds(lower, upper, message):
    with pytest.raises(ValueError, match=message):
        band_probability(lower, upper)
