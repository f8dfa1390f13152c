"""The least and the greatest value that the statistic can take."""

import math

from ..._arrays.namespace import Array, Namespace, clip, constant
from ..._arrays.special import ndtr
from .families import NORMAL, Family
from .tables import table

# The lower end is the root of an equation with n terms, so n times it is tabulated:
# at every n up to LISTED, and then at LISTED even steps in log log n.
LISTED, LARGEST_SIZE = 1024, 2.0**53
LOG_LOG_STEP = math.log(math.log(2 * LARGEST_SIZE) / math.log(LISTED)) / LISTED
# The share of a huge normal sample that lies apart when the statistic is greatest.
_OUTLYING_SHARE = 0.04344122693938521


def lower_end(family: Family, n: Array, xp: Namespace) -> Array:
    """Return the least statistic, which is a little above 1 / (2 n)."""
    values = constant(table(f"{family.name}_lower_end"), n, xp)
    beyond = xp.log(xp.log(n) / math.log(LISTED)) / LOG_LOG_STEP
    position = xp.where(n <= LISTED, n, LISTED + beyond)
    whole = xp.floor(position)
    index = xp.astype(whole, xp.int64)
    left, right = xp.take(values, index), xp.take(values, index + 1)
    return (left + (position - whole) * (right - left)) / n


def upper_end(family: Family, n: Array, xp: Namespace) -> Array:
    """Return the greatest statistic, which a sample of at most two values attains."""
    if family != NORMAL:
        # All observations but one are zero, or else both of two are equal.
        return clip(xp, (n - 1) / n, min=-math.expm1(-1))

    def with_outliers(count: Array) -> Array:
        depth = xp.sqrt(count / (n - count) * ((n - 1) / n))
        return ndtr(depth, xp) - count / n

    fewer = xp.floor(_OUTLYING_SHARE * n)
    return xp.maximum(with_outliers(clip(xp, fewer, min=1.0)), with_outliers(fewer + 1))
