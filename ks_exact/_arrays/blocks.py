"""Elementwise evaluation in blocks, and on a subset of a block, for any library."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import array_api_compat as compat
import numpy as np

from .namespace import (
    Array,
    Namespace,
    asarray,
    clip,
    device_of,
    double_precision,
    floating_dtype,
    is_dask,
    is_foreign,
    namespace_of,
    off_device,
    require_values,
)
from .round_trip import computes_on_host, from_host

# NumPy wants a block in the CPU's cache. Other libraries pay more for each operation,
# and a GPU wants few launches, each with much work.
CPU_BLOCK = 2**13
LIBRARY_CPU_BLOCK = 2**15
GPU_BLOCK = 2**18


def block_size(xp: Namespace, device: Any) -> int:
    """Return the number of points to evaluate at a time on `device`."""
    if xp is np:
        return CPU_BLOCK
    return LIBRARY_CPU_BLOCK if "cpu" in str(device).lower() else GPU_BLOCK


def elementwise(function: Callable[..., Array], *operands: Any) -> Array:
    """Return ``function(xp, device, *operands)``, computed where the operands are.

    `function` broadcasts its operands and computes in float64. The result stays
    float64 for NumPy, and has the operands' precision elsewhere.
    """
    xp = namespace_of(*operands)
    if xp is np:
        with np.errstate(all="ignore"):
            return function(np, None, *operands)[()]
    dtype = floating_dtype(xp, *operands)
    if any(map(is_dask, operands)):
        return _map_lazily(function, operands, dtype)
    if computes_on_host(*operands):
        values = elementwise(function, *map(off_device, operands))
        like = max(filter(is_foreign, operands), key=lambda array: array.ndim)
        return from_host(values, like, dtype)
    device = device_of(*operands)
    with double_precision(xp, device), np.errstate(all="ignore"):
        return xp.astype(function(xp, device, *operands), dtype, copy=False)


def in_flat_blocks(
    kernel: Callable[..., Array], xp: Namespace, device: Any, *operands: Any
) -> Array:
    """Broadcast `operands` and evaluate ``kernel(xp, *blocks)`` block by block.

    The kernel gets 1-D float64 arrays of one length, which it must not modify.
    """
    if xp is np:
        return _in_numpy_blocks(kernel, operands)
    require_values(*operands)
    arrays = xp.broadcast_arrays(
        *(asarray(operand, xp, device, xp.float64) for operand in operands)
    )
    flat = [xp.reshape(array, (-1,)) for array in arrays]
    (result,) = in_blocks(
        lambda *blocks: (kernel(xp, *blocks),), flat, block_size(xp, device), xp
    )
    return xp.reshape(result, arrays[0].shape)


def _in_numpy_blocks(kernel: Callable[..., Array], operands: Sequence[Any]) -> Array:
    arrays = [np.asarray(operand) for operand in operands]
    # Python integers beyond int64 arrive as objects.
    arrays = [a.astype(float) if a.dtype == object else a for a in arrays]
    access: Any = [["readonly"]] * len(arrays) + [["writeonly", "allocate"]]
    blocks = np.nditer(
        [*arrays, None],
        flags=["external_loop", "buffered", "zerosize_ok"],
        op_flags=access,
        op_dtypes=[np.float64] * (len(arrays) + 1),
        casting="same_kind",
        buffersize=CPU_BLOCK,
    )
    with blocks:
        for *inputs, output in blocks:
            output[...] = kernel(np, *inputs)
        return blocks.operands[-1]


def _map_lazily(
    function: Callable[..., Array], operands: Sequence[Any], dtype: Any
) -> Array:
    import dask.array as da
    from dask.array.utils import meta_from_array

    arrays = [da.asarray(operand) for operand in operands]
    known = ([1 if np.isnan(n) else n for n in array.shape] for array in arrays)
    axes = tuple(range(len(np.broadcast_shapes(*known))))
    indexed = [x for a in arrays for x in (a, axes[len(axes) - a.ndim :])]
    chunk = next(filter(is_foreign, map(meta_from_array, arrays)), np.empty(0))
    meta = meta_from_array(chunk, len(axes), dtype)
    task = partial(_map_chunk, function, dtype)
    return da.blockwise(task, axes, *indexed, meta=meta, token="ks_exact")


def _map_chunk(function: Callable[..., Array], dtype: Any, *chunks: Array) -> Array:
    with np.errstate(under="ignore", over="ignore"):
        return elementwise(function, *chunks).astype(dtype, copy=False)


def in_blocks(
    function: Callable[..., Sequence[Array]],
    inputs: Sequence[Array],
    size: int,
    xp: Namespace,
) -> tuple[Array, ...]:
    """Apply `function` to at most `size` rows at a time, and join its outputs."""
    length = inputs[0].shape[0]
    if length <= size:
        return tuple(function(*inputs))
    parts = [
        function(*(array[start : min(start + size, length), ...] for array in inputs))
        for start in range(0, length, size)
    ]
    return tuple(xp.concat(column) for column in zip(*parts, strict=True))


def fill_where(
    mask: Array,
    function: Callable[..., Sequence[Array]],
    inputs: Sequence[Array],
    outputs: Sequence[Array],
    xp: Namespace,
) -> tuple[Array, ...]:
    """Return 1-D `outputs`, replaced by ``function(*inputs)`` where `mask` holds.

    `function` sees the selected entries only. This costs a device one
    synchronisation, to learn how many there are, and modifies nothing in place.
    """
    if xp is not np:
        require_values(mask)
    if compat.is_jax_namespace(xp):
        count = int(xp.count_nonzero(mask))
    else:
        (selected,) = xp.nonzero(mask)
        count = selected.shape[0]
    if count == 0:
        return tuple(outputs)
    if compat.is_jax_namespace(xp):
        # JAX compiles each operation for each shape, so pad to one of a few.
        size = 16 ** max(2, -(-(count - 1).bit_length() // 4))
        size = min(size, max(256, mask.shape[0]))
        (selected,) = xp.nonzero(mask, size=size, fill_value=xp.argmax(mask))
    elif count == mask.shape[0]:
        return tuple(function(*inputs))
    values = function(*(xp.take(array, selected, axis=0) for array in inputs))
    if xp is np:
        merged = tuple(np.array(output) for output in outputs)
        for output, value in zip(merged, values, strict=True):
            output[selected] = value
        return merged
    rank = clip(xp, xp.cumulative_sum(xp.astype(mask, xp.int64)) - 1, min=0)
    return tuple(
        xp.where(mask, xp.take(value, rank), output)
        for value, output in zip(values, outputs, strict=True)
    )
