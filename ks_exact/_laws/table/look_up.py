"""A table's values as array code, and in the compiled loop for NumPy."""

import math
from collections.abc import Sequence

import array_api_compat as compat
import numpy as np

from ..._arrays.blocks import CPU_BLOCK
from ..._arrays.namespace import Array, Floats, Namespace, clip
from . import compiled
from .layout import (
    COEFFICIENTS,
    FACTOR,
    GREATEST_POINT,
    LEAST_POINT,
    LIFT,
    OFFSET,
    ORIGIN,
    ROW_LENGTH,
    SCALE,
    Table,
)


def with_arrays(
    edges: Array,
    columns: Sequence[Array],
    x: Array,
    in_logs: bool,
    limits: tuple[float, float] | None,
    xp: Namespace,
) -> Array:
    """Evaluate a table whose arrays are on the device of `x`.

    No operation depends on the values, and each is safe to differentiate.
    """
    x = clip(xp, x, LEAST_POINT, GREATEST_POINT)
    piece = xp.searchsorted(edges, x)

    def gather(column: int) -> Array:
        if compat.is_torch_namespace(xp):  # whose general indexing is slower
            return columns[column].index_select(0, piece)
        return columns[column][piece]

    t = xp.log((x - gather(ORIGIN)) * LIFT * gather(SCALE) - gather(OFFSET))
    y = gather(ROW_LENGTH - 1)
    for column in reversed(range(COEFFICIENTS, ROW_LENGTH - 1)):
        y = y * t + gather(column)
    factor = gather(FACTOR)
    is_complement = factor < 0
    if in_logs:
        other_tail = xp.exp(xp.where(is_complement, y, -math.inf))
        return xp.where(is_complement, xp.log1p(-other_tail), y)
    value = factor * xp.exp(y)
    return (
        clip(xp, value, *limits)
        if limits
        else xp.where(is_complement, 1 + value, value)
    )


def unpadded(table: Table) -> tuple[Floats, Floats]:
    """Return the edges and the columns that `with_arrays` takes."""
    edges = table.edges[: len(table.rows) - 1]
    # JAX takes subnormal numbers for zero, and 0 must stay above a negative edge.
    edges = np.where(edges < 0, -np.finfo(float).tiny, edges)
    return edges, np.ascontiguousarray(table.rows.T)


def on_host(table: Table, x: Floats) -> Floats:
    """Evaluate a table at float64 points of any shape."""
    flat, out = np.require(x, requirements=["C", "A"]).reshape(-1), np.empty(x.size)
    if compiled:
        limits = table.limits or (-math.inf, math.inf)
        compiled.look_up(table.edges, table.rows, table.in_logs, *limits, flat, out)
        return out.reshape(x.shape)
    edges, columns = unpadded(table)
    with np.errstate(all="ignore"):
        for start in range(0, x.size, CPU_BLOCK):
            block = slice(start, start + CPU_BLOCK)
            out[block] = with_arrays(
                edges, list(columns), flat[block], table.in_logs, table.limits, np
            )
    return out.reshape(x.shape)
