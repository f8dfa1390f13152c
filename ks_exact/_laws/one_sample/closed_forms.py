"""The lower tails for c <= 1 (Birnbaum and Tingey 1951; Ruben and Gambino 1982)."""

from ..._arrays.namespace import Array, Namespace
from ..._arrays.special import log_poisson_peak, product_error


def one_sided(d: Array, n: Array, xp: Namespace) -> tuple[Array, Array]:
    """P(D^+ < d) = d (1 + d)^(n - 1)."""
    growth = xp.log1p(d)
    return xp.log(d) + (n - 1) * growth, xp.log1p(n * d) + (n - 2) * growth


def two_sided(d: Array, n: Array, xp: Namespace) -> tuple[Array, Array]:
    """P(D < d) = n!/n^n (2c - 1)^n."""
    # Near the end of the support, the rounding of n * d would be all of 2c - 1.
    log_width = xp.log((2 * n * d - 1) + 2 * product_error(n, d))
    log_front = log_poisson_peak(n, xp) - n
    log_density = log_front + (n - 1) * log_width + xp.log(2 * n * n)
    return log_front + n * log_width, log_density
