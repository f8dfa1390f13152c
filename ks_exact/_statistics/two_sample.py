"""The two-sample statistic, as the integer ``h = m n D``, with its place and sign."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays.namespace import Array, Namespace, device_of
from . import compiled
from .two_sample_keys import comparison_keys

_LARGEST_PRODUCT = 2**62


class Gap(NamedTuple):
    """The largest gap between two empirical distribution functions, for each row.

    `is_end`, if asked for, marks the last of each block of equal values in the sorted,
    pooled row.
    """

    h: Array
    location: Array
    sign: Array
    is_end: Array | None


def largest_gap(
    x: Array, y: Array, alternative: str, xp: Namespace, find_ties: bool = False
) -> Gap:
    """Compare the rows of 2-D `x` and `y`. Of equal gaps, the first is reported."""
    if x.shape[1] * y.shape[1] > _LARGEST_PRODUCT:
        raise ValueError("The product of the two sample sizes must be at most 2**62.")
    keys, values = comparison_keys(x, y, xp)
    if xp is np and compiled and len(keys) == 1 and _can_merge(keys[0][0]):
        return _merge(*keys[0], values[0].dtype, alternative, find_ties)
    gap = _scan(keys, values, alternative, xp)
    return gap if find_ties else gap._replace(is_end=None)


def _can_merge(key: Array) -> bool:
    return key.dtype.kind != "O" and key.dtype.itemsize <= 8


def _merge(x: Array, y: Array, dtype: Any, alternative: str, find_ties: bool) -> Gap:
    """Sort two samples' keys, and merge them in one compiled pass."""
    x, y = x.copy(order="C"), y.copy(order="C")
    x.sort()
    y.sort()
    rows, total = x.shape[0], x.shape[1] + y.shape[1]
    h, keys, sign = (
        np.empty(rows, np.int64),
        np.empty(rows, x.dtype),
        np.empty(rows, np.int8),
    )
    is_end = np.zeros((rows, total), np.uint8) if find_ties else None
    sides = alternative != "less", alternative != "greater"
    compiled.merge(x, y, *sides, h, keys, sign, is_end)
    location = (
        keys.view(dtype) if dtype.kind in "mM" else keys.astype(dtype, copy=False)
    )
    return Gap(h, location, sign, None if is_end is None else is_end.view(bool))


def _scan(
    keys: Sequence[Sequence[Array]],
    values: Sequence[Array],
    alternative: str,
    xp: Namespace,
) -> Gap:
    """Sort the pooled sample, and take the running sum of its steps."""
    (rows, m), n, device = values[0].shape, values[1].shape[1], device_of(*values)
    pooled = [xp.concat(list(pair), axis=1) for pair in keys]
    order = xp.argsort(pooled[-1], axis=1, stable=False)
    for key in pooled[-2::-1]:
        by_key = xp.argsort(xp.take_along_axis(key, order, axis=1), axis=1, stable=True)
        order = xp.take_along_axis(order, by_key, axis=1)
    differs = None
    for key in pooled:
        key = xp.take_along_axis(key, order, axis=1)
        step = key[:, 1:] != key[:, :-1]
        differs = step if differs is None else differs | step
    last = xp.ones((rows, 1), dtype=xp.bool, device=device)
    is_end = xp.concat([differs, last], axis=1)

    gaps = xp.cumulative_sum(xp.astype(order < m, xp.int64) * (m + n) - m, axis=1)
    scores = xp.abs(gaps) if alternative == "two-sided" else gaps
    scores = -scores if alternative == "less" else scores
    best = xp.argmax(xp.where(is_end, scores, -1), axis=1, keepdims=True)
    gap = xp.take_along_axis(gaps, best, axis=1)[:, 0]
    source = xp.take_along_axis(order, best, axis=1)
    location = xp.take_along_axis(xp.concat(list(values), axis=1), source, axis=1)[:, 0]
    negative = gap <= 0 if alternative == "less" else gap < 0
    return Gap(xp.abs(gap), location, 1 - 2 * xp.astype(negative, xp.int8), is_end)
