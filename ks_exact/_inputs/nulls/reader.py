"""From the `cdf` argument of a one-sample test to a function that we can call."""

import difflib
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import scipy.stats
from array_api_compat import is_array_api_obj
from scipy.stats import rv_continuous, rv_discrete

from ..._arrays.namespace import Array, Namespace, is_foreign, namespace_of, off_device
from ..._distributions.base import KSDistribution
from ..options import as_parameters
from .named_cdfs import named_cdf

_FAMILY = (rv_continuous, rv_discrete)


class Null(NamedTuple):
    """A null distribution function, and what is known about it.

    Attributes
    ----------
    cdf : callable
        Takes float64 observations.
    on_host : bool
        It takes NumPy arrays only, whatever the sample's library.
    is_distribution : bool
        It belongs to a distribution object, so it is monotone and elementwise.
    parameter_shape : callable
        Returns the broadcast shape of its parameters, as far as they can be seen.
    is_elementwise : bool
        It may be evaluated on part of a sample. Another callable might look at the
        whole sample, say to standardise it.
    trusted : bool
        It is one of our own formulas, whose values need no checks.
    """

    cdf: Callable[[Array], Array]
    on_host: bool
    is_distribution: bool
    parameter_shape: Callable[[], tuple[int, ...]]
    is_elementwise: bool = True
    trusted: bool = False


def family_named(name: str, argument: str) -> Any:
    """Return the SciPy distribution called `name`, or suggest the nearest."""
    if isinstance(family := vars(scipy.stats).get(name), _FAMILY):
        return family
    known = [key for key, v in vars(scipy.stats).items() if isinstance(v, _FAMILY)]
    meant = name.lower().replace("gaussian", "norm")
    # SciPy's names are often the first syllables of the usual ones.
    stems = sorted(key for key in known if len(key) > 3 and meant.startswith(key))
    nearest = stems[-1:] or difflib.get_close_matches(meant, known, n=1, cutoff=0.5)
    raise AttributeError(
        f"`{argument}`: scipy.stats has no distribution named {name!r}."
        + (f" Did you mean {nearest[0]!r}?" if nearest else "")
    )


def is_null(cdf: object) -> bool:
    """Say whether `cdf` describes a distribution, rather than being a sample."""
    return isinstance(cdf, str) or callable(cdf) or callable(getattr(cdf, "cdf", None))


def resolve_null(cdf: Any, args: Sequence[Any], xp: Namespace) -> Null:
    """Interpret a name, a distribution object, its `cdf` method, or any callable."""
    if not is_null(cdf):
        raise TypeError(
            "`cdf` must be a callable, a distribution object or the name of one, "
            f"not {type(cdf).__name__}."
        )
    args = as_parameters(args)
    if isinstance(cdf, str):
        if not args:
            return _standard_null(cdf, xp)
        cdf = family_named(cdf, "cdf")
    function = cdf.cdf if callable(getattr(cdf, "cdf", None)) else cdf
    is_method = getattr(function, "__name__", None) == "cdf"
    law: Any = getattr(function, "__self__", None) if is_method else None

    if isinstance(law, _FAMILY):
        return _of_family(law, args, {}, xp)
    is_frozen = isinstance(getattr(law, "dist", None), _FAMILY)
    if not is_frozen and not _is_newer_kind(law):
        is_ufunc = isinstance(function, np.ufunc)
        shape = (
            partial(_broadcast_shape, args)
            if is_ufunc
            else partial(_longest_shape, args)
        )
        return Null(lambda x: function(x, *args), False, False, shape, is_ufunc)
    if args:
        raise TypeError("`args` must be empty: `cdf` has its parameters already.")
    if is_frozen and type(law).__module__.startswith(("scipy.", "ks_exact.")):
        return _of_family(law.dist, law.args, law.kwds, xp)
    return Null(function, True, True, lambda: np.shape(function(0.5)))


@cache  # bounded, since an unknown name raises
def _standard_null(name: str, xp: Namespace) -> Null:
    return _of_family(family_named(name, "cdf"), (), {}, xp)


def _is_newer_kind(law: object) -> bool:
    ancestry = (cls.__module__ for cls in type(law).__mro__)
    return hasattr(law, "icdf") and any(m.startswith("scipy.stats") for m in ancestry)


def _of_family(
    family: Any, args: tuple[Any, ...], kwds: dict[str, Any], xp: Namespace
) -> Null:
    parameters = (*args, *kwds.values())
    if any(map(is_array_api_obj, parameters)):
        namespace_of(xp.empty(1), *parameters)  # which refuses a mixture of libraries
    shape = partial(_broadcast_shape, parameters)
    if isinstance(family, KSDistribution):
        return Null(lambda x: family.cdf(x, *args, **kwds), False, True, shape)
    original: Any = vars(scipy.stats).get(family.name)
    if type(family) is type(original) and (family.a, family.b) == (
        original.a,
        original.b,
    ):
        cdf = named_cdf(family.name, in_order(family, args, kwds), xp)
        if cdf is not None:
            return Null(
                np.errstate(all="ignore")(cdf), False, True, shape, trusted=True
            )
    args = tuple(map(off_device, args))
    kwds = {key: off_device(p) for key, p in kwds.items()}
    return Null(lambda x: family.cdf(x, *args, **kwds), True, True, shape)


def _broadcast_shape(parameters: Sequence[Any]) -> tuple[int, ...]:
    shapes = (tuple(p.shape) if is_foreign(p) else np.shape(p) for p in parameters)
    return np.broadcast_shapes(*shapes)


def _longest_shape(args: Sequence[Any]) -> tuple[int, ...]:
    """A callable's arguments may be anything, such as a table to interpolate."""
    shapes = [tuple(arg.shape) for arg in args if is_array_api_obj(arg)]
    return max(shapes, key=len, default=())


def in_order(family: Any, args: tuple[Any, ...], kwds: dict[str, Any]) -> Sequence[Any]:
    """Return a frozen distribution's parameters by position."""
    if not kwds:
        return args
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    named = {"loc": 0.0, "scale": 1.0, **kwds}
    return (*args, *(named[name] for name in names[len(args) :]))
