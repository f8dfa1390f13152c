"""Dallal and Wilkinson's formula for the normal law's upper tail, below 0.1.

The American Statistician 40 (1986), 294-296.
"""

import math

from ..._arrays.namespace import Array

_LARGEST_PVALUE = 0.1


def log_pvalue(d: Array, n: int) -> tuple[Array, Array]:
    """Return the log of the approximate p-value, and where the formula applies."""
    if n > 100:
        d, n = d * (n / 100) ** 0.49, 100
    z = d * math.sqrt(n + 2.78019)
    offset = -0.122119 + 0.974598 / math.sqrt(n) + 1.67997 / n
    log = z * (2.99587 - 7.01256 * z) + offset
    return log, log <= math.log(_LARGEST_PVALUE)
