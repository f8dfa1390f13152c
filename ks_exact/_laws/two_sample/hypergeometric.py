"""The chance that a path visits a cell."""

import numpy as np

from ..._arrays.namespace import Array, Floats
from ..._arrays.special import deviance, log_poisson_peak
from .crossing import Integers


def log_visit(m: int, n: int, k: Integers, i: Integers) -> Floats:
    """Return the log chance of cell `i` on diagonal `k`, for 1-D arrays.

    This is Loader's saddle-point form of the hypergeometric law. A difference of
    `gammaln` would lose five digits at a million observations.
    """
    table = np.array([i, m - i, k - i, n - k + i], dtype=float)
    margins = np.concatenate([[m, n, m + n], k, m + n - k], dtype=float)
    peaks = log_poisson_peak(margins)
    remainder = peaks[0] + peaks[1] - peaks[2] + peaks[3:].reshape(2, -1).sum(axis=0)
    remainder -= log_poisson_peak(table).sum(axis=0)
    gap = widened(i, m + n) * (m + n) - widened(k, m) * m
    expected = _expected(m, n, k, gap.astype(float) / (m + n))
    return remainder - deviance(table, *expected).sum(axis=0)


def exponent(m: int, n: int, k: Array, excess: Array) -> Floats:
    """Return the large-deviation rate of `excess` x-steps too many in the first `k`.

    Along a line of constant excess it is convex in `k`.
    """
    means, excesses = _expected(m, n, k, excess)
    return deviance(np.maximum(means + excesses, 0.0), means, excesses).sum(axis=0)


def _expected(m: int, n: int, k: Array, excess: Array) -> tuple[Floats, Floats]:
    """Return the means and excesses of the x- and y-steps before and after `k`."""
    before, after = k / (m + n), (m + n - k) / (m + n)
    means = np.array([m * before, m * after, n * before, n * after])
    return means, np.array([[1.0], [-1.0], [-1.0], [1.0]]) * excess


def widened(k: Integers, factor: int) -> Array:
    """Return `k` in a dtype that holds a few times ``k * factor`` exactly."""
    return k if int(k.max(initial=0)) * factor < 2**61 else k.astype(object)
