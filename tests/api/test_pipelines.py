"""ks_exact inside other people's code."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ks_exact

SAMPLES = np.random.default_rng(0).normal(0.2, size=(8, 40))


def test_importing_patches_nothing_and_loads_no_extra():
    script = (
        "import sys, scipy.stats; before = dict(vars(scipy.stats)); "
        "from ks_exact import *; assert vars(scipy.stats) == before; "
        "assert not {'matplotlib', 'dask', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "test", [ks_exact.lilliefors, lambda x, **axis: ks_exact.kstest(x, "norm", **axis)]
)
def test_monte_carlo_test(test):
    simulated = stats.monte_carlo_test(
        SAMPLES[0],
        np.random.default_rng(1).normal,
        lambda x, axis: test(x, axis=axis).statistic,
        vectorized=True,
        alternative="greater",
    )
    assert_allclose(simulated.pvalue, test(SAMPLES[0]).pvalue, atol=0.015)


def test_permutation_test():
    x, y = [1, 2, 2, 3, 5], [2, 3, 4, 5, 5, 6]
    enumerated = stats.permutation_test(
        (x, y),
        lambda x, y, axis: ks_exact.ks_2samp(x, y, axis=axis).statistic,
        vectorized=True,
        alternative="greater",
    )
    assert_allclose(ks_exact.ks_2samp(x, y, ties="exact").pvalue, enumerated.pvalue)


def test_pandas_groupby():
    frame = pd.DataFrame({"group": np.repeat(range(8), 40), "x": SAMPLES.ravel()})
    found = frame.groupby("group").x.apply(
        lambda x: ks_exact.kstest(x, "norm").statistic
    )
    assert_array_equal(found, ks_exact.kstest(SAMPLES, "norm", axis=1).statistic)


def everything(x):
    return [
        *ks_exact.kstest(x, "norm"),
        *ks_exact.ks_2samp(x[:23], x[23:]),
        *ks_exact.lilliefors(x),
        ks_exact.kolmogn_exact.isf(abs(x[0]) % 1, 40),
        ks_exact.smirnov2_exact.isf(abs(x[0]) % 1, 23, 17),
    ]


def test_threads():
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(everything, [*SAMPLES] * 10))
    assert found == [*map(everything, SAMPLES)] * 10


def test_joblib_processes():
    null = ks_exact.kolmogn_exact(5)
    jobs = (joblib.delayed(ks_exact.kstest)(x, null) for x in SAMPLES)
    found = joblib.Parallel(n_jobs=2)(jobs)
    expected = [ks_exact.kstest(x, null)._asdict() for x in SAMPLES]
    assert [result._asdict() for result in found] == expected
