"""The chance that uniform order statistics stay within any bounds."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.numbers import as_floats, check_vector
from .._laws.band.checkpoints import from_order_statistics
from .._laws.band.probability import MAX_SIZE, log_inside


def band_probability(lower: ArrayLike, upper: ArrayLike) -> np.float64:
    """Return the exact chance that n uniform order statistics stay within bounds.

    Parameters
    ----------
    lower, upper : array_like
        One bound for each of the n order statistics, the smallest first; n is at most
        10,000,000. The bounds need not increase, and may lie outside [0, 1] or be
        infinite.

    Returns
    -------
    float
        The probability that ``lower[i] <= U[i] <= upper[i]`` for every i, where U is
        a sorted sample of n from the uniform distribution on [0, 1]. It is 0 if no
        sample can satisfy the bounds.

    Raises
    ------
    ValueError
        If the bounds are empty, contain NaN, or differ in length.

    See Also
    --------
    confidence_band

    Notes
    -----
    Every term of the computation is positive, so a small result keeps its relative
    accuracy down to 1e-300. The time grows about in proportion to n.

    Examples
    --------
    The band of half-width 0.2101 holds with probability 0.95 for n = 40:

    >>> import numpy as np
    >>> from ks_exact import band_probability
    >>> i = np.arange(1, 41)
    >>> print(round(band_probability(i / 40 - 0.2101, (i - 1) / 40 + 0.2101), 4))
    0.95
    """
    low, high = as_floats("lower", lower), as_floats("upper", upper)
    check_vector("lower", low)
    check_vector("upper", high)
    if low.size != high.size:
        raise ValueError(
            f"`lower` and `upper` must have equal lengths, "
            f"not {low.size} and {high.size}."
        )
    if low.size > MAX_SIZE:
        raise ValueError(
            f"`lower` and `upper` may hold {MAX_SIZE:,} bounds at most, "
            f"not {low.size:,}."
        )
    band = from_order_statistics(low.clip(0, 1), high.clip(0, 1))
    with np.errstate(under="ignore"):
        return np.exp(log_inside(band))
