"""Evaluate a null CDF on samples, as little as possible, and check what it returns."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._arrays.blocks import CPU_BLOCK
from .._arrays.namespace import (
    Array,
    Floats,
    Namespace,
    asarray,
    constant,
    device_of,
    to_host,
)
from .._statistics.one_sample import Deviation, Extreme, deviation, extremes, sort_rows
from .._statistics.skip_ahead import skip_ahead
from .._warnings import warn
from .null import Null

_SKIP_AHEAD_FROM = 4096  # observations in a row


def distance_to_null(
    rows: Array,
    null: Null,
    alternative: str,
    batch_shape: tuple[int, ...],
    xp: Namespace,
) -> Deviation:
    """Return the statistic of each row. A callable sees them in `batch_shape`."""
    rows = sort_rows(rows, xp)
    sides = None
    # A device does better with one large evaluation than with many small ones.
    on_host = xp is np or null.on_host
    if on_host and rows.shape[1] >= _SKIP_AHEAD_FROM and null.is_single_law():
        sides = _by_skipping(rows, null, alternative, xp)
    if sides is None:
        sides = _by_evaluating_all(rows, null, batch_shape, xp)
    return deviation(rows, sides[0], sides[1], alternative, xp)


def _by_skipping(
    rows: Array, null: Null, alternative: str, xp: Namespace
) -> list[Extreme] | None:
    def cdf_at(row: Array, positions: Array) -> Floats:
        if xp is not np:
            positions = constant(positions, row, xp, xp.int64)
        return null.cdf(to_host(xp.astype(xp.take(row, positions), xp.float64)))

    def is_cdf(values: Floats) -> bool:
        return null.trusted or complaint_about(values[None, :], np) is None

    found = []
    for i in range(rows.shape[0]):
        evaluate = partial(cdf_at, rows[i, :])
        sides = skip_ahead(evaluate, rows.shape[1], alternative, is_cdf)
        if sides is None:
            return None
        found.append(sides)
    return [
        _join(side, np, partial(asarray, xp=xp, device=device_of(rows)))
        for side in zip(*found, strict=True)
    ]


def _by_evaluating_all(
    rows: Array, null: Null, batch_shape: tuple[int, ...], xp: Namespace
) -> list[Extreme]:
    count, n = rows.shape
    if xp is np and count > 1 and count * n > 4 * CPU_BLOCK and null.is_single_law():
        height = max(1, 4 * CPU_BLOCK // n)  # so that temporaries stay in the cache
        parts = [rows[i : i + height] for i in range(0, count, height)]
        shapes = [part.shape[:1] for part in parts]
    else:
        parts, shapes = [rows], [batch_shape]
    found, complaint = [], None
    for part, shape in zip(parts, shapes, strict=True):
        values = _evaluate(part, null, shape, xp)
        if not null.trusted:
            complaint = complaint or complaint_about(values, xp)
        found.append(extremes(xp.astype(values, xp.float64, copy=False), xp))
    if complaint:
        warn(complaint)
    return [_join(side, xp, lambda x: x) for side in zip(*found, strict=True)]


def _join(
    parts: tuple[Extreme, ...], xp: Namespace, convert: Callable[[Array], Array]
) -> Extreme:
    fields = zip(*parts, strict=True)
    return Extreme(*(convert(xp.concat(f) if len(f) > 1 else f[0]) for f in fields))


def _evaluate(
    rows: Array, null: Null, batch_shape: tuple[int, ...], xp: Namespace
) -> Array:
    def call(x: Array) -> Array:
        values = null.cdf(to_host(x) if null.on_host else x)
        values = np.asarray(values) if xp is np else asarray(values, xp, device_of(x))
        if xp is np and values.dtype == object:
            values = values.astype(float)
        if values.shape != x.shape:
            raise ValueError(
                "`cdf` must return one value for each observation, but for shape "
                f"{tuple(x.shape)} it returned shape {tuple(values.shape)}."
            )
        return values

    count, n = rows.shape
    x = xp.astype(rows, xp.float64, copy=False)
    if math.prod(batch_shape) != count:  # the other rows have missing values
        batch_shape = (count,) if count > 1 else ()
    try:
        return xp.reshape(call(xp.reshape(x, (*batch_shape, n))), (count, n))
    except (TypeError, ValueError, IndexError):
        if not batch_shape:
            raise
    # Before version 1.18, SciPy let a callable assume one dimension.
    return xp.stack([call(x[i, :]) for i in range(count)])


def complaint_about(values: Array, xp: Namespace) -> str | None:
    """Say why `values`, at sorted observations in rows, cannot be those of a CDF."""
    if not xp.isdtype(values.dtype, "real floating"):
        values = xp.astype(values, xp.float64)
    noise = max(1e-6, 8 * float(xp.finfo(values.dtype).eps))
    # Neighbours show a sharp fall, and a coarse grid shows a slow one.
    coarse = values[:, :: max(1, values.shape[1] // 32)]
    figures = [xp.min(values), xp.max(values), _fall(values, xp), _fall(coarse, xp)]
    lowest, highest, *falls = to_host(xp.astype(xp.stack(figures), xp.float64)).tolist()
    if lowest < -noise or highest > 1 + noise:
        fault = f"returned values outside [0, 1], from {lowest:.6g} to {highest:.6g}"
    elif max(falls) > noise * highest + 1e-12:
        fault = f"decreases, by {max(falls):.3g}, as the observations increase"
    else:
        return None
    return (
        f"`cdf` {fault}. It is not a cumulative distribution function, so the result "
        "is meaningless. Was a density (pdf) passed instead?"
    )


def _fall(values: Array, xp: Namespace) -> Any:
    if values.shape[1] == 1:
        return xp.zeros_like(values[0, 0])
    return xp.max(values[:, :-1] - values[:, 1:])
