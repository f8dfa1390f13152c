"""`ks_1samp` on a Dask collection."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import scipy.stats
from dask.base import compute
from dask.delayed import delayed

from .._arrays.namespace import Array, Floats, is_dask
from .._statistics.chunked.cells import Cells
from .._statistics.chunked.distances import ToLaw
from .._statistics.chunked.keys import Keys
from .._statistics.chunked.passes import Steps
from .._statistics.chunked.search import search
from .._statistics.chunked.survey import survey
from .._warnings import warn
from .chunked_eager import Finding, Row, is_testable, row_of, search_each
from .chunked_layout import Layout, broadcast, padded
from .chunked_lazy import map_test
from .jump_laws import is_discontinuous
from .null import resolve_null
from .null_distance import complaint_about
from .one_sample import ks_1samp, log_pvalue
from .result import KstestResult
from .slices import Outcome

_POINTS_CHECKED = 1024


def chunked_1samp(
    x: Any,
    cdf: Any,
    args: Sequence[Any],
    alternative: str,
    method: str,
    jumps: Any,
    *conventions: Any,
) -> KstestResult:
    """Test lazily or by search. `conventions` are axis, nan_policy and keepdims."""
    layout = Layout({"x": x}, *conventions)
    has_jumps = jumps is not None or is_discontinuous(cdf)
    resolve_null(cdf, args, np)  # so that a mistake is reported now
    args = tuple(args)
    varying = _varying_parameters(cdf, args, layout)
    fixed = tuple(None if i in varying else arg for i, arg in enumerate(args))

    if layout.is_blockwise:
        options = {"alternative": alternative, "method": method, "jumps": jumps}
        test = partial(_test_block, cdf, fixed, tuple(varying), options)
        how = (
            None if has_jumps else log_pvalue(np.ones(1), 1, alternative, method, np)[1]
        )
        return map_test(test, layout, how, layout.dtype, list(varying.values()))
    if has_jumps:
        raise NotImplementedError(
            "The exact test of a discrete `cdf`, or of one with `jumps`, needs each "
            "sample in one chunk. Rechunk `x`, as with `x.rechunk(-1)`, or compute it."
        )
    (varying,) = compute(varying)

    def test_row(row: Row) -> Steps[Finding]:
        own = (
            row_of(varying[i], row.place) if i in varying else a
            for i, a in enumerate(fixed)
        )
        null = _Null(cdf, tuple(own))
        return _search(null, alternative, method, layout, row)

    return search_each(test_row, layout)


def _varying_parameters(
    cdf: Any, args: Sequence[Any], layout: Layout
) -> dict[int, Array]:
    """Return, with the batch's axes, the arguments that are lazy or differ by test."""
    law = getattr(cdf, "__self__", cdf)
    is_family = isinstance(law, str | scipy.stats.rv_continuous)
    is_frozen = hasattr(law, "support") and not args and not hasattr(law, "numargs")
    if is_frozen and np.size(law.support()[0]) > 1:
        raise ValueError(
            "With a Dask sample, `cdf` must be one distribution. To give each test its "
            "own parameters, pass the family as `cdf` and the arrays in `args`."
        )
    found = {}
    for i, arg in enumerate(args):
        if is_dask(arg) and not is_family and arg.ndim:
            raise TypeError(
                "A Dask array in the `args` of a callable must be a scalar."
            )
        if (
            hasattr(arg, "to_delayed")
            and not is_dask(arg)
            and not getattr(arg, "ndim", 0)
        ):
            arg = _from_frame_scalar(arg)
        if not is_dask(arg) and not (is_family and np.ndim(arg)):
            continue
        # As in memory, a parameter broadcasts against the batch with the sample last.
        array, ndim = arg if is_dask(arg) else np.asarray(arg), layout.batch_ndim + 1
        fits = array.ndim <= ndim and (array := padded(array, ndim)).shape[-1] == 1
        if not fits or any(
            have == 1 != want
            for have, want in zip(layout.batch_shape, array.shape, strict=False)
        ):
            raise ValueError(
                f"`args[{i}]` must broadcast to shape {(*layout.batch_shape, 1)}, for "
                f"one value a test, but its shape is {np.shape(arg)}."
            )
        broadcast([layout.batch_shape, array.shape[:-1]])
        found[i] = array[..., 0]
    return found


def _from_frame_scalar(scalar: Any) -> Array:
    """Return something like ``series.mean()`` as a Dask array."""
    return da.from_delayed(delayed(np.float64)(scalar), (), np.float64)


def _test_block(
    cdf: Any,
    fixed: tuple[Any, ...],
    places: tuple[int, ...],
    options: dict[str, Any],
    x: Array,
    *parameters: Array,
    **conventions: Any,
) -> KstestResult:
    args = list(fixed)
    for i, values in zip(places, map(np.asarray, parameters), strict=True):
        args[i] = values.item() if values.size == 1 else values[..., None]
    return ks_1samp(x, cdf, args, **options, **conventions)


@dataclass(frozen=True)
class _Null:
    """The user's `cdf` and `args`, which can be sent to workers as they are."""

    cdf: Any
    args: tuple[Any, ...]

    def __call__(self, points: Array) -> Floats:
        return self.as_returned(points).astype(np.float64, copy=False)

    def as_returned(self, points: Array) -> Array:
        null = resolve_null(self.cdf, self.args, np)
        values = np.asarray(null.cdf(points.astype(np.float64)))
        if values.shape != points.shape:
            raise ValueError(
                "`cdf` must return one value for each observation, but for shape "
                f"{points.shape} it returned shape {values.shape}."
            )
        return values

    def check(self, cells: Cells) -> None:
        if resolve_null(self.cdf, self.args, np).trusted:
            return
        stride = len(cells.low) // _POINTS_CHECKED + 1
        values = self.as_returned(np.append(cells.low[::stride], cells.high[-1]))
        if complaint := complaint_about(values[None, :], np):
            warn(complaint)


def _search(
    null: _Null, alternative: str, method: str, layout: Layout, row: Row
) -> Steps[Finding]:
    keys = Keys(layout.value_dtype)
    found = yield from survey(keys, row.chunks, row.limits.cells)
    if not is_testable(found, layout.nan_policy):
        return Finding(found)
    n, cells = int(found.sizes[0]), found.cells
    null.check(cells)
    peak = yield from search(cells, ToLaw(null, n, alternative), keys, row.limits)
    d = np.array([np.nan if peak.size == np.inf else peak.size])
    location = np.array([peak.location], layout.dtype)
    logs, how = log_pvalue(d, n, alternative, method, np)
    return Finding(found, Outcome(d, location, np.array([peak.sign]), logs, how))
