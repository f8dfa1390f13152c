"""Dask collections as arrays with the batch axes first and the tested axes last."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np

from .._arrays.namespace import Array, is_chunked, is_dask, is_foreign, namespace_of
from .._inputs.options import as_sample, normalize_axes
from .._procedures.slices import Slices
from .._statistics.two_sample_keys import comparison_keys

# In a batch, samples up to this size are each brought into one chunk.
LONGEST_JOINED = 2**22


class Layout:
    """The samples of a test, of which at least one is a Dask collection.

    Attributes
    ----------
    samples : list of Dask or NumPy arrays
        They have `batch_ndim` batch axes, which broadcast, and then `tested` axes.
    kept : tuple of int
        Where the results have an axis of length one for `keepdims`.
    dtype, value_dtype
        The floating dtype of the results, and the common dtype of the samples.
    """

    def __init__(
        self,
        samples: Mapping[str, Any],
        axis: Any,
        nan_policy: str,
        keepdims: bool,
        allow_times: bool = False,
    ) -> None:
        arrays = [_as_array(*named, allow_times) for named in samples.items()]
        namespace_of(*arrays)  # refuses a third library
        # The checks and the dtypes are those of samples in memory.
        stubs = [np.zeros(1, array.dtype) for array in arrays]
        named = dict(zip(samples, stubs, strict=True))
        self.dtype = Slices(named, 0, nan_policy, allow_times=allow_times).dtype
        self.value_dtype = comparison_keys(stubs[0], stubs[-1], np)[1][0].dtype
        self.nan_policy = nan_policy

        ndim = max(1, *(array.ndim for array in arrays))
        axes = normalize_axes(axis, ndim)
        order = (*(i for i in range(ndim) if i not in axes), *axes)
        self.samples = [padded(array, ndim).transpose(order) for array in arrays]
        self.batch_ndim = ndim - len(axes)
        self.tested = tuple(range(self.batch_ndim, ndim))
        self.kept = tuple(sorted(axes)) if keepdims else ()
        self.batch_shape = broadcast([x.shape[: self.batch_ndim] for x in self.samples])

    @property
    def sizes(self) -> list[Any]:
        """The sizes of the samples with nothing left out, or NaN if unknown."""
        return [math.prod(x.shape[self.batch_ndim :]) for x in self.samples]

    @property
    def is_masked(self) -> bool:
        metas = (da.utils.meta_from_array(x) for x in self.samples)
        return any(isinstance(meta, np.ma.MaskedArray) for meta in metas)

    @property
    def may_hold_nan(self) -> bool:
        has_nan = any(x.dtype.kind in "fmM" for x in self.samples)
        return has_nan and self.nan_policy != "raise"

    @property
    def is_blockwise(self) -> bool:
        """Say whether each test can be left to one task."""
        is_batch = math.prod(self.batch_shape) != 1
        return all(
            not is_dask(x)
            or math.prod(x.numblocks[self.batch_ndim :]) == 1
            or (is_batch and size <= LONGEST_JOINED)
            for x, size in zip(self.samples, self.sizes, strict=True)
        )

    def find_batch_shape(self) -> tuple[int, ...]:
        """Return the shape of the batch, reading the samples if it is unknown."""
        for i, x in enumerate(self.samples):
            if np.isnan(x.shape[: self.batch_ndim]).any():
                self.samples[i] = x.copy().compute_chunk_sizes()
        return broadcast([x.shape[: self.batch_ndim] for x in self.samples])


def padded(array: Array, ndim: int) -> Array:
    """Put axes of length one in front, as broadcasting does."""
    return array if array.ndim == ndim else array[(None,) * (ndim - array.ndim)]


def broadcast(shapes: Sequence[Sequence[Any]]) -> tuple[Any, ...]:
    """Broadcast shapes with equal numbers of axes. An unknown length is NaN."""
    found = []
    for lengths in zip(*shapes, strict=True):
        known = {n for n in lengths if n != 1 and not math.isnan(n)}
        if len(known) > 1:
            raise ValueError("Array shapes are incompatible for broadcasting.")
        found.append(math.nan if np.isnan(lengths).any() else min(known, default=1))
    return tuple(found)


def _as_array(name: str, sample: Any, allow_times: bool) -> Array:
    if hasattr(type(sample), "to_dask_array"):
        plain = _with_numpy_dtypes(sample._meta, name)
        sample = sample.map_partitions(_with_numpy_dtypes, name, meta=plain)
        sample = sample.to_dask_array(meta=plain.to_numpy())
    if is_dask(sample) and sample.dtype == object:
        return sample.map_blocks(
            _in_numpy, name, meta=da.utils.meta_from_array(sample, dtype=np.float64)
        )
    if is_dask(sample) and not sample.dtype.isnative:
        return sample.astype(sample.dtype.newbyteorder("="))
    if is_chunked(sample) and not is_dask(sample):
        raise TypeError(
            f"`{name}` must be a Dask array, Series or DataFrame, "
            f"not a {type(sample).__name__}."
        )
    if is_foreign(sample):
        return sample
    return _in_numpy(sample, name, allow_times)


def _in_numpy(sample: Any, name: str, allow_times: bool = False) -> Array:
    array, mask = as_sample(name, sample, np, None, allow_times)
    return array if mask is None else np.ma.MaskedArray(array, mask)


def _with_numpy_dtypes(part: Any, name: str) -> Any:
    """Convert a partition so that its dtype does not depend on its values."""
    if part.ndim == 2:
        part = part.copy(deep=False)
        for i in range(part.shape[1]):
            part.isetitem(i, _with_numpy_dtypes(part.iloc[:, i], name))
        return part
    if isinstance(part.dtype, np.dtype):
        return part
    if hasattr(part.dtype, "categories"):
        stored = part.dtype.categories.dtype
    else:
        stored = getattr(part.dtype, "numpy_dtype", part.dtype)
    if stored.kind == "M" and getattr(getattr(part, "dt", None), "tz", None):
        return part.dt.tz_convert(None).astype(stored.base)
    if stored.kind not in "biufmM":
        raise TypeError(f"`{name}` must hold real numbers, not {part.dtype}.")
    floats = part.astype(stored if stored.kind in "fmM" else np.float64)
    if stored.kind in "iu" and floats.abs().max() >= 2.0**53:
        raise ValueError(
            f"`{name}` has the dtype {part.dtype}, which allows missing values and so "
            "is read as float64, but it holds integers too large for that. "
            f"Pass `{name}.dropna().astype('{stored}')`."
        )
    return floats
