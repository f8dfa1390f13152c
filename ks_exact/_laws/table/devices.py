"""A table's values on each array library."""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module

import array_api_compat as compat
import numpy as np

from ..._arrays.namespace import (
    Array,
    Namespace,
    constant,
    device_of,
    is_traced,
)
from . import cuda, look_up
from .layout import Table
from .tabulate import Shapes, Tabulable, table_of


def from_table(
    law: Tabulable, method: str, x: Array, shapes: Shapes, xp: Namespace
) -> Array:
    """Evaluate a method of `law` at float64 `x`, without waiting for its device."""
    table = table_of(law, method, shapes)
    if xp is np:
        return look_up.on_host(table, x)
    if compat.is_cupy_namespace(xp) and (
        kernel := cuda.checked_kernel(table, x.device, xp)
    ):
        return cuda.launch(kernel, table, x, xp)
    edges, columns = _beside(x, table, xp)
    if compat.is_jax_namespace(xp):
        return _jitted(xp)(edges, columns, x, table.in_logs, table.limits)
    flat = xp.reshape(x, (-1,))  # PyTorch would read a 0-D index on the host
    with np.errstate(all="ignore"):
        y = look_up.with_arrays(edges, columns, flat, table.in_logs, table.limits, xp)
    return xp.reshape(y, x.shape)


def _beside(x: Array, table: Table, xp: Namespace) -> tuple[Array, tuple[Array, ...]]:
    """Return the table's edges and columns on the device of `x`, sending them once."""
    key = xp.__name__, str(device_of(x))
    if not is_traced(x) and key in table.on_devices:
        return table.on_devices[key]
    edges, columns = look_up.unpadded(table)
    sent = constant(edges, x, xp), tuple(xp.unstack(constant(columns, x, xp)))
    if not is_traced(x, sent[0]):  # a placeholder must not outlive its trace
        table.on_devices[key] = sent
    return sent


@cache
def _jitted(xp: Namespace) -> Callable[..., Array]:
    """JAX would otherwise compile each operation by itself."""
    function = partial(look_up.with_arrays, xp=xp)
    return import_module("jax").jit(function, static_argnums=(3, 4))
