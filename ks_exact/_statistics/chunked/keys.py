"""A chunk's values as sorted numbers, in one dtype for all the samples of a test."""

from typing import Any, NamedTuple

import numpy as np

from ..._arrays.namespace import Array

_NAT = np.iinfo(np.int64).min


class Keys(NamedTuple):
    """Makes sort keys of values, which are first converted to `dtype`."""

    dtype: np.dtype[Any]

    def of(self, chunk: Array) -> Array:
        """Return the keys of the unmasked values, flat, and perhaps not a copy."""
        try:
            values = unmasked(chunk).astype(self.dtype, copy=False)
        except OverflowError:  # before version 2.5 NumPy wraps round: see `Survey`
            raise ValueError(
                f"The samples would be compared as {self.dtype}, which cannot hold "
                f"their {chunk.dtype} values. Convert the samples to one dtype."
            ) from None
        if self.dtype.kind in "mM":
            return values.view(np.int64)
        if self.dtype.kind == "b":
            return values.view(np.uint8)
        return values.astype(np.float32) if self.dtype == np.float16 else values

    def ordered(self, chunk: Array) -> tuple[Array, int]:
        """Return the sorted keys without NaN or NaT, and the number of those."""
        keys = self.of(chunk)
        keys = sort(keys.copy() if np.may_share_memory(keys, chunk) else keys)
        present = keys
        if self.dtype.kind in "mM":
            present = keys[np.searchsorted(keys, _NAT, side="right") :]
        elif self.dtype.kind == "f":
            present = keys[: np.searchsorted(keys, keys.dtype.type(np.nan))]
        return present, len(keys) - len(present)

    def ordered_between(self, chunk: Array, low: Any, high: Any) -> Array:
        """Return the sorted keys from `low` to `high`."""
        keys = self.of(chunk)
        return sort(keys[(keys >= low) & (keys <= high)])


def unmasked(chunk: Array) -> Array:
    """Return the values of a chunk that are not masked, in any order."""
    if isinstance(chunk, np.ma.MaskedArray):
        return chunk.compressed()
    return np.asarray(chunk).ravel(order="K")


def sort(keys: Array) -> Array:
    """Sort in place. NumPy's stable sort of short integers is a radix sort."""
    keys.sort(kind="stable" if keys.itemsize <= 2 else None)
    return keys
