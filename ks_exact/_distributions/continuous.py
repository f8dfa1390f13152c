"""A continuous law as an `rv_continuous`: its arguments, `loc` and `scale`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from .._arrays.blocks import in_flat_blocks
from .._arrays.namespace import (
    Array,
    Floats,
    Namespace,
    asarray,
    is_compiling,
    is_traced,
)
from .._laws.continuous import ContinuousLaw
from . import moments
from .base import KSDistribution, on_host

_SCALARS = frozenset({float, int, np.float64, np.int64})


class ContinuousDistribution(KSDistribution):
    """A distribution whose subclass states one thing: its `_law`."""

    _law: ClassVar[ContinuousLaw]

    def cdf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        return self._evaluate("cdf", x, *self._bind(args, kwds))

    def logcdf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        return self._evaluate("logcdf", x, *self._bind(args, kwds))

    def sf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        return self._evaluate("sf", x, *self._bind(args, kwds))

    def logsf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        return self._evaluate("logsf", x, *self._bind(args, kwds))

    def pdf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        return self._evaluate("pdf", x, *self._bind(args, kwds))

    def logpdf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        return self._evaluate("logpdf", x, *self._bind(args, kwds))

    def ppf(self, q: Array, *args: Any, **kwds: Any) -> Array:
        return self._evaluate("ppf", q, *self._bind(args, kwds))

    def isf(self, q: Array, *args: Any, **kwds: Any) -> Array:
        return self._evaluate("isf", q, *self._bind(args, kwds))

    @on_host
    def expect(
        self,
        func: Callable[[float], Any] | None = None,
        args: Sequence[Any] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        given = tuple(map(float, self._bind(args, {"loc": loc, "scale": scale})))
        limits = -np.inf if lb is None else lb, np.inf if ub is None else ub
        if np.isnan(self._evaluate("cdf", limits, *given)).any():
            return np.float64(np.nan)
        function = func or float
        value = moments.expectation(
            self._law, given, function, limits, conditional, kwds
        )
        return np.asarray(value)[()]

    def _evaluate(
        self, method: str, x: Array, loc: Any, scale: Any, *shapes: Any
    ) -> Array:
        if {type(x), *map(type, shapes)} <= _SCALARS and _is_standard(loc, scale):
            return np.float64(self._law.at_point(method, x, *shapes))
        if is_compiling(x, loc, scale) and all(type(s) in (int, float) for s in shapes):
            from .torch_compile import in_graph

            return in_graph(self.name, method, x, loc, scale, *shapes)
        function = partial(self._on_arrays, method)
        return self._elementwise(function, x, loc, scale, *shapes)

    def _on_arrays(
        self, method: str, xp: Namespace, device: Any, *operands: Any
    ) -> Array:
        x, loc, scale, *shapes = operands
        fixed = self._fixed(shapes, is_traced(*operands))

        def standard(x: Array) -> Array:
            if fixed:
                return self._law.evaluate(method, x, fixed, xp)
            kernel = partial(self._law.directly, method)
            return in_flat_blocks(kernel, xp, device, x, *shapes)

        x = asarray(x, xp, device, xp.float64)
        if _is_standard(loc, scale):
            return standard(x)
        loc, scale = (asarray(value, xp, device, xp.float64) for value in (loc, scale))
        scale = xp.where(scale > 0, scale, xp.nan)
        if method in ("ppf", "isf"):
            return loc + scale * standard(x)
        value = standard(xp.asarray((x - loc) / scale))
        if method == "logpdf":
            return value - xp.log(scale)
        return value / scale if method == "pdf" else value

    def _fixed(self, shapes: Sequence[Any], traced: bool) -> tuple[float, ...]:
        """Return the shapes as floats if each is one number, or else nothing."""
        try:
            if not any(map(np.ndim, shapes)):
                return tuple(map(float, shapes))
        except (TypeError, RuntimeError):  # JAX's and PyTorch's, for a placeholder
            if not traced:
                raise
        if traced:
            raise TypeError(
                f"In a traced function, `{self.shapes}` must be one static number, "
                "such as a Python int. With `jax.jit`, list it in `static_argnames`."
            )
        return ()

    @property
    def _smallest_size(self) -> int:
        return self._law.smallest_size

    def _bounds(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        return self._law.bounds(xp, *shapes)

    def _is_valid(self, *shapes: Array) -> Array:
        return self._law.is_valid(*shapes)

    def _discretize(self, *shapes: float) -> tuple[Floats, Floats, Floats]:
        return moments.discretize(self._law, shapes)


def _is_standard(loc: Any, scale: Any) -> bool:
    return type(loc) in _SCALARS and type(scale) in _SCALARS and (loc, scale) == (0, 1)
