"""The one-sided upper tail as Birnbaum and Tingey's sum (Miller 1956, formula 2)."""

from ..._arrays.namespace import Array, Namespace, clip, constant
from ..._arrays.special import log_poisson_peak

LARGEST_SUMMED_N = 128


def upper_tail(d: Array, n: Array, xp: Namespace) -> tuple[Array, Array]:
    """Sum ``c/(c + j) * binomial(j; n, (c + j)/n)`` over ``j < n - c``, for c > 1.

    The binomial is in saddle-point form, so the logs that cancel are of size c,
    not ``n log n``.
    """
    d, n = d[:, None], n[:, None]
    c = n * d
    j = constant(list(range(LARGEST_SUMMED_N - 1)), d, xp)
    rest = n - j
    gap = xp.where(d < 0.5, rest - c, n * (1 - d) - j)
    counts = (gap > 0) & (rest > 1)
    log_terms = (
        (log_poisson_peak(n, xp) - log_poisson_peak(rest, xp) - log_poisson_peak(j, xp))
        + j * xp.log1p(c / clip(xp, j, min=1.0))
        + rest * xp.where(gap < c, xp.log(gap / rest), xp.log1p(-c / rest))
    )
    log_terms = xp.where(counts, log_terms, -xp.inf)
    largest = xp.max(log_terms, axis=1, keepdims=True)
    terms = xp.exp(log_terms - largest) * (c / (c + j))
    slopes = xp.where(counts, c / gap + (c * c - j) / (c * (c + j)), 0.0)
    return (
        largest[:, 0] + xp.log(xp.sum(terms, axis=1)),
        largest[:, 0] + xp.log(xp.sum(n * terms * slopes, axis=1)),
    )
