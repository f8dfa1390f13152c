"""Picks the formula by sample size, and turns it into log tails and a log density."""

import math
from functools import lru_cache, partial

import numpy as np

from ..._arrays.blocks import block_size, fill_where, in_blocks
from ..._arrays.namespace import Array, Floats, Namespace, constant, device_of
from . import closed_forms, support, surface
from .families import Family
from .floats import FLOATS

# Nearer than this to an end, a closed form cancels, and its tangent is better.
_TANGENT_GAP = 1e-8


def bounds(family: Family, n: Array, xp: Namespace) -> tuple[Array, Array]:
    """Return the ends of the support. An invalid `n` gets those of a valid one."""
    if _is_one_size(n, xp):
        lower, upper = _bounds_of_size(family, n.item(0))
        return np.full(n.shape, lower), np.full(n.shape, upper)
    return _bounds(family, n, xp)


def log_law(
    family: Family, d: Array, n: Array, xp: Namespace
) -> tuple[Array, Array, Array]:
    """Return log cdf, log sf and log pdf, for 1-D `d` strictly inside the support.

    ===================  ==========================================================
    n                    Method
    ===================  ==========================================================
    3 (norm), 2 (exp)    `closed_forms`
    up to 39             `surface`, with a spline for this n
    40 and more          `surface`, with splines blended in n^(-1/2), to the limit
    ===================  ==========================================================
    """
    if _is_one_size(n, xp):
        return _at_one_size(family, n.item(0), xp, d)
    is_closed = n == family.smallest_size
    # It is cheaper to evaluate the surface everywhere, at a stand-in where unused.
    size, point = xp.where(is_closed, 4.0, n), xp.where(is_closed, 0.3, d)
    fitted = _fitted(family, xp, point, size, *bounds(family, size, xp))
    closed = partial(_at_one_size, family, float(family.smallest_size), xp)
    logcdf, logsf, logpdf = fill_where(is_closed, closed, (d,), fitted, xp)
    return logcdf, logsf, logpdf


def log_density_at_end(family: Family, d: Array, n: Array, xp: Namespace) -> Array:
    """Return log pdf where `d` is an end of the support: only a closed form has one."""
    ends = np.array(_bounds_of_size(family, float(family.smallest_size)))
    low, high = np.log(closed_forms.BY_FAMILY[family.name](ends, np)[1]).tolist()
    at_end = xp.where(d < float(ends.mean()), low, xp.full_like(d, high))
    return xp.where(n == family.smallest_size, at_end, -xp.inf)


def log_pvalue(family: Family, d: Array, n: int, xp: Namespace) -> Array:
    """Return log sf at one valid size, for a 1-D float64 `d` anywhere, or NaN."""
    lower, upper = _bounds_of_size(family, float(n))
    if xp is np and d.size == 1 and n > family.smallest_size and lower < d[0] < upper:
        y, _ = surface.logit_cdf(family, d.item(), float(n), lower, upper, FLOATS)
        return np.array([-max(y, 0.0) - math.log1p(math.exp(-abs(y)))])

    def block(d: Array) -> tuple[Array]:
        inside = (d > lower) & (d < upper)
        point = xp.where(inside, d, (lower + upper) / 2)
        logsf = _at_one_size(family, float(n), xp, point)[1]
        outside = xp.where(d >= upper, -xp.inf, 0 * d)
        return (xp.where(inside, logsf, outside),)

    with np.errstate(all="ignore"):
        return in_blocks(block, [d], block_size(xp, device_of(d)), xp)[0]


def first_guess(family: Family, logit: Array, n: Array, xp: Namespace) -> Array:
    """Return a rough quantile, by inverting the scaffold's two limiting rates."""
    lower, upper = bounds(family, n, xp)
    y = xp.where(logit > 0, logit, 1.7 * logit) - 1.3
    root = y + xp.sqrt(y * y + family.quadratic * math.pi**2 / 2)
    excess = xp.sqrt(root / (2 * family.quadratic * (n + 2)))
    return lower + (upper - lower) * xp.tanh(excess / (upper - lower))


def kinks(family: Family, n: float) -> Floats:
    """Return points that cut the density into pieces that are easy to integrate."""
    if n == family.smallest_size:
        return np.array(closed_forms.KINKS[family.name])
    # The spline follows the sharp corners that the density has at a small n.
    return np.linspace(*_bounds_of_size(family, n), 200 if n < 10 else 0)


def _is_one_size(n: Array, xp: Namespace) -> bool:
    """Say whether `n` repeats one value. A device is not asked: that would wait."""
    return xp is np and n.size > 0 and bool(n.min() == n.max())


def _bounds(family: Family, n: Array, xp: Namespace) -> tuple[Array, Array]:
    valid = (n >= family.smallest_size) & (n <= support.LARGEST_SIZE)
    n = xp.where(valid, n, float(family.smallest_size))
    flat = xp.reshape(n, (-1,))
    lower = xp.reshape(support.lower_end(family, flat, xp), n.shape)
    return lower, support.upper_end(family, n, xp)


@lru_cache(maxsize=1024)
def _bounds_of_size(family: Family, n: float) -> tuple[float, float]:
    lower, upper = _bounds(family, np.array([n]), np)
    return lower.item(), upper.item()


def _at_one_size(
    family: Family, n: float, xp: Namespace, d: Array
) -> tuple[Array, Array, Array]:
    ends = _bounds_of_size(family, n)
    if n == family.smallest_size:
        return _closed(family, xp, d, *ends)
    return _fitted(family, xp, d, constant(n, d, xp), *ends)


def _fitted(
    family: Family, xp: Namespace, d: Array, n: Array, lower: Array, upper: Array
) -> tuple[Array, Array, Array]:
    y, slope = surface.logit_cdf(family, d, n, lower, upper, xp)
    shared = xp.log1p(xp.exp(-xp.abs(y)))
    logcdf, logsf = (y - xp.abs(y)) / 2 - shared, -(y + xp.abs(y)) / 2 - shared
    return logcdf, logsf, logcdf + logsf + xp.log(slope)


def _closed(
    family: Family, xp: Namespace, d: Array, lower: float, upper: float
) -> tuple[Array, Array, Array]:
    cdf, pdf = closed_forms.BY_FAMILY[family.name](d, xp)
    cdf = xp.where(d - lower < _TANGENT_GAP, (d - lower) * pdf, cdf)
    sf = xp.where(upper - d < _TANGENT_GAP, (upper - d) * pdf, 1 - cdf)
    is_low = cdf < 0.5
    smaller = xp.where(is_low, cdf, sf)
    direct, other = xp.log(smaller), xp.log1p(-smaller)
    return xp.where(is_low, direct, other), xp.where(is_low, other, direct), xp.log(pdf)
