"""Sample sizes and power, both exact."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._arrays.namespace import Floats
from .._distributions.one_sample import kolmogn_exact, ksone_bt
from .._inputs.nulls.jump_laws import is_discontinuous
from .._inputs.numbers import (
    Methods,
    as_floats,
    as_levels,
    as_sizes,
    broadcast,
    checked_cdf,
    methods_of,
    named_law,
    require,
)
from .._inputs.options import expand_alternative
from .._laws.band.checkpoints import from_order_statistics
from .._laws.band.probability import MAX_SIZE, crossing_underflows, log_crossing
from .._warnings import ApproximationWarning, warn

_MAX_SAMPLE_SIZE = 10**12
# How far the null's CDF may miss a level, at the quantile of that level.
_QUANTILE_MISS = 1e-7


def statistic_law(alternative: str) -> Any:
    """Return the null distribution of the one-sample statistic."""
    return kolmogn_exact if alternative == "two-sided" else ksone_bt


def sample_size(
    epsilon: ArrayLike,
    confidence_level: ArrayLike = 0.95,
    alternative: str = "two-sided",
) -> Any:
    """Return the smallest sample whose CDF is within `epsilon` of the true one.

    Parameters
    ----------
    epsilon : array_like
        The largest acceptable error, anywhere on the line. It must be positive.
    confidence_level : array_like, optional
        The probability with which that must hold, strictly between 0 and 1. It
        broadcasts against `epsilon`.
    alternative : {'two-sided', 'greater', 'less'}, optional
        Whether errors in both directions count, or in one only.

    Returns
    -------
    int or ndarray of int
        The smallest n with ``P(D_n <= epsilon) >= confidence_level``. It is exact for
        a continuous distribution, and enough for any other.

    Raises
    ------
    ValueError
        If an argument is out of range, or n would exceed 10**12.

    See Also
    --------
    confidence_band, power

    Examples
    --------
    >>> from ks_exact import sample_size
    >>> print(sample_size(0.05, 0.99))
    1053
    >>> sample_size([0.1, 0.01, 0.001])
    array([    181,   18411, 1844099])
    """
    law = statistic_law(alternative := expand_alternative(alternative))
    error = as_floats("epsilon", epsilon)
    require("epsilon", error, error > 0, "be positive")
    error, level = broadcast(
        epsilon=error, confidence_level=as_levels("confidence_level", confidence_level)
    )
    shape, error, level = error.shape, np.minimum(error.ravel(), 1), level.ravel()

    def is_enough(n: Floats, where: np.ndarray) -> np.ndarray:
        # The log of a CDF near 1 keeps the digits of the other tail.
        found, needed = law.logcdf(error[where], n), np.log(level[where])
        # A tie counts, though rounding may have broken it.
        rounding = np.minimum(1e-12, 1e-3 / n) * np.minimum(-needed, 1)
        return found >= needed - rounding

    sizes = _first_true(is_enough, _asymptotic_size(error, level, alternative))
    rule = f"be large enough for a sample of {_MAX_SAMPLE_SIZE:,}"
    require("epsilon", error, sizes <= _MAX_SAMPLE_SIZE, rule)
    return sizes.astype(np.int64).reshape(shape)[()]


def _asymptotic_size(error: Floats, level: Floats, alternative: str) -> Floats:
    """Solve ``error = z / sqrt(n) - 1 / (6 n)`` roughly, for the limit's quantile z."""
    if alternative == "two-sided":
        z = special.kolmogi(1 - np.maximum(level, 1e-16))
    else:
        z = np.sqrt(-np.log1p(-level) / 2)
    error = np.maximum(error, 1e-100)
    return np.clip(np.rint((z / error) ** 2 - 1 / (3 * error)), 1, _MAX_SAMPLE_SIZE)


def _first_true(holds: Callable[[Floats, np.ndarray], Any], guess: Floats) -> Floats:
    """Find where a condition on n starts to hold: stride from a guess, then halve."""
    low, high = np.zeros_like(guess), np.full_like(guess, _MAX_SAMPLE_SIZE + 1)
    trial, stride = guess.copy(), 1.0
    while (open_ := np.flatnonzero(high - low > 1)).size:
        n = trial[open_]
        enough = holds(n, open_)
        low[open_] = np.where(enough, low[open_], n)
        high[open_] = np.where(enough, n, high[open_])
        middle = (low[open_] + high[open_]) // 2
        trial[open_] = np.clip(middle, n - stride, n + stride)
        stride *= 2
    return high


def power(
    n: ArrayLike,
    null: Any,
    actual: Any,
    alpha: ArrayLike = 0.05,
    alternative: str = "two-sided",
) -> Any:
    """Return the exact power of the one-sample test against a stated distribution.

    Parameters
    ----------
    n : array_like
        The sample size, up to 10,000,000.
    null : distribution, str or callable
        The continuous distribution that is tested: a frozen or newer SciPy
        distribution, the name of one with no parameters, or a CDF.
    actual : distribution, str or callable
        The continuous distribution that the sample comes from.
    alpha : array_like, optional
        The level of the test, strictly between 0 and 1. It broadcasts against `n`.
    alternative : {'two-sided', 'greater', 'less'}, optional
        As in `kstest`: 'greater' looks for a CDF that lies above the null's.

    Returns
    -------
    float or ndarray
        The probability that ``kstest(x, null, alternative=alternative).pvalue`` is
        at most `alpha`, for a sample `x` of size `n` from `actual`.

    Warns
    -----
    ApproximationWarning
        If the CDF of `null` jumps, or rises too steeply for float64 to follow.

    See Also
    --------
    band_probability, sample_size

    Examples
    --------
    >>> from scipy import stats
    >>> from ks_exact import power
    >>> power([20, 50, 100], stats.norm(), stats.norm(0.5)).round(3)
    array([0.485, 0.864, 0.992])
    """
    alternative = expand_alternative(alternative)
    sizes, levels = broadcast(
        n=as_sizes("n", n, MAX_SIZE), alpha=as_levels("alpha", alpha)
    )
    laws = _continuous("null", null), _continuous("actual", actual)
    critical = np.ravel(statistic_law(alternative).isf(levels, sizes))
    powers = [
        _rejection_probability(int(size), level, d, *laws, alternative)
        for size, level, d in zip(sizes.flat, levels.flat, critical, strict=True)
    ]
    return np.reshape(powers, sizes.shape)[()]


def _continuous(name: str, law: Any) -> Methods:
    if is_discontinuous(law := named_law(name, law)):
        raise ValueError(
            f"`{name}` must be a continuous distribution, not a discrete one."
        )
    methods = methods_of(name, law)
    if methods.ppf is not None:  # a bare formula need not hold at this point
        checked_cdf(name, methods.cdf, np.array([0.5]))
    return methods


@np.errstate(under="ignore")
def _rejection_probability(
    n: int, alpha: float, d: float, null: Methods, actual: Methods, alternative: str
) -> float:
    """Map the test's bounds on the order statistics through the actual CDF."""
    ranks = np.arange(1, n + 1)
    gap, complement = ranks / n - d, (n - ranks) / n + d
    if d > max(1 - 1 / n, 0.5):
        # Only the extreme order statistics are bounded, and 1 - d has a closed form.
        gap[-1] = (alpha / 2 if alternative == "two-sided" else alpha) ** (1 / n)
    # Row 0 holds the lower bounds, and row 1 their mirror image, the upper ones.
    level, rest = np.array([gap, complement[::-1]]), np.array([complement, gap[::-1]])
    sides = [[alternative != "less"], [alternative != "greater"]]
    binds = (level > 0) & (rest > 0) & sides
    times = np.repeat([[0.0], [1.0]], n, axis=1)
    tails = 1 - times
    if binds.any():
        points = _quantiles(null, level[binds], rest[binds])
        times[binds], tails[binds] = _both_tails(actual, points)
    band = from_order_statistics(*times, *tails)
    return 0.0 if crossing_underflows(band) else math.exp(log_crossing(band))


def _quantiles(null: Methods, level: Floats, rest: Floats) -> Floats:
    """Return the null's quantiles, each from the smaller of `level` and `rest`."""
    points = np.empty_like(level)
    if null.ppf is None or null.isf is None:
        order = np.argsort(level, kind="stable")
        points[order] = _bisect_quantiles(null.cdf, level[order])
    else:
        low = level <= 0.5
        points[low], points[~low] = null.ppf(level[low]), null.isf(rest[~low])
    require("null", points, ~np.isnan(points), "have a quantile for every probability")
    if (miss := np.abs(null.cdf(points) - level).max()) > _QUANTILE_MISS:
        warn(
            f"The power is not exact: the CDF of `null` misses a critical level by "
            f"{miss:.1g}. It has jumps, or rises too steeply for float64 to follow.",
            ApproximationWarning,
        )
    return points


def _both_tails(actual: Methods, points: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(points, kind="stable")
    time = np.empty_like(points)
    time[order] = checked_cdf("actual", actual.cdf, points[order])
    tail, high = 1 - time, time > 0.5
    if actual.sf is not None:
        tail[high] = np.clip(actual.sf(points[high]), 0, 1)
    return time, tail


def _bisect_quantiles(cdf: Callable[[Floats], Any], levels: Floats) -> Floats:
    """Invert a bare CDF. It is asked outside [0, 1] only if its law reaches there."""
    ends = np.array([0.0, 1.0])
    while True:
        first, last = checked_cdf("null", cdf, ends)
        outwards = np.array([-float(first > levels[0]), float(last < levels[-1])])
        if not outwards.any():
            break
        if ends[1] - ends[0] > 1e300:
            raise ValueError("`null` must be a CDF, but it does not run from 0 to 1.")
        ends += outwards * (ends[1] - ends[0])
    low, high = np.full_like(levels, ends[0]), np.full_like(levels, ends[1])
    while (open_ := np.flatnonzero(np.nextafter(low, np.inf) < high)).size:
        middle = (low[open_] + high[open_]) / 2
        is_below = checked_cdf("null", cdf, middle) < levels[open_]
        low[open_[is_below]] = middle[is_below]
        high[open_[~is_below]] = middle[~is_below]
    return high
