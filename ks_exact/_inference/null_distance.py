"""Evaluate a null CDF on samples, as little as possible, and check what it returns."""

import math
from functools import partial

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
from .._statistics.one_sample import (
    Deviation,
    largest_deviation,
    pick,
    range_and_fall,
    sort_rows,
)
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
) -> tuple[Array, Array, Array]:
    """Return each row's statistic, location and sign.

    A callable that we know nothing about sees the rows in `batch_shape`.
    """
    rows = sort_rows(rows, xp)
    found = None
    # A device does better with one large evaluation than with many small ones.
    on_host = xp is np or null.on_host
    if on_host and rows.shape[1] >= _SKIP_AHEAD_FROM and null.is_single_law():
        found = _by_skipping(rows, null, alternative, xp)
    if found is None:
        found = _by_evaluating_all(rows, null, alternative, batch_shape, xp)
    return found.statistic, pick(rows, found.position, xp), found.sign


def _by_skipping(
    rows: Array, null: Null, alternative: str, xp: Namespace
) -> Deviation | None:
    def cdf_at(row: Array, positions: Array) -> Floats:
        if xp is np:
            return null.cdf(row[positions].astype(np.float64, copy=False))
        taken = xp.take(row, constant(positions, row, xp, xp.int64))
        return null.cdf(to_host(xp.astype(taken, xp.float64)))

    def is_cdf(values: Floats) -> bool:
        return null.trusted or complaint_about(values[None, :], np) is None

    found = []
    for i in range(rows.shape[0]):
        one = skip_ahead(
            partial(cdf_at, rows[i, :]), rows.shape[1], alternative, is_cdf
        )
        if one is None:
            return None
        found.append(one)
    columns = zip(
        zip(*found, strict=True), (xp.float64, xp.int64, xp.int8), strict=True
    )
    return Deviation(*(asarray(c, xp, device_of(rows), dtype) for c, dtype in columns))


def _by_evaluating_all(
    rows: Array,
    null: Null,
    alternative: str,
    batch_shape: tuple[int, ...],
    xp: Namespace,
) -> Deviation:
    count, n = rows.shape
    parts = [rows]
    if xp is np and count * n > 4 * CPU_BLOCK and null.is_single_law():
        height = max(1, 4 * CPU_BLOCK // n)  # so that temporaries stay in the cache
        parts = [rows[i : i + height] for i in range(0, count, height)]
    found, complaint = [], None
    for part in parts:
        values = _evaluate(part, null, batch_shape, xp)
        if not null.trusted:
            complaint = complaint or complaint_about(values, xp)
        values = asarray(values, xp, None, xp.float64)
        found.append(largest_deviation(values, alternative, xp))
    if complaint:
        warn(complaint)
    if len(found) == 1:
        return found[0]
    return Deviation(*map(xp.concat, zip(*found, strict=True)))


def _evaluate(
    rows: Array, null: Null, batch_shape: tuple[int, ...], xp: Namespace
) -> Array:
    def call(x: Array) -> Array:
        values = null.cdf(to_host(x) if null.on_host else x)
        values = asarray(values, xp, device)
        if values.shape != x.shape:
            raise ValueError(
                "`cdf` must return one value for each observation, but for shape "
                f"{tuple(x.shape)} it returned shape {tuple(values.shape)}."
            )
        return values

    (count, n), device = rows.shape, device_of(rows)
    x = asarray(rows, xp, device, xp.float64)
    if null.trusted and count == 1:
        return call(x)
    if math.prod(batch_shape) != count:  # these are only some of the rows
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
    noise = 1e-6
    if values.dtype != xp.float64 and xp.isdtype(values.dtype, "real floating"):
        noise = max(noise, 8 * float(xp.finfo(values.dtype).eps))
    lowest, highest, fall = range_and_fall(asarray(values, xp, None, xp.float64), xp)
    if lowest < -noise or highest > 1 + noise:
        fault = f"returned values outside [0, 1], from {lowest:.6g} to {highest:.6g}"
    elif fall > noise * highest + 1e-12:
        fault = f"decreases, by {fall:.3g}, as the observations increase"
    else:
        return None
    return (
        f"`cdf` {fault}. It is not a cumulative distribution function, so the result "
        "is meaningless. Was a density (pdf) passed instead?"
    )
