"""Whole two-sample tests near p = 0.05, against SciPy's."""

import math
from functools import partial

import numpy as np
from scipy import stats

import ks_exact

from .common import Race, asv_suite


def shifted_pair(m, n, z=1.358):
    """Return shuffled grids whose statistic is z sqrt(1/m + 1/n), to within a step."""
    rng = np.random.default_rng(0)
    x, y = (rng.permutation((np.arange(size) + 0.5) / size) for size in (m, n))
    return x, y + z * math.sqrt(1 / m + 1 / n)


def one_pair(m, n, peer_method, z=1.358):
    x, y = shifted_pair(m, n, z)
    return (
        partial(ks_exact.ks_2samp, x, y),
        partial(stats.ks_2samp, x, y, method=peer_method),
    )


def many_pairs():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2000, 100)), rng.normal(0.3, size=(2000, 80))
    return tuple(partial(f.ks_2samp, x, y, axis=1) for f in (ks_exact, stats))


def ratings():
    x, y = np.random.default_rng(0).integers(1, 6, size=(2, 10**6))
    return (
        partial(ks_exact.ks_2samp, x, y, ties="exact"),
        partial(stats.ks_2samp, x, y, method="asymp"),
    )


EXACT, ASYMPTOTIC = "SciPy, exact", "SciPy, asymptotic"
RACES = [
    Race("30 x 25", partial(one_pair, 30, 25, "exact"), 15, EXACT),
    Race("1,000 x 900", partial(one_pair, 1000, 900, "exact"), 3, EXACT),
    Race("10,000 x 9,999", partial(one_pair, 10_000, 9999, "exact"), 12, EXACT),
    Race("40,000 x 39,999", partial(one_pair, 40_000, 39_999, "exact"), 15, EXACT),
    Race(
        "1e5 x (1e5 - 1)", partial(one_pair, 10**5, 10**5 - 1, "asymp"), 1.2, ASYMPTOTIC
    ),
    Race(
        "1e6 x (1e6 - 1)", partial(one_pair, 10**6, 10**6 - 1, "asymp"), 1.2, ASYMPTOTIC
    ),
    Race("2,000 pairs of 100 x 80", many_pairs, 10, EXACT),
    Race(
        "1e6 x (1e6 - 1), p = 1e-10",
        partial(one_pair, 10**6, 10**6 - 1, "asymp", 3.444),
        None,
        ASYMPTOTIC,
    ),
    Race("1,000 x 1e7", partial(one_pair, 1000, 10**7, "asymp"), None, ASYMPTOTIC),
    Race("1e6 x 1e6 ratings, ties='exact'", ratings, None, ASYMPTOTIC),
]


class TwoSample(asv_suite(RACES)):
    pass
