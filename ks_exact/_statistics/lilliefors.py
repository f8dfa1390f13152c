"""The distance between each sample and the normal or exponential law fitted to it."""

from functools import partial

import numpy as np

from .._arrays.blocks import block_size, in_blocks
from .._arrays.namespace import Array, Namespace, clip, device_of
from .._arrays.special import ndtr
from . import compiled
from .one_sample import largest_deviation
from .rows import pick, sort_rows

# Buckets beat a sort from these sizes. In a batch, one crowded row wastes the attempt.
_LONG_SAMPLE, _LONG_ROW = 800, 4000


def lilliefors_statistic(
    rows: Array, normal: bool, xp: Namespace
) -> tuple[Array, Array, Array]:
    """Return D, its location and its sign, for each row of a 2-D array without NaN.

    D is NaN, and the sign 0, for a row that is constant, holds an infinity, or holds
    a negative value and is not `normal`.
    """
    if xp is np and (found := _without_sorting(rows, normal)) is not None:
        return found
    if _has_wide_integers(rows, xp):
        ordered, values = _sort_wide_integers(rows, normal, xp)
    else:
        ordered = sort_rows(rows, xp)
        values = _as_float64(ordered, normal, xp)
    if xp is np and compiled:
        d, index, sign = compiled.statistic(normal, values)
    else:
        at_a_time = max(1, 8 * block_size(xp, device_of(rows)) // rows.shape[1])
        with np.errstate(all="ignore"):
            d, index, sign = in_blocks(
                partial(_deviation_from_fit, normal, xp), [values], at_a_time, xp
            )
    return d, pick(ordered, index, xp), sign


def _without_sorting(rows: Array, normal: bool) -> tuple[Array, Array, Array] | None:
    """Search long rows by buckets, unless that is unavailable or would be slower."""
    shortest = _LONG_SAMPLE if len(rows) == 1 else _LONG_ROW
    if not compiled or rows.shape[1] < shortest or rows.dtype != np.float64:
        return None
    if not (rows.flags.c_contiguous and rows.flags.aligned):
        rows = np.array(rows, order="C")
    return compiled.statistic_unsorted(normal, rows)


def _has_wide_integers(rows: Array, xp: Namespace) -> bool:
    """Say whether float64 may round them. A device is not asked: that would wait."""
    if xp is not np:
        return rows.dtype in (xp.int64, xp.uint64)
    return rows.dtype.kind in "iu" and max(-int(rows.min()), int(rows.max())) > 2**53


def _sort_wide_integers(
    rows: Array, normal: bool, xp: Namespace
) -> tuple[Array, Array]:
    """Return sorted rows, and float64 stand-ins that have the same statistic."""
    # Not every library sorts uint64. Flipping the top bit keeps its order in int64.
    is_unsigned = xp.isdtype(rows.dtype, "unsigned integer")
    keys = xp.astype(rows, xp.int64) ^ (-(2**63) if is_unsigned else 0)
    keys = sort_rows(keys, np) if xp is np else xp.sort(keys, axis=1, stable=False)
    high = xp.astype((keys >> 32) + is_unsigned * 2**31, xp.float64) * 2.0**32
    low = xp.astype(keys & (2**32 - 1), xp.float64)
    rounded = high + low
    values = (high - high[:, :1]) + low if normal else _still_apart(keys, rounded, xp)
    return rounded, values


def _as_float64(ordered: Array, normal: bool, xp: Namespace) -> Array:
    """Convert, having first shifted and scaled what float64 could not tell apart."""
    if xp is not np or ordered.itemsize <= 8:
        return xp.astype(ordered, xp.float64, copy=False)
    with np.errstate(all="ignore"):
        _, exponent = np.frexp(np.abs(ordered).max(axis=1, keepdims=True))
        scaled = np.ldexp(ordered, -exponent)
        if normal:
            return (scaled - scaled[:, :1]).astype(np.float64)
        values = _still_apart(ordered, scaled.astype(np.float64), np)
        return np.where(ordered < 0, -1.0, values)  # it may have rounded to zero


def _still_apart(ordered: Array, rounded: Array, xp: Namespace) -> Array:
    """Raise the greatest value by its last digit if rounding made a row constant."""
    merged = (rounded[:, :1] == rounded[:, -1:]) & (ordered[:, :1] < ordered[:, -1:])
    last = xp.where(merged, rounded[:, -1:] * (1 + 2.0**-52), rounded[:, -1:])
    return xp.concat([rounded[:, :-1], last], axis=1)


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


def _deviation_from_fit(
    normal: bool, xp: Namespace, x: Array
) -> tuple[Array, Array, Array]:
    """The array-API twin of the compiled search."""
    cdf = _fitted_cdf(x, normal, xp)
    d, position, sign = largest_deviation(cdf, 0, x.shape[1], "two-sided", xp)
    least, most = x[:, 0], x[:, -1]
    fits = (
        (least < most) & (most < xp.inf) & (least > -xp.inf if normal else least >= 0)
    )
    return xp.where(fits, d, xp.nan), position, sign * xp.astype(fits, xp.int8)
