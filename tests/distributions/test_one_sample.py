import copy
import math
import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from ks_exact import kolmogn_exact, ksone_bt

PEERS = {kolmogn_exact: stats.kstwo, ksone_bt: stats.ksone}
METHODS = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"]


@pytest.fixture(params=PEERS, ids=lambda law: law.name)
def law(request):
    return request.param


@pytest.mark.parametrize("method", METHODS)
def test_conventions_are_scipys(law, method):
    x = np.array([np.nan, -np.inf, -1, 0, 0.01, 0.23, 0.61, 1, 1.7, np.inf])[:, None]
    n = np.array([-1, 0, 1, 2.5, 3, 7, np.nan])
    for options in ({}, {"loc": 0.125, "scale": 2}, {"scale": -1}, {"loc": np.nan}):
        with np.errstate(all="ignore"):
            expected = getattr(PEERS[law], method)(x, n, **options)
        assert_allclose(getattr(law, method)(x, n, **options), expected, rtol=1e-7)


def test_is_an_rv_continuous(law):
    assert isinstance(law, stats.rv_continuous)
    assert isinstance(law(5), type(stats.norm()))
    assert (law.shapes, law.numargs) == ("n", 1)
    assert law(n=5, scale=2).support() == PEERS[law](n=5, scale=2).support()
    assert (law(5).a, law(5).b) == (PEERS[law](5).a, PEERS[law](5).b)


def test_types_and_shapes(law):
    assert type(law.sf(0.3, 10)) is np.float64
    assert law.sf(np.float32([0.3]), 10).dtype == np.float64
    assert law.sf(np.empty((0, 3)), [1, 2, 3]).shape == (0, 3)
    assert law.sf(0.3, n=10) == law.sf(x=0.3, n=10, loc=0) == law.sf(0.3, 10, 0, 1)
    assert np.isnan(law.sf(0.3, [np.inf, 2.0**54, 10**30])).all()
    with pytest.raises(TypeError, match="'n'"):
        law.sf(0.3)


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, np.float16])
def test_small_dtypes_do_not_overflow(law, dtype):
    small, wide = law(dtype(120)), law(120)
    for method in METHODS:
        assert getattr(small, method)(0.1) == getattr(wide, method)(0.1)
    assert (small.support(), small.mean()) == (wide.support(), wide.mean())


def test_blocks_do_not_change_values(law):
    d = np.linspace(0, 0.2, 20_001)
    found = law.sf(d, np.full(d.shape, 300))
    assert_array_equal(found[::-1000], [law.sf(x, 300) for x in d[::-1000]])


@pytest.mark.parametrize("inverse", ["ppf", "isf"])
def test_quantiles_invert_to_the_last_digits(law, inverse, path):
    q = np.array([1e-300, 1e-150, 1e-40, 1e-9, 1e-3, 0.05, 0.3, 0.5])[:, None]
    n = np.array([1, 2, 3, 5, 10, 40, 100, 129, 300, 2000, 10**5, 10**9, 10**12])
    d = getattr(law, inverse)(q, n)
    # A log holds 2^-53 of itself, which is felt where the tail is linear in d.
    margin = 2e-14 + 2e-16 * -np.log(q) * (law is ksone_bt and inverse == "ppf")
    tail, sign = (law.logcdf, 1) if inverse == "ppf" else (law.logsf, -1)
    assert (tail(d * (1 - sign * margin), n) <= np.log(q)).all()
    assert (tail(d * (1 + sign * margin), n) >= np.log(q)).all()


def test_quantiles_near_one(law):
    assert_allclose(law.ppf(1 - 2.0**-40, 50), law.isf(2.0**-40, 50), rtol=1e-15)
    assert_allclose(law.isf(1 - 2.0**-40, 50), law.ppf(2.0**-40, 50), rtol=1e-15)


@pytest.mark.parametrize("n", [2, 3, 4, 8])
def test_quantile_at_the_kink(law, n):
    d = (1 + np.array([-1e-9, -1e-13, 0, 1e-13, 1e-9])) / n
    assert_allclose(law.ppf(law.cdf(d, n), n), d, rtol=3e-15)


def test_moments_of_uniform_laws():
    moments = kolmogn_exact(1).stats("mvsk")
    assert_allclose(moments, [0.75, 1 / 48, 0, -1.2], atol=1e-13)
    assert_allclose(kolmogn_exact.entropy(1, scale=3), math.log(1.5), atol=1e-14)
    assert_allclose(ksone_bt.moment(40, 1), 1 / 41, rtol=1e-13)


@pytest.mark.parametrize("n", [2, 3, 5, 30])
def test_moments_against_adaptive_quadrature(law, n):
    kinks = np.arange(1, 2 * n) / (2 * n)
    quad = partial(integrate.quad, a=0, b=1, points=kinks, limit=500, epsabs=1e-13)
    for order in (1, 2, 5):
        expected = quad(lambda d, k=order: k * d ** (k - 1) * law.sf(d, n))[0]
        assert_allclose(law.moment(order, n), expected, rtol=1e-11)
    entropy = quad(lambda d: special.entr(law.pdf(d, n)))
    assert_allclose(law.entropy(n), entropy[0], rtol=1e-8)


def test_moments_at_large_n():
    n = 10**12
    mean = math.sqrt(math.pi / 2) * math.log(2)
    assert_allclose(kolmogn_exact.mean(n), mean / 1e6 - 1 / (6 * n), rtol=1e-11)
    assert_allclose(kolmogn_exact.var(n) * n, math.pi**2 / 12 - mean**2, rtol=1e-10)
    assert_allclose(ksone_bt.mean(n), (math.pi / 8 / n) ** 0.5 - 1 / (6 * n), 1e-11)
    assert_allclose(kolmogn_exact(n).expect(), kolmogn_exact.mean(n), rtol=1e-11)


def test_moments_broadcast(law):
    mean, variance = law.stats([[5], [0], [9]], loc=[0, 1])
    assert_allclose(mean[:, 1], [1 + law.mean(5), np.nan, 1 + law.mean(9)])
    assert_allclose(variance[2], law.std(9) ** 2)
    assert_allclose(law.entropy([9, 0.5, 5]), [law.entropy(9), np.nan, law.entropy(5)])


def test_expect(law):
    frozen = law(20, loc=1, scale=2)
    assert_allclose(frozen.expect(np.square), frozen.moment(2), rtol=1e-11)
    between = frozen.expect(lambda x: 1, lb=1.2, ub=1.5)
    assert_allclose(between, frozen.cdf(1.5) - frozen.cdf(1.2), rtol=1e-11)
    # Beyond 1 - 1/n the tail is a power, (1 - d)^n.
    far = law.expect(args=(20,), lb=0.96, conditional=True)
    assert_allclose(far, 0.96 + 0.04 / 21, rtol=1e-11)
    assert np.isnan(law.expect(args=(0,)))


@pytest.mark.parametrize(("n", "limits"), [(10**6, {"lb": 0.1}), (10**9, {"ub": 1e-7})])
def test_expect_conditional_on_a_far_tail(law, n, limits):
    assert_allclose(law.expect(lambda d: 1, (n,), conditional=True, **limits), 1, 1e-9)


def test_expect_passes_options_to_quad(law):
    assert_allclose(law(100).expect(limit=50, points=None), law.mean(100), rtol=1e-11)
    assert_allclose(law(10**9).expect(lambda d: 1, weight="cos", wvar=1), 1, rtol=1e-9)
    with pytest.raises(TypeError, match="loc"):
        law.expect(args=(3, 1, 2))


def test_no_floating_point_error_escapes(law):
    with np.errstate(all="raise"):
        frozen = law(1000)
        found = [frozen.sf(0.9), frozen.var(), frozen.entropy(), frozen.expect()]
    assert np.isfinite(found).all()


@pytest.mark.parametrize("bad", [None, "0.2", 1j, [0.1, None]])
def test_an_argument_that_is_no_number_is_named(law, bad):
    with pytest.raises(TypeError, match="`x`"):
        law.cdf(bad, 10)
    with pytest.raises(TypeError, match="`n`"):
        law.cdf(0.2, bad)


def test_interval_and_median(law):
    assert_allclose(law.cdf(law.interval(0.9, 1000), 1000), [0.05, 0.95], rtol=1e-13)
    assert_allclose(law.cdf(law.median(1000), 1000), 0.5, rtol=1e-13)


def test_rvs_match_simulated_statistics(law):
    rng = np.random.default_rng(1)
    u = np.sort(rng.random((4000, 8)))
    d = (np.arange(1, 9) / 8 - u).max(axis=1)
    if law is kolmogn_exact:
        d = np.maximum(d, (u - np.arange(8) / 8).max(axis=1))
    assert stats.ks_2samp(d, law.rvs(8, size=4000, random_state=rng)).pvalue > 0.01
    assert law.rvs([3, 10**9], size=(5, 2), random_state=0).shape == (5, 2)
    with pytest.raises(ValueError, match="Domain error"):
        law.rvs(0)


def test_probplot(law):
    sample = law.rvs(50, size=500, random_state=0)
    _, (slope, _, r) = stats.probplot(sample, sparams=(50,), dist=law)
    assert r > 0.99
    assert slope == pytest.approx(1, abs=0.1)


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
def test_make_distribution(law):
    x = stats.make_distribution(law)(n=[10, 500])
    assert_allclose(x.logccdf(0.2), law.logsf(0.2, [10, 500]))
    assert_allclose(x.icdf(0.2), law.ppf(0.2, [10, 500]))
    assert_allclose(x.variance(), law.var([10, 500]))
    assert_allclose(x.entropy(), law.entropy([10, 500]))
    assert x.sample(3, rng=np.random.default_rng(0)).shape == (3, 2)


@pytest.mark.parametrize("protocol", [0, 2, pickle.HIGHEST_PROTOCOL])
def test_pickles(law, protocol):
    assert pickle.loads(pickle.dumps(law, protocol)) is law
    for frozen in (law(7), law(7, 1, 2), law(scale=2, n=7)):
        restored = pickle.loads(pickle.dumps(frozen, protocol))
        assert (restored.args, restored.kwds) == (frozen.args, frozen.kwds)
        assert restored.isf(0.1) == frozen.isf(0.1)
    assert pickle.loads(pickle.dumps(law(7).dist.sf, protocol))(0.3, 7) == law.sf(
        0.3, 7
    )


@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_seed_travels_with_a_copy(law, clone, monkeypatch):
    frozen = law(7)
    frozen.random_state = 3
    assert clone(frozen).rvs() == frozen.rvs()
    monkeypatch.setattr(law, "random_state", 4)
    assert clone(law).rvs(7) == law.rvs(7)
