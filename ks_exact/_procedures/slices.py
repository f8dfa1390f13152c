"""SciPy's `axis`, `nan_policy`, `keepdims` and mask conventions, for every test."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays.namespace import (
    Array,
    Namespace,
    constant,
    device_of,
    double_precision,
    floating_dtype,
    namespace_of,
    to_host,
)
from .._inputs.options import as_sample, check_choice, normalize_axes
from .._warnings import warn_small_sample
from .assembly import Assembly, Outcome
from .result import KstestResult

NAN_POLICIES = ("propagate", "raise", "omit")
_FLOAT64 = np.dtype(np.float64)


class Placement(NamedTuple):
    """Where some rows stand in a batch. `members` is None if they are all of it."""

    batch_shape: tuple[int, ...]
    members: Array | None


class Slices:
    """Samples, given by argument name, laid out with one row for each test.

    Attributes
    ----------
    xp, device
        Where the samples are.
    dtype
        The floating dtype of the results.
    batch_shape : tuple of int
        The shape of the results, without `keepdims`.
    placement : Placement
        That of the rows that `run` is testing now.
    """

    def __init__(
        self,
        samples: Mapping[str, Any],
        axis: Any,
        nan_policy: str,
        *,
        allow_times: bool = False,
    ) -> None:
        check_choice("nan_policy", nan_policy, NAN_POLICIES)
        self._nan_policy = nan_policy
        self.xp: Namespace = np
        self.device: Any = None
        self.dtype: Any = _FLOAT64
        self.batch_shape: tuple[int, ...] = ()
        self._axes: tuple[int, ...] = (0,)
        if type(axis) is int and axis == 0 and all(map(_is_plain, samples.values())):
            self._rows = [sample[None, :] for sample in samples.values()]
            self._masks: list[Array | None] = [None] * len(samples)
        else:
            self._lay_out(samples, axis, allow_times)
        self._shortest = min(rows.shape[1] for rows in self._rows)
        self.placement = Placement(self.batch_shape, None)

    def _lay_out(
        self, samples: Mapping[str, Any], axis: Any, allow_times: bool
    ) -> None:
        self.xp = xp = namespace_of(*samples.values())
        self.device = device_of(*samples.values())
        arrays, masks = zip(
            *(as_sample(*x, xp, self.device, allow_times) for x in samples.items()),
            strict=True,
        )
        self.dtype = _host_dtype(arrays) if xp is np else floating_dtype(xp, *arrays)
        self._ndim = max(1, *(array.ndim for array in arrays))
        self._axes = normalize_axes(axis, self._ndim)
        arrays = tuple(map(self._tested_axis_last, arrays))
        self.batch_shape = _broadcast_batches([a.shape[:-1] for a in arrays])
        self._rows = [self._as_rows(array) for array in arrays]
        self._masks = [
            None if mask is None else self._as_rows(self._tested_axis_last(mask))
            for mask in masks
        ]

    def run(
        self, test: Callable[..., Outcome], keepdims: bool, min_size: int = 1
    ) -> KstestResult:
        """Call ``test(*rows)`` on each group of rows that have equal sizes.

        `test` gets 2-D arrays in the samples' own dtypes, with at least `min_size`
        columns and nothing missing. It must not modify them. float64 works, and
        NumPy's floating-point warnings are as the user set them.
        """
        shape = list(self.batch_shape)
        for axis in sorted(self._axes) if keepdims else ():
            shape.insert(axis, 1)
        layout = self.xp, self.device, self.dtype, tuple(shape)
        with double_precision(self.xp, self.device):
            nans = self._find_nans()
            complete = all(gaps is None for gaps in nans + self._masks)
            if complete and 0 not in shape and self._shortest >= min_size:
                return Assembly(*layout).result([test(*self._rows)])
            found, groups = [], []
            for members, rows in self._groups(nans, complete, min_size):
                self.placement = Placement(self.batch_shape, members)
                found.append(test(*rows))
                groups.append(members)
            order, is_batch = self._order(groups), bool(self.batch_shape)
            return Assembly(*layout, order, is_batch).result(found)

    def _tested_axis_last(self, array: Array) -> Array:
        if self._ndim == array.ndim == 1 and self._axes:
            return array
        xp = self.xp
        shape = (1,) * (self._ndim - array.ndim) + tuple(array.shape)
        kept = [axis for axis in range(self._ndim) if axis not in self._axes]
        moved = xp.permute_dims(xp.reshape(array, shape), (*kept, *self._axes))
        size = math.prod(shape[axis] for axis in self._axes)
        return xp.reshape(moved, (*(shape[axis] for axis in kept), size))

    def _as_rows(self, array: Array) -> Array:
        if not self.batch_shape:
            return array[None, :]
        size = array.shape[-1]
        if tuple(array.shape[:-1]) != self.batch_shape:
            array = self.xp.broadcast_to(array, (*self.batch_shape, size))
        return self.xp.reshape(array, (math.prod(self.batch_shape), size))

    def _find_nans(self) -> list[Array | None]:
        """Return where each sample has an unmasked NaN, or None if it has none."""
        xp = self.xp
        found: list[Array | None] = []
        for rows, mask in zip(self._rows, self._masks, strict=True):
            nans = None
            if xp is not np:
                nans = rows != rows
            elif rows.dtype.kind in "fmM" and rows.size and _has_nan(rows):
                nans = np.isnan(rows) if mask is None else np.isnan(rows) & ~mask
            found.append(nans if nans is not None and xp.any(nans) else None)
        if self._nan_policy == "raise" and any(nans is not None for nans in found):
            raise ValueError("The input contains nan values")
        return found

    def _groups(
        self, nans: Sequence[Array | None], complete: bool, min_size: int
    ) -> Iterator[tuple[Array, Sequence[Array]]]:
        """Yield row numbers and rows, for each testable combination of sizes."""
        xp, count = self.xp, math.prod(self.batch_shape)
        omitted = self._nan_policy == "omit" and any(n is not None for n in nans)
        all_gaps = []
        sizes = np.empty((count, len(self._rows)), dtype=np.int64)
        spoiled = np.zeros(count, dtype=bool)
        for i, (rows, gaps) in enumerate(zip(self._rows, self._masks, strict=True)):
            if nans[i] is not None and omitted:
                gaps = nans[i] if gaps is None else gaps | nans[i]
            elif nans[i] is not None:
                spoiled |= to_host(xp.any(nans[i], axis=1))
            missing = 0 if gaps is None else to_host(xp.count_nonzero(gaps, axis=1))
            sizes[:, i] = rows.shape[1] - missing
            all_gaps.append(gaps)
        too_small = (sizes < min_size).any(axis=1) & ~spoiled
        # SciPy is silent about the fully masked rows of a batch.
        if too_small.any() and (omitted or complete or not self.batch_shape):
            warn_small_sample(bool(self.batch_shape), omitted, min_size)
        (testable,) = np.nonzero(~too_small & ~spoiled)
        distinct, group = np.unique(sizes[testable], axis=0, return_inverse=True)
        for number in range(len(distinct)):
            members = testable[group.ravel() == number]
            pairs = zip(self._rows, all_gaps, strict=True)
            yield members, [self._observed(*pair, members) for pair in pairs]

    def _observed(self, rows: Array, gaps: Array | None, members: Array) -> Array:
        """Return some rows without their gaps, of which they have equally many."""
        xp = self.xp
        if len(members) < rows.shape[0]:
            index = constant(members, rows, xp, xp.int64)
            rows = xp.take(rows, index, axis=0)
            gaps = None if gaps is None else xp.take(gaps, index, axis=0)
        return rows if gaps is None else xp.reshape(rows[~gaps], (len(members), -1))

    def _order(self, groups: Sequence[Array]) -> Array:
        """Return each row's position among the tested rows, or -1."""
        order = np.full(math.prod(self.batch_shape), -1)
        if groups:
            tested = np.concatenate(groups)
            order[tested] = np.arange(len(tested))
        return order


def _has_nan(rows: Array) -> bool:
    # Both stop at a NaN. The first starts sooner, and the second never copies.
    largest = rows.flat[rows.argmax()] if rows.size < 4096 else rows.max()
    return largest != largest


def _is_plain(sample: object) -> bool:
    """Say whether this is the commonest input, which needs no laying out."""
    return type(sample) is np.ndarray and sample.ndim == 1 and sample.dtype == _FLOAT64


def _host_dtype(arrays: Sequence[Array]) -> Any:
    if any(array.dtype.kind in "mM" for array in arrays):
        return _FLOAT64
    dtype = np.result_type(*arrays)
    return dtype if dtype.kind == "f" and dtype.itemsize <= 8 else _FLOAT64


def _broadcast_batches(shapes: Sequence[Sequence[int]]) -> tuple[int, ...]:
    if all(shape == shapes[0] for shape in shapes):
        return tuple(shapes[0])
    try:
        return np.broadcast_shapes(*map(tuple, shapes))
    except ValueError:
        raise ValueError("Array shapes are incompatible for broadcasting.") from None
