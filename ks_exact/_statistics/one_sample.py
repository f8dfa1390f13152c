"""The distance from sorted samples to a continuous distribution function."""

from typing import NamedTuple

import numpy as np

from .._arrays import compiled
from .._arrays.blocks import block_size
from .._arrays.namespace import Array, Namespace, device_of, to_host


class Deviation(NamedTuple):
    """For each row: the statistic, the first position that attains it, and its sign."""

    statistic: Array
    position: Array
    sign: Array


def sort_rows(rows: Array, xp: Namespace) -> Array:
    """Return a sorted, contiguous copy of 2-D `rows`."""
    if xp is np:
        ordered = np.array(rows, order="C")
        ordered.sort(axis=1)
        return ordered
    if not xp.isdtype(rows.dtype, "real floating"):  # not every integer type sorts
        rows = xp.astype(rows, xp.float64)
    return xp.sort(rows, axis=1, stable=False)


def pick(rows: Array, positions: Array, xp: Namespace) -> Array:
    """Return one entry from each row."""
    if xp is np:
        return rows[np.arange(len(rows)), positions]
    return xp.take_along_axis(rows, positions[:, None], axis=1)[:, 0]


def largest_deviation(values: Array, alternative: str, xp: Namespace) -> Deviation:
    """Return the statistics, given the float64 null CDF at the sorted observations.

    As in SciPy, D- wins a tie with D+, and a NaN value gives a NaN statistic.
    """
    count, n = values.shape
    above, below = alternative != "less", alternative != "greater"
    if xp is np and compiled.one_sample is not None:
        found = np.empty(count), np.empty(count, np.intp), np.empty(count, np.int8)
        compiled.one_sample.largest_deviation(values, above, below, *found)
        return Deviation(*found)
    device = device_of(values)
    width = max(8 * block_size(xp, device) // count, 256)  # bounds the temporaries
    sizes, positions, signs = [], [], []
    for sign in [-1] * below + [1] * above:
        for start in range(0, n, width):
            stop = min(start + width, n)
            ranks = xp.arange(start, stop, dtype=xp.float64, device=device)
            part = values[:, start:stop]
            gaps = (ranks + 1) / n - part if sign > 0 else part - ranks / n
            sizes.append(xp.max(gaps, axis=1))
            positions.append(xp.argmax(gaps, axis=1) + start)
            signs.append(xp.full_like(sizes[-1], sign, dtype=xp.int8))
    columns = [xp.stack(column, axis=1) for column in (sizes, positions, signs)]
    best = xp.argmax(columns[0], axis=1)
    return Deviation(*(pick(column, best, xp) for column in columns))


def range_and_fall(values: Array, xp: Namespace) -> tuple[float, float, float]:
    """Return the least and greatest of float64 rows, and the largest fall in one."""
    if xp is np and compiled.one_sample is not None:
        return compiled.one_sample.range_and_fall(values)
    figures = [xp.min(values), xp.max(values), xp.zeros_like(values[0, 0])]
    # Without a running maximum: neighbours show a sharp fall, and a grid a slow one.
    n, width = values.shape[1], 8 * block_size(xp, device_of(values))
    runs = [values[:, i : min(i + width + 1, n)] for i in range(0, n - 1, width)]
    runs += [values[:, :: n // 32]] if n >= 64 else []
    figures += [xp.max(run[:, :-1] - run[:, 1:]) for run in runs]
    least, greatest, *falls = to_host(xp.stack(figures)).tolist()
    return least, greatest, max(falls)
