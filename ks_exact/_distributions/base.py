"""The base of every distribution: SciPy's protocol, derived from a law in logs."""

import copy
import inspect
import pkgutil
from collections.abc import Callable, Sequence
from functools import partial, wraps
from importlib import import_module
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.stats import rv_continuous

from .._arrays.blocks import fill_where, map_elementwise
from .._arrays.namespace import (
    Array,
    Floats,
    Namespace,
    as_dask_array,
    is_real,
    off_device,
)
from . import moments
from .frozen import FrozenDistribution
from .inversion import invert

LARGEST_SIZE = 2.0**53  # float64 tells whole numbers apart up to here
_GLOBAL_RANDOM_STATE = rv_continuous().random_state


class _ShapeInfo(NamedTuple):
    """What `scipy.stats.make_distribution` and `scipy.stats.fit` ask of a shape."""

    name: str
    integrality: bool
    endpoints: tuple[float, float]
    inclusive: tuple[bool, bool]
    domain: tuple[float, float]


class _PublicName(str):
    """Unpickles as the object of this name in the package."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (f"ks_exact:{self}",)


def on_host(method: Callable[..., Any]) -> Callable[..., Any]:
    """Let one of SciPy's NumPy-only methods take parameters from any device."""

    @wraps(method)
    def wrapper(self: Any, *args: Any, **kwds: Any) -> Any:
        with np.errstate(all="ignore"):
            return method(
                self, *map(off_device, args), **{k: off_device(kwds[k]) for k in kwds}
            )

    return wrapper


class KSDistribution(rv_continuous):
    """A law on part of [0, 1] whose shape parameters are sample sizes.

    Create one as ``Subclass(name=<its public name>, shapes="n")``. A subclass
    states `_bounds`, `_log_law` and `_first_guess`, and may refine the other
    formulas in the first section. Formulas get 1-D float64 arrays of one length
    and library, with valid sizes and `d` strictly inside the support. NumPy's
    floating-point warnings are off while they run.

    The public methods are overridden because SciPy's convert to NumPy.
    """

    _smallest_size: ClassVar[int] = 1
    _frozen_class: ClassVar[type[FrozenDistribution]] = FrozenDistribution

    # -- What a subclass states

    def _bounds(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        """Return the ends of the support, as arrays."""
        raise NotImplementedError

    def _log_law(self, xp: Namespace, d: Array, *shapes: Array) -> Sequence[Array]:
        """Return log cdf, log sf and log pdf."""
        raise NotImplementedError

    def _first_guess(
        self, xp: Namespace, logcdf: Array, logsf: Array, *shapes: Array
    ) -> Array:
        """Return a rough quantile, from which Newton's method starts."""
        raise NotImplementedError

    def _log_tails(self, xp: Namespace, d: Array, *shapes: Array) -> Sequence[Array]:
        """Return log cdf and log sf. Override this if the density costs extra."""
        return self._log_law(xp, d, *shapes)[:2]

    def _log_density_at_end(self, xp: Namespace, d: Array, *shapes: Array) -> Array:
        """Return log pdf where `d` is an end of the support."""
        return xp.full_like(d, -xp.inf)

    def _kinks(self, *shapes: float) -> Floats:
        """Return the points at which quadrature would feel a loss of smoothness."""
        return np.empty(0)

    def _quantile(
        self, xp: Namespace, logcdf: Array, logsf: Array, *shapes: Array
    ) -> Array:
        """Return the point with these log tails, both finite."""
        guess = self._first_guess(xp, logcdf, logsf, *shapes)
        bounds = self._bounds(xp, *shapes)
        return invert(self._log_law, logcdf, logsf, guess, bounds, shapes, xp)

    def _discretize(self, *shapes: float) -> tuple[Floats, Floats, Floats]:
        """Return points, their masses and log densities, for moments and entropy."""
        return moments.discretize(self, shapes)

    def _is_valid(self, xp: Namespace, *shapes: Array) -> Array:
        valid: Array = None
        for size in shapes:
            in_range = (size >= self._smallest_size) & (size <= LARGEST_SIZE)
            whole = in_range & (size == xp.floor(size))
            valid = whole if valid is None else valid & whole
        return valid

    # -- The public methods

    def cdf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        """Cumulative distribution function, P(D <= x)."""
        return self._map(partial(self._tail_block, 0, False), x, args, kwds)

    def logcdf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        """Log of `cdf`, which stays finite where `cdf` underflows."""
        return self._map(partial(self._tail_block, 0, True), x, args, kwds)

    def sf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        """Survival function, P(D > x)."""
        return self._map(partial(self._tail_block, 1, False), x, args, kwds)

    def logsf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        """Log of `sf`, which stays finite where `sf` underflows."""
        return self._map(partial(self._tail_block, 1, True), x, args, kwds)

    def pdf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        """Probability density function."""
        return self._map(partial(self._density_block, False), x, args, kwds)

    def logpdf(self, x: Array, *args: Any, **kwds: Any) -> Array:
        """Log of `pdf`, which stays finite where `pdf` underflows."""
        return self._map(partial(self._density_block, True), x, args, kwds)

    def ppf(self, q: Array, *args: Any, **kwds: Any) -> Array:
        """Percent point function, the inverse of `cdf`."""
        return self._map(partial(self._quantile_block, False), q, args, kwds)

    def isf(self, q: Array, *args: Any, **kwds: Any) -> Array:
        """Inverse of `sf`: the critical value at level `q`."""
        return self._map(partial(self._quantile_block, True), q, args, kwds)

    def freeze(self, *args: Any, **kwds: Any) -> Any:
        """Fix the shape parameters, `loc` and `scale`."""
        return self._frozen_class(self, *args, **kwds)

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
        """Expected value of `func`, as in `scipy.stats.rv_continuous.expect`."""
        law = self.freeze(*map(float, args), loc=float(loc), scale=float(scale))
        limits = -np.inf if lb is None else lb, np.inf if ub is None else ub
        if np.isnan(law.cdf(limits)).any():
            return np.float64(np.nan)
        with np.errstate(all="ignore"):
            value = moments.expectation(law, func or float, limits, conditional, kwds)
        return np.asarray(value)[()]

    stats, moment = on_host(rv_continuous.stats), on_host(rv_continuous.moment)
    entropy, rvs = on_host(rv_continuous.entropy), on_host(rv_continuous.rvs)
    support = on_host(rv_continuous.support)

    # -- One block of points: conventions outside the support, and loc and scale

    def _bind(self, args: Sequence[Any], kwds: dict[str, Any]) -> tuple[Any, ...]:
        """Return ``(loc, scale, *shapes)`` from the arguments of a public method."""
        if len(args) == self.numargs and not kwds:
            return 0.0, 1.0, *args
        bound = self._signature.bind(*args, **kwds)
        bound.apply_defaults()
        *shapes, loc, scale = bound.args
        return loc, scale, *shapes

    def _map(
        self,
        block: Callable[..., Array],
        x: Array,
        args: Sequence[Any],
        kwds: dict[str, Any],
    ) -> Array:
        """Evaluate ``block(xp, x, loc, scale, *shapes)`` on broadcast arguments."""
        operands = list(map(as_dask_array, (x, *self._bind(args, kwds))))
        for position, operand in enumerate(operands):
            if not is_real(operand):
                name = ["x", "loc", "scale", *self._signature.parameters][position]
                raise TypeError(f"`{name}` must hold real numbers.")
        return map_elementwise(block, *operands)

    def _standardize(
        self, xp: Namespace, x: Array, loc: Array, scale: Array, *shapes: Array
    ) -> Array:
        """Return ``(x - loc) / scale``, or NaN where a parameter is invalid."""
        valid = self._is_valid(xp, *shapes) & (scale > 0)
        return xp.where(valid, (x - loc) / scale, xp.nan)

    def _tail_block(
        self, tail: int, in_logs: bool, xp: Namespace, *arguments: Array
    ) -> Array:
        d, shapes = self._standardize(xp, *arguments), arguments[3:]
        lower, upper = self._bounds(xp, *shapes)
        empty = d >= upper if tail else d <= lower
        (value,) = fill_where(
            (d > lower) & (d < upper),
            lambda *inside: (self._log_tails(xp, *inside)[tail],),
            (d, *shapes),
            (xp.where(xp.isnan(d), d, xp.where(empty, -xp.inf, xp.zeros_like(d))),),
            xp,
        )
        return value if in_logs else xp.exp(value)

    def _density_block(self, in_logs: bool, xp: Namespace, *arguments: Array) -> Array:
        d, (_, _, scale, *shapes) = self._standardize(xp, *arguments), arguments
        lower, upper = self._bounds(xp, *shapes)
        at_end = self._log_density_at_end(xp, d, *shapes)
        outside = xp.where((d == lower) | (d == upper), at_end, -xp.inf)
        (value,) = fill_where(
            (d > lower) & (d < upper),
            lambda *inside: self._log_law(xp, *inside)[2:],
            (d, *shapes),
            (xp.where(xp.isnan(d), d, outside),),
            xp,
        )
        return value - xp.log(scale) if in_logs else xp.exp(value) / scale

    def _quantile_block(
        self,
        from_above: bool,
        xp: Namespace,
        q: Array,
        loc: Array,
        scale: Array,
        *shapes: Array,
    ) -> Array:
        valid = self._is_valid(xp, *shapes) & (scale > 0) & (q >= 0) & (q <= 1)
        tails = (xp.log1p(-q), xp.log(q)) if from_above else (xp.log(q), xp.log1p(-q))
        lower, upper = self._bounds(xp, *shapes)
        (d,) = fill_where(
            valid & (q > 0) & (q < 1),
            lambda *inside: (self._quantile(xp, *inside),),
            (*tails, *shapes),
            (xp.where(tails[0] < tails[1], lower, upper),),
            xp,
        )
        return xp.where(valid, loc + scale * d, xp.nan)

    # -- SciPy's subclass hooks. `make_distribution` passes shapes by keyword.

    def _sizes(self, args: Sequence[Any], kwds: dict[str, Any]) -> Sequence[Floats]:
        shapes = self._bind(args, kwds)[2:]
        return np.broadcast_arrays(*(np.asarray(s, dtype=float) for s in shapes))

    def _argcheck(self, *args: Any, **kwds: Any) -> Array:
        return self._is_valid(np, *self._sizes(args, kwds))

    def _get_support(self, *args: Any, **kwds: Any) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            lower, upper = self._bounds(np, *self._sizes(args, kwds))
        return lower[()], upper[()]

    def _shape_info(self) -> list[_ShapeInfo]:
        sizes = (self._smallest_size, np.inf)
        names = list(self._signature.parameters)[:-2]
        return [_ShapeInfo(name, True, sizes, (True, False), sizes) for name in names]

    def _for_each_size(
        self, reduce: Callable[..., Any], outputs: int, sizes: Sequence[Floats]
    ) -> Any:
        """Apply `reduce` to the discretized law, once for each distinct size."""
        rows = np.stack([size.ravel() for size in sizes], axis=-1)
        distinct, inverse = np.unique(rows, axis=0, return_inverse=True)
        values = np.full((len(distinct), outputs), np.nan)
        for i in np.flatnonzero(self._is_valid(np, *distinct.T)):
            with np.errstate(all="ignore"):
                values[i] = reduce(*self._discretize(*distinct[i]))
        return [column[inverse].reshape(sizes[0].shape)[()] for column in values.T]

    def _stats(self, *args: Any, **kwds: Any) -> tuple[Array, ...]:
        kwds.pop("moments", None)
        sizes = self._sizes(args, kwds)
        return tuple(
            self._for_each_size(lambda d, p, _: moments.summarize(d, p), 4, sizes)
        )

    def _munp(self, order: int, /, *args: Any, **kwds: Any) -> Array:
        sizes = self._sizes(args, kwds)
        return self._for_each_size(lambda d, p, _: p @ d**order, 1, sizes)[0]

    def _entropy(self, *args: Any, **kwds: Any) -> Array:
        sizes = self._sizes(args, kwds)
        return self._for_each_size(lambda _, p, log: -(p @ log), 1, sizes)[0]

    def __init_subclass__(cls) -> None:
        # These hooks are the public methods, whichever class defines them.
        for name in ("cdf", "logcdf", "sf", "logsf", "pdf", "logpdf", "ppf", "isf"):
            setattr(cls, f"_{name}", getattr(cls, name))

    # -- Construction, copies and pickles

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"a": 0.0, "b": 1.0, **options})
        parameter = partial(
            inspect.Parameter, kind=inspect.Parameter.POSITIONAL_OR_KEYWORD
        )
        shapes = [parameter(name.strip()) for name in self.shapes.split(",")]
        self._signature = inspect.Signature(
            [*shapes, parameter("loc", default=0.0), parameter("scale", default=1.0)]
        )

    def __repr__(self) -> str:
        return f"<ks_exact.{self.name}>"

    def _own_state(self) -> dict[str, Any]:
        """Return what a pickle must hold: a random state, if the user set one."""
        seeded = self.random_state is not _GLOBAL_RANDOM_STATE
        return {"random_state": self.random_state} if seeded else {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.random_state = state.get("random_state")

    def __reduce__(self) -> str | tuple[Any, ...]:
        public = getattr(import_module("ks_exact"), self.name, None)
        if self is public and not self._own_state():
            return self.name
        return copy.copy, (_PublicName(self.name),), self._own_state()

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy.copy(self)
        twin.__setstate__(copy.deepcopy(self._own_state(), memo))
        return twin
