"""Lilliefors's test and its law."""

from functools import partial

import numpy as np
from scipy import stats

import ks_exact

from .common import Race, asv_suite

PEER_ROWS = 200


def peer():
    from statsmodels.stats.diagnostic import lilliefors

    return lilliefors


def null_sample(dist, shape):
    rng = np.random.default_rng(0)
    return rng.normal(size=shape) if dist == "norm" else rng.exponential(size=shape)


def one_call(dist, n):
    x = null_sample(dist, n)
    return partial(ks_exact.lilliefors, x, dist), partial(peer(), x, dist)


def batch():
    rows, test = null_sample("norm", (10_000, 50)), peer()
    return (
        partial(ks_exact.lilliefors, rows, axis=1),
        lambda: [test(row) for row in rows[:PEER_ROWS]],
    )


def tail(n):
    q = np.random.default_rng(0).random(10**6)
    d = np.interp(q, [0, 1], ks_exact.lilliefors_norm.ppf([1e-4, 1 - 1e-4], n))
    return partial(ks_exact.lilliefors_norm.sf, d, n), partial(stats.norm.sf, 6 * q - 3)


RACES = [
    *(
        Race(f"{dist}, n = {n:,}", partial(one_call, dist, n), target, "statsmodels")
        for dist in ("norm", "exp")
        for n in (20, 100, 1000, 3000, 10**4, 10**6)
        for target in [3 if n <= 10**4 else 1]
    ),
    Race("10,000 samples of 50", batch, 50, "statsmodels, loop", PEER_ROWS / 10_000),
    *(
        Race(f"sf at 1e6 points, n = {n}", partial(tail, n), 0.1, "SciPy's norm.sf")
        for n in (3, 50)
    ),
]


class Lilliefors(asv_suite(RACES)):
    pass
