"""The tails near the ends (Birnbaum and Tingey 1951; Ruben and Gambino 1982)."""

import math

from ..._arrays.namespace import Array, Namespace
from ..._arrays.special import log_poisson_peak, product_error

NEAR_ONE = 0.02  # the largest 1 - d that `logsf_near_one` serves


def one_sided(d: Array, n: Array, xp: Namespace) -> tuple[Array, Array]:
    """P(D^+ < d) = d (1 + d)^(n - 1), for c <= 1."""
    growth = xp.log1p(d)
    return xp.log(d) + (n - 1) * growth, xp.log1p(n * d) + (n - 2) * growth


def two_sided(d: Array, n: Array, xp: Namespace) -> tuple[Array, Array]:
    """P(D < d) = n!/n^n (2c - 1)^n, for c <= 1."""
    # Near the end of the support, the rounding of n * d would be all of 2c - 1.
    log_width = xp.log((2 * n * d - 1) + 2 * product_error(n, d))
    log_front = log_poisson_peak(n, xp) - n
    log_density = log_front + (n - 1) * log_width + xp.log(2 * n * n)
    return log_front + n * log_width, log_density


def logsf_near_one(log_complement: Array, n: int, two_sides: bool) -> Array:
    """Return log sf from ``log(1 - d)``, for ``1 - d <= NEAR_ONE`` and any n.

    The first term of Birnbaum and Tingey's sum is ``(1 - d)^n``. Term j adds at most
    ``x^j / j!`` of that, with ``x = n exp(-1 / (1 - d)) / (1 - d)``, and so the log
    changes by under 1e-20 of itself.
    """
    return float(n) * log_complement + (math.log(2) if two_sides else 0.0)
