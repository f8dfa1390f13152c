"""Each family's fit across chunks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ks_exact import lilliefors

from ..oracles.fitted import CHOICES

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")


def check(values, chunks, dist, **options):
    with dask.config.set(scheduler="sync"):
        found = lilliefors(da.from_array(values, chunks), dist, **options).compute()
    expected = lilliefors(values, dist, **options)
    assert found.method == expected.method
    assert_allclose(
        [*found, found.statistic_location, *found.params],
        [*expected, expected.statistic_location, *expected.params],
        rtol=1e-10,
    )


@pytest.mark.parametrize("choice", CHOICES)
def test_chunks_give_what_memory_gives(choice):
    dist, known, params = CHOICES[choice]
    x = getattr(stats, dist).rvs(*params, size=3001, random_state=0)
    x[::1000] = np.nan
    check(x, 1100, dist, known_params=known, nan_policy="omit")
    check(x[1:61].reshape(20, 3), (20, 2), dist, known_params=known)


@pytest.mark.parametrize("n", [6, 7, 20_000])
def test_the_median_is_exact(n):
    rng = np.random.default_rng(n)
    check(rng.laplace(size=n), n // 3, "laplace")
    check(2**62 + rng.integers(10**9, size=n), n // 3, "laplace")


@pytest.mark.parametrize("dist", ["gamma", "logistic"])
def test_extreme_magnitudes(dist):
    x = np.random.default_rng(0).gamma(3, size=200)
    for values in 1e200 * x, 1e-200 * x, 1e9 + 1e-3 * x:
        check(values, 70, dist)


def test_unfit_and_short_samples():
    x = np.arange(12.0)
    with pytest.warns(RuntimeWarning, match="zero or negative"):
        check(x, 5, "weibull_min")
    with pytest.warns(RuntimeWarning, match="at least 5"):
        check(x[:4], 2, "gumbel_r")


def test_the_bootstrap_and_known_parameters():
    x = np.random.default_rng(0).gamma(3, size=30)
    check(x, 7, "halfnorm", n_mc_samples=19)
    check(x, 7, "norm", known_params={"loc": 3, "scale": 2})
