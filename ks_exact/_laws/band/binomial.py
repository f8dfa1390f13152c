"""The binomial law of N(t): direct for small n, else in Loader's saddle-point form."""

import math
from functools import lru_cache

import numpy as np

from ..._arrays.namespace import Floats
from ..._arrays.special import log_poisson_peak, polynomial
from .checkpoints import Counts

_ATANH_SERIES = tuple(1 / odd for odd in range(3, 21, 2))


def _poisson_rate(count: Floats, mean: Floats) -> Floats:
    """Return ``count log(count / mean) + mean - count`` without cancellation."""
    excess = count - mean
    v = excess / (count + mean)
    near = v * (excess + 2 * count * v * v * polynomial(_ATANH_SERIES, v * v))
    # The floor on the divisor keeps the quotient finite for a subnormal mean.
    divisor = np.maximum(mean, 1e-290)
    log_ratio = np.log(np.maximum(count, 1) / divisor) + np.log(divisor / mean)
    return np.where(np.abs(v) < 0.1, near, count * log_ratio - excess)


def rate(count: Counts, n: int | Counts, time: Floats, rest: Floats) -> Floats:
    """Return Chernoff's exponent for ``0 <= count <= n`` and ``0 < time < 1``.

    The tail from `count` outwards lies between ``exp(-rate) / (n + 1)`` and
    ``exp(-rate)``.
    """
    k = count.astype(np.float64)
    return _poisson_rate(k, n * time) + _poisson_rate(n - k, n * rest)


def log_probability(
    count: Counts, n: int | Counts, time: Floats, rest: Floats, shift: float = 0.0
) -> Floats:
    """Return ``shift`` plus the log of the probability of `count`."""
    counts = np.array([count, n - count, np.full_like(count, n)], dtype=np.float64)
    hits, misses, trials = log_poisson_peak(counts, np)
    return (shift - rate(count, n, time, rest)) + (trials - hits - misses)


@lru_cache(maxsize=256)
def _coefficients(n: int) -> Floats:
    """Return the binomial coefficients, and a 0 that serves both -1 and n + 1."""
    return np.array([math.comb(n, k) for k in range(n + 2)], dtype=np.float64)


def small_probability(count: Counts, n: int, time: Floats, rest: Floats) -> Floats:
    """Return the probability of ``-1 <= count <= n + 1``, for n of a few hundred."""
    powers = time ** np.maximum(count, 0) * rest ** np.maximum(n - count, 0)
    return _coefficients(n)[count] * powers


def likely_counts(
    mean: Floats, variance: Floats, depth: float, n: int
) -> tuple[Counts, Counts]:
    """Return bounds that a count passes with a chance below exp(-depth) (Bernstein)."""
    reach = depth / 3 + np.sqrt(depth * (depth / 9 + 2 * variance))
    low, high = np.clip(mean - reach, 0, n), np.clip(mean + reach + 1, 0, n)
    return low.astype(np.int64), high.astype(np.int64)
