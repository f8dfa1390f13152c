"""The distance from sorted samples to a continuous distribution function."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays.namespace import Array, Namespace, device_of, to_host
from . import compiled


class Deviation(NamedTuple):
    """For each row: the statistic, the first position that attains it, and its sign."""

    statistic: Array
    position: Array
    sign: Array


def sort_rows(rows: Array, xp: Namespace) -> Array:
    """Return a sorted, contiguous copy of 2-D `rows`."""
    if xp is np:
        ordered = np.array(rows, order="C")
        if not (rows.size > 4096 and _ascend(ordered[:1, :16]) and _ascend(ordered)):
            ordered.sort(axis=1)  # NumPy's vectorised sort gains nothing from order
        return ordered
    if not xp.isdtype(rows.dtype, "real floating"):  # not every integer type sorts
        rows = xp.astype(rows, xp.float64)
    return xp.sort(rows, axis=1, stable=False)


def _ascend(rows: Array) -> bool:
    return bool((rows[:, :-1] <= rows[:, 1:]).all())


def pick(rows: Array, positions: Array, xp: Namespace) -> Array:
    """Return one entry from each row."""
    if xp is np:
        return rows[np.arange(len(rows)), positions]
    return xp.take_along_axis(rows, positions[:, None], axis=1)[:, 0]


def largest_deviation(
    values: Array, start: int, n: int, alternative: str, xp: Namespace
) -> Deviation:
    """Return the statistics over some columns of sorted samples of size `n`.

    `values` is the float64 null CDF at the observations from position `start` on.
    """
    count, width = values.shape
    above, below = alternative != "less", alternative != "greater"
    if xp is np and compiled:
        found = np.empty(count), np.empty(count, np.intp), np.empty(count, np.int8)
        compiled.largest_deviation(values, start, n, above, below, *found)
        return Deviation(*found)
    ranks = xp.arange(start, start + width, dtype=xp.float64, device=device_of(values))
    sides = []
    for sign in [-1] * below + [1] * above:
        gaps = (ranks + 1) / n - values if sign > 0 else values - ranks / n
        size, position = xp.max(gaps, axis=1), xp.argmax(gaps, axis=1) + start
        sides.append(Deviation(size, position, xp.full_like(size, sign, dtype=xp.int8)))
    return largest_of(sides, xp)


def largest_of(parts: Sequence[Deviation], xp: Namespace) -> Deviation:
    """Choose as SciPy would: a NaN wins, and in a tie D-, and then the first."""
    if len(parts) == 1:
        return parts[0]
    columns = [xp.stack(column, axis=1) for column in zip(*parts, strict=True)]
    sizes, _, signs = columns
    attains = (sizes == xp.max(sizes, axis=1, keepdims=True)) | xp.isnan(sizes)
    best = xp.argmax(xp.astype(attains, xp.int8) * (2 - signs), axis=1)
    return Deviation(*(pick(column, best, xp) for column in columns))


def range_and_fall(values: Array, xp: Namespace) -> tuple[float, float, float]:
    """Return the least and greatest of float64 rows, and the largest fall in one."""
    if xp is np and compiled:
        return compiled.range_and_fall(values)

    def greatest_of(x: Array) -> Array:
        return xp.max(xp.where(xp.isnan(x), -xp.inf, x))

    # Without a running maximum: neighbours show a sharp fall, and a grid a slow one.
    n = values.shape[1]
    grids = [values[:, ::step] for step in {1, max(1, n // 32)} if n > 1]
    figures = [-greatest_of(-values), greatest_of(values)]
    figures += [greatest_of(grid[:, :-1] - grid[:, 1:]) for grid in grids]
    least, greatest, *falls = to_host(xp.stack(figures)).tolist()
    return least, greatest, max([0.0, *falls])
