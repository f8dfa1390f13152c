"""A null law for Dask samples, whose parameters may be lazy or vary by test."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import dask.array as da
import numpy as np
from dask.delayed import delayed
from scipy.stats import rv_continuous

from .._arrays.namespace import Array, Floats, is_chunked, is_dask
from .._inputs.nulls.reader import in_order, resolve_null
from .._procedures.null_distance import complaint_about
from .._warnings import warn
from .layout import broadcast, padded


@dataclass(frozen=True)
class PortableNull:
    """The user's `cdf` and `args`, which can be sent to workers as they are.

    The arguments at `places` are filled in for each test or block.
    """

    cdf: Any
    args: tuple[Any, ...]
    places: tuple[int, ...] = ()

    def filled(self, parameters: Iterable[Any]) -> Self:
        given = dict(zip(self.places, parameters, strict=True))
        return type(self)(
            self.cdf, tuple((dict(enumerate(self.args)) | given).values())
        )

    def __call__(self, points: Array) -> Floats:
        return self._evaluate(points).astype(np.float64, copy=False)

    def check(self, ordered: Array) -> None:
        """Warn unless the values at these sorted points could be those of a CDF."""
        if resolve_null(self.cdf, self.args, np).trusted:
            return
        if complaint := complaint_about(self._evaluate(ordered)[None, :], np):
            warn(complaint)

    def _evaluate(self, points: Array) -> Array:
        null = resolve_null(self.cdf, self.args, np)
        values = np.asarray(null.cdf(points.astype(np.float64)))
        if values.shape != points.shape:
            raise ValueError(
                "`cdf` must return one value for each observation, but for shape "
                f"{points.shape} it returned shape {values.shape}."
            )
        return values


def split_null(
    cdf: Any, args: Sequence[Any], batch_shape: tuple[Any, ...]
) -> tuple[PortableNull, list[Array]]:
    """Return the null, and with the batch's axes, the parameters left out of it."""
    # Mistakes are reported now, and no lazy parameter is computed for that.
    if not np.iterable(args):
        resolve_null(cdf, args, np)  # which raises
    given = tuple(args)
    resolve_null(cdf, [1.0] * len(given), np)
    cdf, args = _thawed(cdf, given)
    is_family = isinstance(getattr(cdf, "__self__", cdf), str | rv_continuous)
    if is_family:
        resolve_null(cdf, [1.0] * len(args), np).cdf(np.empty(0))
    varying = {}
    for i, arg in enumerate(args):
        # Another argument of a callable may be anything, such as a table.
        shape: Sequence[Any] = getattr(arg, "shape", ())
        may_vary = is_family or (
            1 < len(shape) == len(batch_shape) + 1 and shape[-1] == 1
        )
        if is_chunked(arg) or (may_vary and np.ndim(arg)):
            varying[i] = _for_each_test(arg, batch_shape, may_vary)
    fixed = tuple(None if i in varying else arg for i, arg in enumerate(args))
    return PortableNull(cdf, fixed, tuple(varying)), list(varying.values())


def _thawed(cdf: Any, args: tuple[Any, ...]) -> tuple[Any, tuple[Any, ...]]:
    """Return the family and parameters of a frozen law, if some of those are arrays."""
    law = (
        getattr(cdf, "__self__", cdf) if getattr(cdf, "__name__", "") == "cdf" else cdf
    )
    if isinstance(getattr(law, "dist", None), rv_continuous):
        parameters = tuple(in_order(law.dist, law.args, law.kwds))
        if any(is_chunked(p) or np.ndim(p) for p in parameters):
            return law.dist, parameters
    elif hasattr(law, "icdf") and np.size(law.cdf(0.5)) > 1:
        raise ValueError(
            "With a Dask sample, `cdf` must be one distribution. To give each test its "
            "own parameters, pass a name as `cdf` and the arrays in `args`."
        )
    return cdf, args


def _for_each_test(arg: Any, batch_shape: tuple[Any, ...], may_vary: bool) -> Array:
    """As in memory, a parameter broadcasts against the batch with the sample last."""
    if is_chunked(arg) and not is_dask(arg):  # such as `series.mean()`
        arg = da.from_delayed(delayed(np.float64)(arg), (), np.float64)
    array = arg if is_dask(arg) else np.asarray(arg)
    if array.ndim and not may_vary:
        raise TypeError(
            "A Dask array in the `args` of a callable must hold one value a test."
        )
    wanted = (*batch_shape, 1)
    lengths = zip(array.shape[::-1], wanted[::-1], strict=False)
    if array.ndim > len(wanted) or any(have != 1 == want for have, want in lengths):
        raise ValueError(
            f"A parameter of `cdf` must broadcast to shape {wanted}, for one value a "
            f"test, but its shape is {array.shape}."
        )
    array = padded(array, len(wanted))
    broadcast([wanted, array.shape])
    return array[..., 0]
