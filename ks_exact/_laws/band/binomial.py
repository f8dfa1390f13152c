"""The binomial law of N(t), in Loader's saddle-point form."""

import numpy as np

from ..._arrays.namespace import Floats
from ..._arrays.special import deviance, log_poisson_peak, reach
from .checkpoints import Counts


def rate(count: Counts, n: int | Counts, cdf: Floats, sf: Floats) -> Floats:
    """Return Chernoff's exponent for ``0 <= count <= n`` and ``0 < cdf < 1``.

    The tail from `count` outwards lies between ``exp(-rate) / (n + 1)`` and
    ``exp(-rate)``.
    """
    k = count.astype(np.float64)
    excess = np.where(cdf > 0.5, n * sf - (n - k), k - n * cdf)
    return deviance(k, n * cdf, excess) + deviance(n - k, n * sf, -excess)


def log_probability(
    count: Counts, n: int | Counts, cdf: Floats, sf: Floats, shift: float = 0.0
) -> Floats:
    """Return ``shift`` plus the log of the probability of `count`."""
    counts = np.array([count, n - count, np.full_like(count, n)], dtype=np.float64)
    hits, misses, trials = log_poisson_peak(counts)
    return (shift - rate(count, n, cdf, sf)) + (trials - hits - misses)


def likely_counts(
    mean: Floats, variance: Floats, depth: float, n: int
) -> tuple[Counts, Counts]:
    """Return bounds that a count passes with a chance below exp(-depth) (Bernstein)."""
    margin = reach(variance, depth)
    low, high = np.clip(mean - margin, 0, n), np.clip(mean + margin + 1, 0, n)
    return low.astype(np.int64), high.astype(np.int64)
