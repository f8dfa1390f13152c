"""The distance between each sample and the normal or exponential law fitted to it."""

from functools import partial

import numpy as np

from .._arrays import compiled
from .._arrays.blocks import block_size, in_blocks
from .._arrays.namespace import Array, Namespace, clip, device_of
from .._arrays.special import ndtr

_LONG_ROW = 4000


def lilliefors_statistic(
    rows: Array, normal: bool, xp: Namespace
) -> tuple[Array, Array, Array]:
    """Return D, its location and its sign, for each row of a 2-D array without NaN.

    D is NaN, and the sign 0, for a row that is constant, holds an infinity, or holds
    a negative value and is not `normal`.
    """
    if xp is np:
        if (found := _without_sorting(rows, normal)) is not None:
            return found
        ordered = np.array(rows, order="C")
        ordered.sort(axis=1)
    else:
        sortable = rows if rows.dtype == xp.int64 else xp.astype(rows, xp.float64)
        ordered = xp.sort(sortable, axis=1, stable=False)
    values = _as_float64(ordered, normal, xp)
    if xp is np and compiled.lilliefors is not None:
        d, index, sign = compiled.lilliefors.statistic(normal, values)
    else:
        at_a_time = max(1, 8 * block_size(xp, device_of(rows)) // rows.shape[1])
        with np.errstate(all="ignore"):
            d, index, sign = in_blocks(
                partial(_largest_deviation, normal, xp), [values], at_a_time, xp
            )
    if xp is np:
        return d, ordered[np.arange(len(index)), index], sign
    location = xp.take_along_axis(ordered, index[:, None], axis=1)[:, 0]
    return d, xp.astype(location, rows.dtype), sign


def _without_sorting(rows: Array, normal: bool) -> tuple[Array, Array, Array] | None:
    """Search long rows by buckets, unless that is unavailable or would be slower."""
    kernel = compiled.lilliefors
    if kernel is None or rows.shape[1] < _LONG_ROW or rows.dtype != np.float64:
        return None
    if not (rows.flags.c_contiguous and rows.flags.aligned):
        rows = np.array(rows, order="C")
    return kernel.statistic_unsorted(normal, rows, rows.min(axis=1), rows.max(axis=1))


def _as_float64(ordered: Array, normal: bool, xp: Namespace) -> Array:
    """Convert, having first shifted and scaled what float64 could not tell apart."""
    if ordered.dtype == xp.float64:
        return ordered
    if xp is np and ordered.itemsize > 8:
        with np.errstate(all="ignore"):
            _, exponent = np.frexp(np.abs(ordered).max(axis=1, keepdims=True))
            scaled = np.ldexp(ordered, -exponent)
            return (scaled - scaled[:, :1] if normal else scaled).astype(np.float64)
    if normal and ordered.dtype in (xp.int64, xp.uint64):
        high = xp.astype(ordered >> 32, xp.float64)
        low = xp.astype(ordered & (2**32 - 1), xp.float64)
        return (high - high[:, :1]) * 2.0**32 + low
    return xp.astype(ordered, xp.float64)


def _fitted_cdf(x: Array, normal: bool, xp: Namespace) -> Array:
    """Return F at sorted rows. Scaling by a power of two loses no digits."""
    n = x.shape[1]
    largest = xp.maximum(xp.abs(x[:, :1]), xp.abs(x[:, -1:]))
    x = x * 2.0 ** -clip(xp, xp.floor(xp.log2(largest)), -1000.0, 1000.0)
    if not normal:
        return -xp.expm1(x / -xp.mean(x, axis=1, keepdims=True))
    # Differences from the median are exact where the mean would round them away.
    x = x - x[:, n // 2 : n // 2 + 1]
    x = x - xp.mean(x, axis=1, keepdims=True)
    return ndtr(x / xp.sqrt(xp.sum(x * x, axis=1, keepdims=True) / (n - 1)), xp)


def _largest_deviation(
    normal: bool, xp: Namespace, x: Array
) -> tuple[Array, Array, Array]:
    """The array-API twin of the compiled search."""
    n = x.shape[1]
    steps = xp.arange(n + 1, dtype=xp.float64, device=device_of(x)) / n
    cdf = _fitted_cdf(x, normal, xp)
    # One argmax over both sides breaks ties as SciPy does: the negative sign first.
    deviations = xp.concat([cdf - steps[:-1], steps[1:] - cdf], axis=1)
    position = xp.argmax(deviations, axis=1)
    least, most = x[:, 0], x[:, -1]
    fits = (
        (least < most) & (most < xp.inf) & (least > -xp.inf if normal else least >= 0)
    )
    sign = (2 * xp.astype(position >= n, xp.int8) - 1) * xp.astype(fits, xp.int8)
    return xp.where(fits, xp.max(deviations, axis=1), xp.nan), position % n, sign
