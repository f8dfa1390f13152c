"""Many tests on Dask arrays: the test in memory, run lazily on each block."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from .._arrays.namespace import Array, is_dask
from .._procedures.result import KstestResult
from .layout import Layout, broadcast
from .result import DaskResult


def map_test(
    test: Callable[..., KstestResult],
    layout: Layout,
    method: str | None,
    location_dtype: Any,
    parameters: Sequence[Array] = (),
    min_size: int = 1,
) -> KstestResult:
    """Map ``test(*samples, *parameters, axis=, nan_policy=)`` over the batch.

    `method` is None if the data decide it. `parameters` have the batch's axes.
    """
    batch = tuple(range(layout.batch_ndim))
    samples = [_joined(x, layout) for x in layout.samples]
    arrays, chunks = _aligned([*samples, *map(_as_dask, parameters)], len(batch))
    indexed: list[Any] = []
    labels = itertools.count(len(batch))
    for array in arrays:
        indexed += [array, (*batch, *itertools.islice(labels, array.ndim - len(batch)))]
    results = da.blockwise(
        partial(_test_block, test, layout.tested, layout.nan_policy),
        batch,
        *indexed,
        token="ks_exact",
        align_arrays=False,
        adjust_chunks=dict(enumerate(chunks)),
        meta=np.empty((0,) * len(batch), object),
    )

    axes = list(batch)
    for axis in layout.kept:
        axes.insert(axis, next(labels))

    def field(name: str, dtype: Any) -> Array:
        return da.blockwise(
            partial(_read_field, name, dtype, layout.kept),
            tuple(axes),
            results,
            batch,
            token=name,
            new_axes={axes[axis]: 1 for axis in layout.kept},
            align_arrays=False,
            meta=np.empty((0,) * len(axes), dtype),
        )

    # A dtype is fixed before the data are seen, so it must hold NaN if that can occur.
    is_empty = 0 in layout.batch_shape or any(n < min_size for n in layout.sizes)
    may_be_empty = is_empty or layout.is_masked or np.isnan(layout.sizes).any()
    if (may_be_empty or layout.may_hold_nan) and location_dtype.kind in "biu":
        location_dtype = layout.dtype
    sign_dtype = layout.dtype if may_be_empty or layout.may_hold_nan else np.int8
    fields = (
        field("statistic", layout.dtype),
        field("pvalue", layout.dtype),
        field("statistic_location", location_dtype),
        field("statistic_sign", sign_dtype),
        field("logpvalue", layout.dtype),
    )
    if is_empty or method is not None:
        return DaskResult(*fields, "undefined" if is_empty else str(method))
    ones, meta = (1,) * len(batch), results._meta
    methods = results.map_blocks(_read_method, chunks=ones, meta=meta)
    return DaskResult(*fields, methods)


def _as_dask(array: Array) -> Array:
    return array if is_dask(array) else da.from_array(array, chunks=-1, asarray=False)


def _joined(sample: Array, layout: Layout) -> Array:
    """Rechunk so that each test's observations are in one block."""
    sample, batch = _as_dask(sample), layout.batch_ndim
    if math.prod(sample.numblocks[batch:]) == 1:
        return sample
    chunks: dict[int, Any] = dict.fromkeys(layout.tested, -1)
    if not np.isnan(sample.shape).any():
        # Blocks stay about as large as they were.
        limit = max(math.prod(sample.chunksize), 2**20)
        chunks |= dict.fromkeys(range(batch), "auto")
        return sample.rechunk(chunks, block_size_limit=limit * sample.itemsize)
    return sample.rechunk(chunks)


def _aligned(
    arrays: Sequence[Array], batch_ndim: int
) -> tuple[list[Array], list[tuple[Any, ...]]]:
    """Give the arrays the same chunks along each batch axis, and return those too."""
    broadcast([x.shape[:batch_ndim] for x in arrays])
    changes: list[dict[int, Any]] = [{} for _ in arrays]
    common = []
    for axis in range(batch_ndim):
        long = {i: x.chunks[axis] for i, x in enumerate(arrays) if x.shape[axis] != 1}
        common.append(max(long.values(), key=len, default=(1,)))
        _check_unknown_chunks(long)
        for i, x in enumerate(arrays):
            if not math.isnan(x.shape[axis]):
                changes[i][axis] = common[-1] if i in long else (1,)
    return [x.rechunk(new) for x, new in zip(arrays, changes, strict=True)], common


def _check_unknown_chunks(chunks: Mapping[int, tuple[Any, ...]]) -> None:
    """Unknown chunks are taken to match, as in Dask, if there are equally many."""
    kinds = {(len(sizes), math.isnan(sum(sizes))) for sizes in chunks.values()}
    if len(kinds) > 1 and any(is_unknown for _, is_unknown in kinds):
        raise ValueError(
            "The arguments cannot be paired along an axis with unknown chunk sizes. "
            "Call `compute_chunk_sizes()` on them first."
        )


def _test_block(
    test: Callable[..., KstestResult],
    axis: tuple[int, ...],
    nan_policy: str,
    *blocks: Any,
) -> KstestResult:
    return test(*map(_unnested, blocks), axis=axis, nan_policy=nan_policy)


def _unnested(block: Any) -> Array:
    """Dask wraps a block in one list for each axis that the output lacks."""
    return _unnested(block[0]) if isinstance(block, list) else block


def _read_field(
    name: str, dtype: Any, kept: tuple[int, ...], result: KstestResult
) -> Array:
    values = np.asarray(getattr(result, name))
    if np.dtype(dtype).kind in "mM" and values.dtype.kind == "f":  # nothing was tested
        values = np.full(values.shape, "NaT", dtype)
    if np.dtype(dtype).kind in "biu" and not np.can_cast(values.dtype, dtype):
        with np.errstate(invalid="ignore"):
            is_whole = (values.astype(dtype) == values).all()
        if not is_whole:
            raise ValueError(
                "A Dask sample declares an integer dtype, but its chunks hold NaN or "
                "fractions. Convert it with `astype(float)`."
            )
    return np.expand_dims(values.astype(dtype, copy=False), kept)[()]


def _read_method(result: KstestResult) -> Array:
    return np.full((1,) * np.ndim(result.statistic), result.method, dtype=object)
