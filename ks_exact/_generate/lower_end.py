"""The lower end of the support, as the root of an equation.

A statistic of 1 / (2 n) needs the standardised sample to sit at the quantiles of
(i - 1/2) / n, but those fall short of the mean (exponential) or variance (normal) that
it must have. The least statistic is (1/2 + c) / n, where c / n is the outward shift of
those probabilities that just makes up for it.
"""

import numpy as np
from scipy import optimize, special

from .._arrays.namespace import Floats
from .._laws.fitted.families import NORMAL, Family
from .._laws.fitted.support import LISTED, LOG_LOG_STEP

# Terms beyond these are summed by Euler and Maclaurin's formula.
_DIRECT_TERMS = 4096


def _normal_surplus(c: float, n: float) -> float:
    """Return the sum of squares, less n - 1."""
    terms = min(n // 2, _DIRECT_TERMS)
    direct = 2 * np.sum(special.ndtri((np.arange(terms) + 0.5 - c) / n) ** 2)
    if terms == n // 2:
        return direct - (n - 1)
    x = special.ndtri((terms - c) / n)
    density = n * np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
    return direct - 2 * (terms - c - x * density) + x / (6 * density) + 1


def _exponential_surplus(c: float, n: float) -> float:
    """Return the sum, less n."""
    terms = min(n, _DIRECT_TERMS)
    direct = -np.sum(np.log((np.arange(terms) + 0.5 - c) / n))
    if terms == n:
        return direct - n
    edge = terms - c
    ends = (1 / n - 1 / edge) / 24 - c * c / (2 * n)
    return direct - edge * (1 - np.log(edge / n)) + ends


def scaled_lower_end(family: Family, n: float) -> float:
    """Return n times the least statistic."""
    surplus = _normal_surplus if family is NORMAL else _exponential_surplus
    return 0.5 + optimize.brentq(surplus, 0, 0.4, (n,), 1e-17, 1e-15, maxiter=1000)


def tabulate(family: Family) -> Floats:
    """Return the table that `support.lower_end` reads."""
    listed = np.maximum(np.arange(LISTED + 1), family.smallest_size)
    beyond = LISTED ** np.exp(LOG_LOG_STEP * np.arange(1, LISTED + 1))
    whole = np.floor(beyond)
    # The equation holds at whole n only.
    left, right, exact = (
        np.array([scaled_lower_end(family, float(n)) for n in sizes])
        for sizes in (whole, whole + 1, listed)
    )
    return np.concatenate([exact, left + (beyond - whole) * (right - left)])
