import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from ks_exact import KstestResult, kolmogn_exact, ks_1samp, kstest
from tests.oracles import one_sample as oracle

ALTERNATIVES = ["two-sided", "greater", "less"]
X = np.random.default_rng(0).normal(0.3, size=60)
X.flags.writeable = False
needs_newer_kind = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy 1.15")


def fields(result):
    return [*result, result.statistic_location, result.statistic_sign]


def assert_same(result, expected, rtol=1e-9):
    for ours, theirs in zip(fields(result), fields(expected), strict=True):
        assert np.shape(ours) == np.shape(theirs)
        assert_allclose(ours, theirs, rtol=rtol)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("method", ["auto", "exact", "approx", "asymp"])
def test_agrees_with_scipy_where_it_is_exact(alternative, method, path):
    result = kstest(X, "norm", alternative=alternative, method=method)
    assert_same(result, stats.kstest(X, "norm", alternative=alternative, method=method))
    assert result.logpvalue == pytest.approx(math.log(result.pvalue), rel=1e-14)
    approximate = alternative == "two-sided" and method in ("approx", "asymp")
    assert result.method == (method if approximate else "exact")


def test_is_exact_where_scipy_is_not(path):
    result = kstest(np.random.default_rng(1).normal(size=400), "norm")
    logsf = oracle.log_tails(2, 400, result.statistic)[1]
    assert result.pvalue == pytest.approx(math.exp(logsf), rel=1e-13)


def test_logpvalue_outlives_pvalue():
    result = kstest(np.linspace(0.9, 1, 1000), "uniform")
    assert result.pvalue == 0
    assert_allclose(result.logpvalue, oracle.log_tails(2, 1000, 0.9)[1], rtol=1e-14)


@pytest.mark.parametrize("n", [40, 9000])
@pytest.mark.parametrize(
    ("name", "args"),
    [
        *[(name, (0.2, 1.5)) for name in ("norm", "uniform", "expon", "logistic")],
        *[
            (name, (2.5, -1))
            for name in ("lognorm", "gamma", "chi2", "t", "weibull_min")
        ],
        ("beta", (2, 3, -1, 3)),
        ("cauchy", ()),
        ("t", (np.inf,)),
        ("poisson", (-1,)),
        ("gamma", (-1,)),
        ("norm", (0, 0)),
    ],
)
def test_names(name, args, n):
    x = np.append(np.random.default_rng(n).normal(size=n), [-np.inf, np.inf])
    with np.errstate(all="ignore"):
        expected = stats.ks_1samp(x, getattr(stats, name).cdf, args, method="asymp")
    assert_same(kstest(x, name, args, method="asymp"), expected)


@pytest.mark.parametrize("size", [50, 5000])
@pytest.mark.parametrize("family", [stats.gamma, stats.weibull_min])
def test_distribution_objects(family, size):
    x = family.rvs(2, scale=3, size=size, random_state=0)
    expected = kstest(x, lambda t: family.cdf(t, 2, 0, 3))
    for null in (family(2, 0, 3), family(2, scale=3), family(2, scale=3).cdf):
        assert_same(kstest(x, null), expected)
    assert_same(kstest(x, family, (2, 0, 3)), expected)
    assert_same(ks_1samp(x, family.cdf, [2, 0, 3]), expected)
    with pytest.raises(TypeError, match="`args` must be empty"):
        kstest(x, family(2), (1,))


@needs_newer_kind
@pytest.mark.parametrize("size", [50, 5000])
def test_newer_distribution_objects(size):
    x = np.random.default_rng(0).normal(size=size)
    assert_same(kstest(x, stats.Normal()), kstest(x, "norm"))
    assert_same(kstest(x, 2 * stats.Normal() + 1), kstest(x, "norm", (1, 2)))


def test_our_distributions_serve_as_nulls():
    d = kolmogn_exact.rvs(30, size=5000, random_state=0)
    uniform = [kolmogn_exact.cdf(x, 30) for x in d]
    assert_allclose(kstest(d, kolmogn_exact(30)), kstest(uniform, "uniform"), 1e-10)


def test_a_subclass_is_not_mistaken_for_its_namesake():
    class Square(stats.rv_continuous):
        def _cdf(self, x):
            return x * x

    x = np.linspace(0.1, 0.9, 9)
    assert_same(kstest(x, Square(a=0, b=1, name="norm")), kstest(x, np.square))
    cut = type(stats.norm)(a=0, name="norm")
    assert_same(kstest(X, cut), stats.kstest(X, cut.cdf))


@pytest.mark.parametrize("n", [20, 5000])
def test_parameters_for_each_row(n):
    x = np.random.default_rng(0).normal(size=(9, n))
    loc = np.linspace(-1, 1, 9)[:, None]
    expected = kstest(x - loc, "norm", axis=1).statistic
    assert_allclose(kstest(x, "norm", (loc,), axis=1).statistic, expected)
    assert_allclose(kstest(x, stats.norm(loc), axis=1).statistic, expected)


@pytest.mark.parametrize("nan_policy", ["propagate", "omit"])
def test_rows_keep_their_parameters_among_nans(nan_policy):
    loc = np.array([[0.0], [5.0]])
    x = np.random.default_rng(0).normal(size=(2, 2, 50)) + loc
    x[:, 0, 0] = np.nan
    options = {"axis": -1, "nan_policy": nan_policy}
    expected = kstest(x - loc, "norm", **options).pvalue
    for cdf in ("norm", stats.norm.cdf, lambda t, mean: special.ndtr(t - mean)):
        assert_allclose(kstest(x, cdf, (loc,), **options).pvalue, expected)
    with pytest.raises(ValueError, match="one value for each"):
        kstest(x, lambda t: special.ndtr(t - loc), **options)


@pytest.mark.parametrize("cdf", ["norm", special.ndtr, lambda t: special.ndtr(t)])
def test_a_sample_that_is_evaluated_in_parts(cdf, path):
    x = special.ndtri((np.arange(600_000) + 0.5) / 600_000)
    x[400_000] = x[399_999]
    result = kstest(x, cdf)
    assert_allclose(result.statistic, 1.5 / len(x), rtol=1e-9)
    assert (result.statistic_location, result.statistic_sign) == (x[400_000], 1)


@pytest.mark.filterwarnings("ignore::ks_exact.AssumptionWarning")
def test_a_callable_sees_the_whole_sample():
    x = np.random.default_rng(0).normal(3, 2, size=600_000)
    standardized = kstest(x, lambda t: special.ndtr((t - t.mean()) / t.std()))
    assert_same(standardized, kstest(x, "norm", (x.mean(), x.std())))


def test_a_callable_that_assumes_one_dimension():
    def cdf(x):
        return [0.5 * math.erfc(-t / math.sqrt(2)) for t in x]

    assert_same(kstest(X.reshape(20, 3), cdf), kstest(X.reshape(20, 3), "norm"))


def test_rvs_as_a_name_or_a_callable():
    drawn = kstest(lambda a, size: X[:size] + a, "norm", args=(1,), N=30)
    assert_allclose(drawn, kstest(X[:30], "norm"))
    named = kstest("uniform", "uniform", args=(5, 1), N=7)
    assert 5 <= named.statistic_location <= 6
    assert named.pvalue == kolmogn_exact.sf(named.statistic, 7)


def test_containers_and_dtypes():
    whole = [-2, 0, 0, 1, 3]
    expected = kstest(np.array(whole, float), "norm")
    for sample in (
        whole,
        tuple(whole),
        np.int8(whole),
        np.array(whole, ">f8"),
        np.array(whole, object),
        np.array(whole, np.longdouble),
        pd.Series(whole, index=list("abcde")),
        pd.Series([*whole, None], dtype="Int64"),
        np.ma.array([*whole, np.nan], mask=[0] * 5 + [1]),
    ):
        assert kstest(sample, "norm", nan_policy="omit")._asdict() == expected._asdict()
    assert_same(kstest([True, False], "norm"), kstest([1, 0], "norm"))
    frame = pd.DataFrame(X.reshape(20, 3))
    assert_same(kstest(frame, "norm"), kstest(X.reshape(20, 3), "norm"))


@pytest.mark.parametrize("cdf", ["norm", special.ndtr])
@pytest.mark.parametrize("n", [60, 6000])
def test_float32_is_computed_in_float64(cdf, n):
    x = np.random.default_rng(0).normal(size=n).astype(np.float32)
    narrow, wide = kstest(x, cdf), kstest(x.astype(float), cdf)
    for name in ("statistic", "pvalue", "statistic_location", "logpvalue"):
        assert type(getattr(narrow, name)) is np.float32
        assert getattr(narrow, name) == np.float32(getattr(wide, name))


def test_large_batches_equal_their_rows(path):
    for shape in [(700, 100), (3, 5000)]:
        x = np.random.default_rng(0).normal(size=shape)
        rows = [fields(kstest(row, "norm")) for row in x[::-50]]
        batch = np.transpose(fields(kstest(x, "norm", axis=1)))
        assert_allclose(batch[::-50], rows, rtol=1e-13)


@pytest.mark.parametrize("n", [30, 10**5])
@pytest.mark.parametrize(
    ("cdf", "fault"),
    [
        (stats.norm.pdf, "decreases"),
        (stats.norm.sf, "decreases"),
        (lambda x: 1e-8 * stats.norm.pdf(x), "decreases"),
        (stats.norm.ppf, r"outside \[0, 1\]"),
        (lambda x: x, r"outside \[0, 1\]"),
        (stats.vonmises(1, scale=0.1), r"outside \[0, 1\]"),
    ],
)
def test_warns_about_what_is_no_cdf(cdf, fault, n, path):
    with pytest.warns(RuntimeWarning, match=fault) as caught:
        kstest(np.linspace(-3, 3, n), cdf)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(("dtype", "noise"), [(np.float64, 1e-12), (np.float32, 1e-7)])
def test_rounding_noise_is_no_fault(dtype, noise, path):
    x = np.linspace(-9, 9, 10**5)
    wobble = noise * np.random.default_rng(0).uniform(-1, 1, x.size)
    result = kstest(x, lambda t: (special.ndtr(t) + wobble).astype(dtype))
    assert_allclose(result.statistic, kstest(x, "norm").statistic, rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"cdf": "normal"}, AttributeError, "Did you mean 'norm'"),
        ({"cdf": "exponential"}, AttributeError, "Did you mean 'expon'"),
        ({"cdf": None}, TypeError, "`cdf` must be"),
        ({"cdf": "t", "args": (5, None)}, TypeError, "NoneType"),
        ({"cdf": "kstest"}, AttributeError, "no distribution named"),
        ({"rvs": "gama"}, AttributeError, "`rvs`.*'gamma'"),
        ({"method": "fast"}, ValueError, "method"),
        ({"alternative": "g"}, ValueError, "alternative"),
        ({"nan_policy": "drop"}, ValueError, "nan_policy"),
        ({"ties": "exact"}, ValueError, "two samples"),
        ({"mode": "exact", "method": "exact"}, TypeError, "multiple values"),
        ({"args": 2.5}, TypeError, "`args` must be a tuple"),
        ({"cdf": "gamma"}, TypeError, "'a'"),
        ({"cdf": np.mean}, ValueError, "one value for each"),
        ({"rvs": [1j]}, TypeError, "real numbers"),
        ({"rvs": ["a"]}, ValueError, "real numbers"),
        ({"rvs": [1, object()]}, TypeError, "real numbers"),
        ({"axis": 1}, np.exceptions.AxisError, "out of bounds"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        kstest(**{"rvs": X, "cdf": "norm", **arguments})


def test_old_spellings():
    assert kstest(X, "norm", mode="asymp").method == "asymp"
    assert kstest(X, "norm", alternative="two_sided") == kstest(X, "norm")
    assert ks_1samp(X, "norm", alternative="G") == kstest(X, "norm", (), 20, "greater")


def test_result():
    result = kstest(X, "norm")
    statistic, pvalue = result
    assert isinstance(result, KstestResult)
    assert (statistic, pvalue) == (result.statistic, result.pvalue)
    assert type(result.statistic_sign) is np.int8
    assert pickle.loads(pickle.dumps(result))._asdict() == result._asdict()
    with pytest.raises(AttributeError):
        result.statistic_sign = 0


def test_the_sample_is_left_alone():
    def in_place(x):
        return special.ndtr(x, out=x)

    x = X.copy()
    assert kstest(x, in_place) == kstest(X, "norm")
    assert_array_equal(x, X)


def test_a_gradual_dip_warns_with_and_without_the_compiled_loops(path):
    def dipping(x):
        return np.interp(x, [0, 0.4, 0.6, 1], [0, 0.5, 0.5 - 2e-5, 1])

    with pytest.warns(RuntimeWarning, match="decreases, by 2e-05"):
        kstest(np.linspace(0, 1, 1001), dipping)


@pytest.mark.parametrize("n", [1, 30, 3000, 8000])
@pytest.mark.parametrize("method", ["auto", "approx", "asymp"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_plain_vector_gives_the_bits_of_the_general_path(n, method, dtype, path):
    z = np.random.default_rng(n).normal(size=n).astype(dtype)
    for x, args in [(z, ()), (z + 0.4, ()), (z + 12, ()), (z[::-1], (0.1, 2))]:
        plain, general = (
            kstest(x, "norm", args, method=method, axis=axis) for axis in (0, None)
        )
        assert repr(plain._asdict()) == repr(general._asdict())


@pytest.mark.parametrize("shape", [(200_000,), (30_000, 3), (20, 15_000)])
def test_workers_change_no_bit(shape):
    x = np.random.default_rng(0).normal(size=shape)
    for null in ["norm", stats.laplace(), stats.norm(x[:1].T), special.expit]:
        alone = fields(kstest(x, null))
        assert_array_equal(fields(kstest(x, null, workers=3)), alone)
    assert_array_equal(fields(kstest(x, x**3, workers=-1)), fields(kstest(x, x**3)))


@pytest.mark.parametrize(
    ("workers", "error"), [(0, ValueError), (-9999, ValueError), (2.0, TypeError)]
)
def test_invalid_workers(workers, error):
    for other in ("norm", X):
        with pytest.raises(error, match="`workers`"):
            kstest(X, other, workers=workers)


def test_workers_find_a_nan_in_any_part():
    x = np.linspace(0, 1, 2**21)
    x[-5] = np.nan
    assert np.isnan(kstest(x, "uniform", workers=2).statistic)
