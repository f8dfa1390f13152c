"""Operations along each row of a 2-D array, on any array library."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays.namespace import Array, Namespace, isdtype


def along_rows(function: Callable[..., Array], *arrays: Array, **options: Any) -> Array:
    """Return ``function(*arrays, axis=1)``, but work in 1-D if there is one row.

    CuPy reduces each row in a single thread block, and has a radix sort for 1-D only.
    """
    if arrays[0].shape[0] != 1:
        return function(*arrays, axis=1, **options)
    return function(*(array[0, :] for array in arrays), axis=0, **options)[None, ...]


def sort_rows(rows: Array, xp: Namespace) -> Array:
    """Return a sorted, contiguous copy of 2-D `rows`."""
    if xp is np:
        ordered = np.array(rows, order="C")
        if not (rows.size > 4096 and _ascend(ordered[:1, :16]) and _ascend(ordered)):
            ordered.sort()  # NumPy's vectorised sort gains nothing from order
        return ordered
    if not isdtype(rows.dtype, "real floating", xp):  # not every integer type sorts
        rows = xp.astype(rows, xp.float64)
    return along_rows(xp.sort, rows, stable=False)


def _ascend(rows: Array) -> bool:
    return bool((rows[:, :-1] <= rows[:, 1:]).all())


def pick(rows: Array, positions: Array, xp: Namespace) -> Array:
    """Return one entry from each row."""
    if xp is not np:
        return along_rows(xp.take_along_axis, rows, positions[:, None])[:, 0]
    if len(rows) == 1:
        return rows.take(positions)
    return rows[np.arange(len(rows)), positions]
