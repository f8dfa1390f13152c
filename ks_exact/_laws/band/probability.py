"""The chances of staying inside a band and of crossing it, each a sum of positives."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._arrays.blocks import CPU_BLOCK
from ..._arrays.namespace import Floats
from . import binomial
from .checkpoints import Checkpoints, Counts, minimum_from_here_on
from .sweep import Plan, sweep

# The largest sample for a band with a bound on every order statistic.
MAX_SIZE = 10**7

# Up to this size it is quicker to follow every count than to find those that matter.
_SMALL_SIZE = 200

_LOG_NEGLIGIBLE = -40.0
_LOG_UNDERFLOW = -746.0
_LOG_HALF = math.log(0.5)


@np.errstate(under="ignore")
def log_crossing(band: Checkpoints) -> float:
    """Return the log of the chance of leaving the band, however small it is.

    ================  ==========================================================
    Chance            Method
    ================  ==========================================================
    above 1/2         one minus the chance of staying inside
    down to 4e-18     the sum, over checkpoints, of the chance of a first crossing
    below             that sum for each side alone, along its likeliest paths
    ================  ==========================================================

    The two sides are negatively correlated (Harris's inequality), so in the last
    case the chance of crossing both is beyond the last digit.
    """
    band = band.tightened()
    if band.is_impossible():
        return 0.0
    band = _interior(band)
    if band.n <= _SMALL_SIZE:
        inside, crossing = _log_every_count(band)
        if inside <= _LOG_HALF or crossing > _LOG_NEGLIGIBLE:
            return log_complement(inside, crossing)
    below, above = _tail_rates(band)
    if _log_union_bound(below, above) < _LOG_NEGLIGIBLE:
        never = np.full_like(below, np.inf)
        sides = _log_one_side(band, below, never), _log_one_side(band, never, above)
        return float(np.logaddexp(*sides))
    return log_complement(*_log_both_sides(band, below, above))


def log_complement(inside: float, crossing: float) -> float:
    """Return the log of the chance of crossing, by way of the smaller chance."""
    return crossing if inside > _LOG_HALF else math.log1p(-math.exp(inside))


@np.errstate(under="ignore")
def log_inside(band: Checkpoints) -> float:
    """Return the log of the chance of staying inside, or -inf if that underflows.

    A small chance takes a second sweep, which keeps terms in proportion to it.
    """
    band = band.tightened()
    if band.is_impossible():
        return -math.inf
    band = _interior(band)
    if band.n <= _SMALL_SIZE:
        inside, crossing = _log_every_count(band)
    else:
        below, above = _tail_rates(band)
        if _log_union_bound(below, above) < _LOG_NEGLIGIBLE:
            return 0.0
        if _exclusion_rate(band) > -_LOG_UNDERFLOW:
            return -math.inf
        inside, crossing = _log_both_sides(band, below, above)
    if inside > _LOG_HALF:
        return math.log1p(-math.exp(crossing))
    if inside > -math.log(100 * (band.cdf.size + 1)):
        return inside
    inside = _log_unlikely_inside(band, _depth(band) - max(inside, _LOG_UNDERFLOW))
    return inside if inside > _LOG_UNDERFLOW else -math.inf


@np.errstate(under="ignore")
def crossing_underflows(band: Checkpoints) -> bool:
    """Say whether a sweep is worth avoiding: long, and its result below any float."""
    if band.n <= _SMALL_SIZE:
        return False
    band = band.tightened()
    if band.is_impossible():
        return False
    return _log_union_bound(*_tail_rates(_interior(band))) < _LOG_UNDERFLOW


@np.errstate(under="ignore")
def relevant_part(band: Checkpoints, nats: float | None = None) -> Checkpoints:
    """Drop the bounds that cannot reach the last digit of the chance of crossing.

    With `nats`, drop those whose rate exceeds the least by that much.
    """
    band = _interior(band.tightened())
    return _relevant(band, *_tail_rates(band), nats)


def _interior(band: Checkpoints) -> Checkpoints:
    return band.select((band.cdf > 0) & (band.sf > 0))


def _depth(band: Checkpoints) -> float:
    """Allow for an error from every step in the tally of every checkpoint."""
    return 37 + 2 * math.log(band.cdf.size + 1)


def _tail_rates(band: Checkpoints) -> tuple[Floats, Floats]:
    """Return Chernoff's exponents for passing below and above each checkpoint.

    They are infinite where another checkpoint implies the bound.
    """
    n, binds = band.n, _binds(band)
    side, j, t, s = _nearest_outside(band, binds)
    in_tail = (2 * side - 1) * (j * s - (n - j) * t) > 0
    rates = np.full(binds.shape, np.inf)
    rates[binds] = np.where(in_tail, _blockwise(binomial.rate, j, n, t, s), 0.0)
    return rates[0], rates[1]


def _blockwise(
    function: Callable[..., Floats], count: Counts, n: int, cdf: Floats, sf: Floats
) -> Floats:
    """Apply a function of `binomial` in blocks, to keep its temporaries small."""
    blocks = (slice(k, k + CPU_BLOCK) for k in range(0, count.size + 1, CPU_BLOCK))
    return np.concatenate([function(count[b], n, cdf[b], sf[b]) for b in blocks])


def _rises(values: Counts, start: int) -> np.ndarray:
    return values > np.concatenate([[start], values[:-1]])


def _binds(band: Checkpoints) -> np.ndarray:
    """Say which lower bounds (row 0) and upper bounds (row 1) no other one implies."""
    return np.array([_rises(band.least, 0), _rises(-band.most[::-1], -band.n)[::-1]])


def _nearest_outside(
    band: Checkpoints, binds: np.ndarray
) -> tuple[np.ndarray, Counts, Floats, Floats]:
    """List the side (0 below, 1 above), count, cdf and sf for the chosen bounds."""
    side, k = np.nonzero(binds)
    count = np.array([band.least - 1, band.most + 1])[binds]
    return side, count, band.cdf[k], band.sf[k]


def _exclusion_rate(band: Checkpoints) -> float:
    """Return Chernoff's exponent for the checkpoint that is farthest from the mean."""
    mean = band.n * band.cdf
    n, cdf, sf, least, most = band.select((band.least > mean) | (band.most < mean))
    nearest = np.where(least > n * cdf, least, most)
    return float(_blockwise(binomial.rate, nearest, n, cdf, sf).max(initial=0))


def _least_rate(below: Floats, above: Floats) -> float:
    return float(min(below.min(initial=np.inf), above.min(initial=np.inf)))


def _log_union_bound(below: Floats, above: Floats) -> float:
    return math.log(2 * below.size + 1) - _least_rate(below, above)


def _relevant(
    band: Checkpoints, below: Floats, above: Floats, nats: float | None = None
) -> Checkpoints:
    least_rate = _least_rate(below, above)
    nats = nats or _depth(band) + math.log(band.n + 1)
    cutoff = least_rate + max(nats, 1e-14 * least_rate)
    keep_least, keep_most = below < cutoff, above < cutoff
    band = band._replace(
        least=np.where(keep_least, band.least, 0),
        most=np.where(keep_most, band.most, band.n),
    )
    return band.select(keep_least | keep_most).tightened()


def _with_end(band: Checkpoints) -> Checkpoints:
    """Add the checkpoint N(1) = n."""
    ends = (1.0, 0.0, band.n, band.n)
    columns = (
        np.concatenate([x, [end]]) for x, end in zip(band[1:], ends, strict=True)
    )
    return Checkpoints(band.n, *columns)


def _weights(band: Checkpoints, shift: float) -> tuple[Floats, Floats]:
    """Return the chances of the nearest counts outside, times ``exp(shift)``."""
    binds = np.array([_rises(band.least, 0) & (band.sf > 0), band.most < band.n])
    _, j, t, s = _nearest_outside(band, binds)
    weights = np.zeros(binds.shape)
    log_weight = partial(binomial.log_probability, shift=shift)
    weights[binds] = np.exp(_blockwise(log_weight, j, band.n, t, s))
    return weights[0], weights[1]


def _monotone_window(floor: Counts, ceiling: Counts) -> tuple[Counts, Counts]:
    return minimum_from_here_on(floor), np.maximum.accumulate(ceiling)


def _window_about_mean(band: Checkpoints, depth: float) -> tuple[Counts, Counts]:
    """Return the likely counts of a band that ends with N(1) = n."""
    mean = band.n * band.cdf
    floor, ceiling = binomial.likely_counts(mean, mean * band.sf, depth, band.n)
    floor[-1] = band.n
    return _monotone_window(floor, ceiling)


def _log_both_sides(
    band: Checkpoints, below: Floats, above: Floats
) -> tuple[float, float]:
    """Return the logs of the chances of staying inside and of crossing."""
    depth = _depth(band)
    band = _with_end(_relevant(band, below, above))
    window = _window_about_mean(band, depth + _least_rate(below, above))
    return sweep(band, Plan(*window, *_weights(band, 0.0), depth))


def _log_every_count(band: Checkpoints) -> tuple[float, float]:
    """Return what `_log_both_sides` does, for a small sample."""
    depth = _depth(band)
    band = _with_end(band.select(np.logical_or(*_binds(band))))
    n, cdf, sf, least, most = band
    below = binomial.small_probability(least - 1, n, cdf, sf) * _rises(least, 0)
    above = binomial.small_probability(most + 1, n, cdf, sf)
    floor, ceiling = np.zeros(cdf.size, np.int64), np.full(cdf.size, n, np.int64)
    floor[-1] = n
    return sweep(band, Plan(floor, ceiling, below, above, depth))


def _log_unlikely_inside(band: Checkpoints, depth: float) -> float:
    band = _with_end(band)
    floor, ceiling = _window_about_mean(band, depth)
    # The sweep takes a bound to be out of reach unless the ceiling lies above it.
    floor, ceiling = np.maximum(floor, band.least), np.minimum(ceiling, band.most + 1)
    no_tally = np.zeros_like(band.cdf)
    return sweep(band, Plan(floor, ceiling, no_tally, no_tally, depth))[0]


def _log_one_side(band: Checkpoints, below: Floats, above: Floats) -> float:
    """Return the log of a tiny chance of crossing the one side with finite rates.

    A path that crosses ends a little way past the bound, and until then keeps near
    the straight line from the origin. No other count needs following.
    """
    shift = _least_rate(below, above)
    if shift == math.inf:
        return -math.inf
    depth = _depth(band)
    n, cdf, sf, least, most = band = _relevant(band, below, above)
    is_above = bool(most[0] < n)
    count = most + 1 if is_above else least - 1
    with np.errstate(divide="ignore", over="ignore"):
        # Past the bound, the binomial probabilities fall faster than this ratio.
        fall = np.abs(np.log(count * sf) - np.log((n - count) * cdf))
        slope = np.minimum(count / cdf, 1e300)
    overshoot = np.minimum(depth / fall + 1, n).astype(np.int64)
    if is_above:
        mean = minimum_from_here_on(slope) * cdf
        floor = binomial.likely_counts(mean, mean * sf, depth, n)[0]
        ceiling = np.minimum(count + overshoot, n)
    else:
        mean = -minimum_from_here_on(-slope) * cdf
        floor = np.maximum(count - overshoot, 0)
        ceiling = binomial.likely_counts(mean, mean * sf, depth, n)[1]
    plan = Plan(*_monotone_window(floor, ceiling), *_weights(band, shift), depth)
    return sweep(band, plan)[1] - shift
