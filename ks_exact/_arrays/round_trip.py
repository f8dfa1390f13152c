"""Calls on another library's arrays that NumPy and the compiled loops compute."""

from importlib import import_module
from typing import Any

import array_api_compat as compat
import numpy as np

from .namespace import (
    Array,
    device_of,
    double_precision,
    has_float64,
    is_foreign,
    is_on_cpu,
    is_traced,
)


def computes_on_host(*values: object) -> bool:
    """Say whether to read `values` with `to_host`, and answer with `from_host`.

    Arrays on the CPU are read without a copy. A device without float64 has no other
    way to an exact result. With no array of another library, the answer is False.
    """
    arrays: list[Array] = [value for value in values if is_foreign(value)]
    if not arrays or is_traced(*arrays):
        return False
    if all(map(is_on_cpu, arrays)):
        return True
    return not has_float64(compat.array_namespace(arrays[0]), device_of(*arrays))


def from_host(values: Any, like: Array, dtype: Any = None) -> Array:
    """Return NumPy `values` as an array of the library and device of `like`.

    `dtype` is one of that library's. The result may share memory with `values`.
    """
    values = np.asarray(values)
    xp, device = compat.array_namespace(like), device_of(like)
    if compat.is_jax_namespace(xp):
        with np.errstate(over="ignore", under="ignore"):
            values = values if dtype is None else values.astype(dtype, copy=False)
        placement = _jax_placement(like, values.shape)
        if dtype is None:  # so that JAX's own setting picks 32 or 64 bits
            return import_module("jax").device_put(values, placement)
        with double_precision(xp, device):
            return import_module("jax").device_put(values, placement)
    if dtype is None and values.dtype == np.float64 and not has_float64(xp, device):
        dtype = xp.float32
    if compat.is_torch_namespace(xp):
        shareable = np.require(values, requirements=["C", "W"])
        return import_module("torch").from_numpy(shareable).to(dtype=dtype).to(device)
    with np.errstate(over="ignore", under="ignore"), double_precision(xp, device):
        return xp.asarray(values, dtype=dtype, device=device)


def _jax_placement(like: Array, shape: tuple[int, ...]) -> Any:
    """Return the sharding of `like` if it suits `shape`, or else leave it to JAX."""
    if is_traced(like) or not like.committed:
        return None
    return like.sharding if shape == like.shape or len(like.devices()) == 1 else None
