import csv
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special, stats

from ks_exact import lilliefors_exp, lilliefors_norm

from ..oracles import lilliefors as oracle

LAWS = {"norm": lilliefors_norm, "exp": lilliefors_exp}
SMALLEST = {"norm": 3, "exp": 2}
SIZES = [*range(3, 45), 57, 58, 100, 1023, 1024, 1025, 10**4, 10**6, 10**9, 10**12]
both = pytest.mark.parametrize("dist", LAWS)


def promised_error(sf):
    relative = np.select([sf > 0.1, sf >= 1e-3, sf >= 1e-6], [1, 0.005, 0.03], 0.2)
    return np.minimum(2e-4, relative * sf)


def across_support(law, n):
    """Return points that crowd towards both ends, and through the bulk."""
    lower, upper = law.support(n)
    gaps = np.geomspace(1e-13, 0.5, 400)
    bulk = np.linspace(lower, min(upper, 6 / math.sqrt(n)), 2000)[1:-1]
    ends = (
        lower * (1 + gaps / 2),
        upper * (1 - gaps / 2),
        np.geomspace(lower, upper, 400),
    )
    d = np.unique(np.concatenate([bulk, *ends]))
    return d[(lower < d) & (d < upper)]


def test_reference_simulation():
    with (Path(__file__).parents[1] / "data" / "lilliefors.csv").open() as file:
        rows = list(csv.DictReader(line for line in file if not line.startswith("#")))
    assert len(rows) == 155
    for row in rows:
        sf = LAWS[row["dist"]].sf(
            float(row["d"]) + np.array([5e-8, -5e-8]), int(row["n"])
        )
        # The file rounds d. Beyond that, only the binomial error is allowed for.
        low, high = stats.binom.interval(1 - 1e-4, int(row["samples"]), sf)
        assert low[0] <= int(row["exceeding"]) <= high[1], row


@both
@pytest.mark.parametrize("n", [6, 31, 83])
def test_textbook_simulation(dist, n):
    rng, count = np.random.default_rng(n), 3_000_000 // n
    draw = rng.standard_normal if dist == "norm" else rng.standard_exponential
    statistics = oracle.plain_statistics(draw((count, n)), dist)
    assert stats.kstest(statistics, LAWS[dist](n).cdf, method="asymp").pvalue > 1e-3


def test_normal_triple_is_exact():
    # The statistic grows along this sixth of the circle of standardised samples.
    share = np.concatenate(
        [np.geomspace(1e-7, 0.5, 40), 1 - np.geomspace(0.4, 1e-7, 40)]
    )
    d = oracle.plain_statistics(
        np.sin(np.pi * (share[:, None] / 6 + np.array([0, 2, 4]) / 3)), "norm"
    )
    assert_allclose(lilliefors_norm.cdf(d, 3), share, rtol=1e-12, atol=2e-14)
    assert_allclose(lilliefors_norm.sf(d, 3), 1 - share, rtol=1e-12, atol=2e-14)


@pytest.mark.parametrize("d", [0.30522, 0.32, 0.3386, 0.34, 0.45, 0.5, 0.55, 0.63212])
def test_exponential_pair_is_exact(d):
    def excess(u):
        return oracle.plain_statistics(np.array([[u, 2 - u]]), "exp")[0] - d

    best = optimize.minimize_scalar(excess, bounds=(0, 1), options={"xatol": 1e-12}).x
    least = optimize.brentq(excess, 0, best, xtol=1e-15) if excess(0) > 0 else 0
    most = optimize.brentq(excess, best, 1, xtol=1e-15)
    assert_allclose(lilliefors_exp.cdf(d, 2), most - least, rtol=0, atol=1e-14)


@both
def test_closed_forms_keep_their_digits_at_the_ends(dist):
    law = LAWS[dist](SMALLEST[dist])
    for end, tail, side in (law.a, law.cdf, 1), (law.b, law.sf, -1):
        d = end + side * np.geomspace(1e-16, 1e-7, 30)
        assert_allclose(tail(d), law.pdf(end) * abs(d - end), rtol=2e-5)


@pytest.mark.parametrize("n", [3, 4, 5, 6])
def test_small_exponential_samples_against_volumes(n):
    d = lilliefors_exp.isf(special.expit(np.linspace(7, -14, 120)), n)
    sf = 1 - np.array([oracle.exponential_cdf(one, n) for one in d])
    assert (abs(lilliefors_exp.sf(d, n) - sf) < promised_error(sf) / 2).all()


def test_normal_quadruples_against_the_sphere():
    statistics = np.sort(
        oracle.plain_statistics(oracle.normal_quadruples(3 * 10**6), "norm")
    )
    cdf = (np.arange(statistics.size) + 0.5) / statistics.size
    assert_allclose(lilliefors_norm.cdf(statistics[::97], 4), cdf[::97], atol=1e-4)


@both
def test_upper_end_is_the_best_sample_of_two_values(dist):
    for n in [*range(SMALLEST[dist], 130), 700]:
        rows = np.tri(n - 1 if dist == "norm" else n, n)
        largest = oracle.plain_statistics(rows, dist).max()
        assert_allclose(LAWS[dist].support(n)[1], largest, rtol=1e-14)


@both
@pytest.mark.parametrize("n", [3, 4, 5, 20, 1024, 1025, 5001, 300_000])
def test_lower_end_is_attained_by_a_standardised_sample(dist, n):
    # This is the most spread-out sample whose statistic is at most `lower`.
    lower, rank = LAWS[dist].support(n)[0], np.arange(1, n + 1)
    if dist == "norm":
        half = special.ndtri(rank[: n // 2] / n - lower)
        sample = np.concatenate([half, np.zeros(n % 2), -half])
        assert_allclose(sample @ sample - n, -1, atol=1e-5)
    else:
        sample = -np.log((n + 1 - rank) / n - lower)
        assert_allclose(sample.sum() - n, 0, atol=1e-5)
    assert_allclose(oracle.plain_statistics(sample[None], dist), lower, rtol=1e-6)


@both
def test_monotone_and_positive_at_every_size(dist):
    law = LAWS[dist]
    for n in [SMALLEST[dist], *SIZES, 2**53]:
        d = across_support(law, n)
        logcdf, logsf, logpdf = law.logcdf(d, n), law.logsf(d, n), law.logpdf(d, n)
        assert np.isfinite([logcdf, logsf, logpdf]).all(), n
        apart = np.diff(d) > 1e-14 * d[1:]
        assert (np.diff(logcdf - logsf)[apart] > 0).all(), n
        assert_allclose(np.logaddexp(logcdf, logsf), 0, atol=1e-15)


@both
def test_critical_values_fall_with_n_and_settle(dist):
    n = np.unique(np.concatenate([np.arange(6, 200), np.geomspace(200, 1e12, 99) // 1]))
    critical = LAWS[dist].isf(np.array([[0.9], [0.5], [0.05], [1e-3], [1e-6]]), n)
    assert (np.diff(critical) < 0).all()
    assert_allclose(*(critical * np.sqrt(n)).T[-2:], rtol=1e-6)


@both
@pytest.mark.parametrize("n", [3, 4, 7, 40, 500, 10**9])
def test_density_is_the_derivative(dist, n):
    law = LAWS[dist](n)
    d = law.isf(np.array([0.9999, 0.8, 0.45, 0.1, 1e-3, 1e-5]))
    step = np.minimum(1e-6 * d, 1e-3 * np.minimum(d - law.a, law.b - d))
    before, after = d - step, d + step
    slope = (law.sf(before) - law.sf(after)) / (after - before)
    assert_allclose(law.pdf(d), slope, rtol=1e-6)


@both
def test_density_has_no_noise(dist):
    for n in SIZES[5:]:
        d = np.linspace(*LAWS[dist].ppf([1e-4, 1 - 1e-12], n), 2000)
        turns = np.diff(np.sign(np.diff(LAWS[dist].logpdf(d, n))))
        assert np.count_nonzero(turns) == 1, n


@both
def test_quantiles_invert_the_tails(dist):
    law, n = LAWS[dist], np.array([12, 39, 40, 777, 10**12])
    q = np.array([0.5, 0.05, 1e-6, 1e-12, 1e-30])[:, None] + 0 * n
    assert_allclose(law.sf(law.isf(q, n), n), q, rtol=1e-9)
    assert_allclose(law.cdf(law.ppf(q, n), n), q, rtol=1e-9)


@both
@pytest.mark.parametrize("extra", [0, 1, 2, 30, 10**6])
def test_moments_are_integrals_of_the_tail(dist, extra):
    law = LAWS[dist](SMALLEST[dist] + extra)
    d = np.linspace(law.a, law.isf(1e-15), 100_001)
    mean = law.a + integrate.simpson(law.sf(d), x=d)
    second = law.a**2 + integrate.simpson(2 * d * law.sf(d), x=d)
    assert_allclose(law.stats(), [mean, second - mean**2], rtol=1e-5)


@both
def test_conventions(dist):
    law = LAWS[dist]
    invalid = [SMALLEST[dist] - 1, 0, -4, 5.5, np.nan, np.inf]
    for method in law.cdf, law.sf, law.pdf, law.ppf:
        assert np.isnan(method(0.3, invalid)).all()
        assert np.isnan([method(0.3, n) for n in invalid]).all()
    lower, upper = law.support(9)
    d = [-np.inf, 0, lower, upper, 1, np.inf, np.nan]
    assert_array_equal(law.sf(d, 9), [1, 1, 1, 0, 0, 0, np.nan])
    assert_array_equal(law.pdf(d, 9), [0, 0, 0, 0, 0, 0, np.nan])
    assert_array_equal(law.ppf([0, 1], 9), [lower, upper])
    assert law.sf(np.empty((0, 2)), 9).shape == (0, 2)
    assert pickle.loads(pickle.dumps(law(9))).sf(0.2) == law.sf(0.2, 9)
    draws = law.rvs(9, size=3000, random_state=0)
    assert stats.kstest(draws, law(9).cdf, method="asymp").pvalue > 1e-3


@both
def test_each_library_stays_on_its_device(backend, dist):
    law = LAWS[dist]
    n = np.array([1, SMALLEST[dist], SMALLEST[dist], 4, 39, 40, 2000, 10**10])
    q = np.array([0.5, 0.995, 0.3, 0.01, 1e-9, 0.9, 1e-40, 0.05])
    d = np.array([law.isf(*pair) for pair in zip(q, n, strict=True)])
    for method, x in (law.logsf, d), (law.cdf, d), (law.pdf, d), (law.isf, q):
        expected = [method(*pair) for pair in zip(x, n, strict=True)]
        found = method(backend.asarray(x), backend.asarray(n))
        assert_allclose(backend.to_numpy(found), expected, rtol=1e-10)
    single = backend.to_numpy(law(40).sf(backend.asarray(d.astype(np.float32))))
    assert single.dtype == (np.float64 if backend.xp is np else np.float32)
