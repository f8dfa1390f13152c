"""The band that every order statistic leaves with the same chance (Berk and Jones)."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from ..._arrays.namespace import Floats
from . import binomial
from .checkpoints import from_order_statistics
from .probability import log_crossing, log_inside

MAX_SIZE = 10**6

_MAX_STEPS = 100


def lower_bounds(n: int, level: float, two_sided: bool) -> Floats:
    """Return the lower bounds on the n order statistics of a band of exact `level`.

    The upper bounds of a two-sided band are their mirror image.
    """
    return _beta_quantiles(n, _local_log_odds(n, level, two_sided))


def _beta_quantiles(n: int, log_odds: float) -> Floats:
    """Return each order statistic's quantile at the probability of these odds.

    Halley's method on `betainc` is several times quicker than `betaincinv`, which
    serves the skewed laws near the ends.
    """
    if log_odds > 0:
        return 1 - _beta_quantiles(n, -log_odds)[::-1]
    a = np.arange(1.0, n + 1)
    b = n + 1 - a
    tail = special.expit(log_odds)
    z = special.ndtri(tail)
    skewed = np.minimum(a, b) < 200 + 20 * z * z
    x = np.empty(n)
    x[skewed] = special.betaincinv(a[skewed], b[skewed], tail)
    if skewed.all():
        return x
    a, b = a[~skewed], b[~skewed]
    mean = a / (n + 1)
    guess = mean + z * np.sqrt(mean * (1 - mean) / (n + 2))
    guess += (z * z - 1) * (1 - 2 * mean) / (3 * (n + 3))
    earlier = (a - 1).astype(np.int64)
    for _ in range(2 if z > -6 else 3):
        value = special.betainc(a, b, guess)
        density = n * np.exp(binomial.log_probability(earlier, n - 1, guess, 1 - guess))
        slope = density / value
        step = np.log(value / tail) / slope
        bend = (a - 1) / guess - (b - 1) / (1 - guess) - slope
        guess -= step / (1 - step * bend / 2)
    x[~skewed] = guess
    return x


def _hazard_gap(n: int, log_odds: float, level: float, two_sided: bool) -> float:
    """Compare ``log(-log(coverage))``, nearly linear in `log_odds`, with the aim."""
    lower = _beta_quantiles(n, log_odds)
    mirror = lower[::-1] if two_sided else np.zeros(n)
    band = from_order_statistics(lower, 1 - mirror, upper_sf=mirror)
    if level < 0.5:
        hazard = -log_inside(band)
    else:
        crossing = math.exp(log_crossing(band))
        hazard = -math.log1p(-crossing) if crossing < 1 else math.inf
    return math.log(hazard / -math.log(level)) if hazard > 0 else -math.inf


@lru_cache(maxsize=256)
def _local_log_odds(n: int, level: float, two_sided: bool) -> float:
    """Find the log odds of passing one bound, by secant steps within a bracket."""
    sides = 2 if two_sided else 1
    # Bonferroni's inequality gives one end, and any single order statistic the other.
    low = float(special.logit((1 - level) / (sides * n)))
    high = float(special.logit((1 - level) / 2) if two_sided else -special.logit(level))
    if n == 1:
        return high
    effective_tests = 1 + math.log(n) * (1 - math.log1p(-level))
    x = max(min(high, 0) - math.log(effective_tests), low)
    slope, last, best = 0.85, None, (math.inf, x)
    for _ in range(_MAX_STEPS):
        gap = _hazard_gap(n, x, level, two_sided)
        best = min(best, (abs(gap), x))
        low, high = (x, high) if gap < 0 else (low, x)
        if last is not None and 0 < (secant := (gap - last[1]) / (x - last[0])) < 1e300:
            slope = secant
        if abs(gap) < 1e-11 or high - low < 1e-14 * abs(x):
            break
        last, x = (x, gap), x - gap / slope
        if not low < x < high:
            x = (low + high) / 2
    return best[1]
