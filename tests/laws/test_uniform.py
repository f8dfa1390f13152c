"""The exact law for a uniform sample whose ends are estimated."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ks_exact import band_probability, kolmogn_exact, lilliefors_distribution

from ..oracles.fitted import uniform_cdf

law = lilliefors_distribution("uniform")


def log(fraction):
    return math.log(fraction.numerator) - math.log(fraction.denominator)


@pytest.mark.parametrize("n", [3, 4, 5, 8, 13, 14, 25, 63, 90, 129])
def test_both_tails_and_the_density_against_fractions(n):
    z = np.array([0.3, 0.6, 0.99, 1.49, 1.51, 1.74, 1.76, 2.49, 2.51, 4])
    points = np.append(z / math.sqrt(n), [1.01 / n, 13.9 / n, 14.1 / n, 1 - 1.1 / n])
    points = np.floor(points * 2**14) / 2**14 + 2**-15
    for d in points[(points > 1 / n) & (points < 1 - 1 / n)]:
        cdf, step = uniform_cdf(d, n), Fraction(1, 2**56)
        pdf = (uniform_cdf(Fraction(d) + step, n) - cdf) / step
        found = law.logcdf(d, n), law.logsf(d, n), law.logpdf(d, n)
        expected = log(cdf), log(1 - cdf), log(pdf)
        assert_allclose(found, expected, rtol=1e-13, atol=2e-11, err_msg=f"d = {d}")


@pytest.mark.parametrize("z", [0.25, 0.3, 0.9, 1.6, 3.0])
def test_a_large_size_against_the_band(z):
    n, d = 2500, z / 50
    i = np.arange(1, n - 1)
    bounds = np.clip([(i + 1) / n - d, i / n + d], 0, 1)
    assert_allclose(law.cdf(d, n), band_probability(*bounds), rtol=1e-10)


def test_the_limit_is_kolmogorovs():
    d = np.array([0.3, 1, 2, 6]) / 1e7
    assert_allclose(law.logsf(d, 10**14), kolmogn_exact.logsf(d, 10**14), rtol=1e-9)


@pytest.mark.parametrize("n", [3, 5, 49, 1000])
def test_the_atom(n):
    atom = log(Fraction(math.factorial(n - 2), n ** (n - 2)))
    assert_allclose(law.logcdf([1 / n, np.nextafter(1 / n, 1)], n), atom, rtol=1e-12)
    assert law.cdf(np.nextafter(1 / n, 0), n) == 0
