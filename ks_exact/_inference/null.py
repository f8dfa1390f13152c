"""From the `cdf` argument of a one-sample test to a function that we can call."""

import difflib
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy.stats
from scipy.stats import rv_continuous, rv_discrete

from .._arrays.namespace import Array, Namespace, is_foreign, to_host
from .._distributions.base import KSDistribution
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
    is_single_law : callable
        Says whether it is one distribution's CDF, applied to each element. Then it
        may be evaluated on any part of the sample.
    trusted : bool
        It is one of our own formulas, whose values need no checks.
    """

    cdf: Callable[[Array], Array]
    on_host: bool
    is_single_law: Callable[[], bool]
    trusted: bool = False


def family_named(name: str, argument: str) -> Any:
    """Return the SciPy distribution called `name`, or suggest the nearest."""
    if isinstance(family := vars(scipy.stats).get(name), _FAMILY):
        return family
    known = [key for key, v in vars(scipy.stats).items() if isinstance(v, _FAMILY)]
    nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.5)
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
    if not np.iterable(args):
        raise TypeError(f"`args` must be a tuple of parameters, such as ({args!r},).")
    args = tuple(args)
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
        return Null(lambda x: function(x, *args), False, lambda: False)
    if args:
        raise TypeError("`args` must be empty: `cdf` has its parameters already.")
    if is_frozen and type(law).__module__.startswith(("scipy.", "ks_exact.")):
        return _of_family(law.dist, law.args, law.kwds, xp)
    return Null(function, True, lambda: np.ndim(function(0.5)) == 0)


@cache  # bounded, since an unknown name raises
def _standard_null(name: str, xp: Namespace) -> Null:
    return _of_family(family_named(name, "cdf"), (), {}, xp)


def _is_newer_kind(law: object) -> bool:
    ancestry = (cls.__module__ for cls in type(law).__mro__)
    return hasattr(law, "icdf") and any(m.startswith("scipy.stats") for m in ancestry)


def _of_family(
    family: Any, args: tuple[Any, ...], kwds: dict[str, Any], xp: Namespace
) -> Null:
    def is_single_law() -> bool:
        parameters = (*args, *kwds.values())
        return all((p.ndim if is_foreign(p) else np.ndim(p)) == 0 for p in parameters)

    if isinstance(family, KSDistribution):
        return Null(lambda x: family.cdf(x, *args, **kwds), False, is_single_law)
    name = family.name
    if type(family) is type(getattr(scipy.stats, name, None)):
        cdf = named_cdf(name, _in_order(family, args, kwds), xp)
        if cdf is not None:
            return Null(np.errstate(all="ignore")(cdf), False, is_single_law, True)
    args = tuple(to_host(p) if is_foreign(p) else p for p in args)
    return Null(lambda x: family.cdf(x, *args, **kwds), True, is_single_law)


def _in_order(
    family: Any, args: tuple[Any, ...], kwds: dict[str, Any]
) -> Sequence[Any]:
    """Return a frozen distribution's parameters by position."""
    if not kwds:
        return args
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    named = {"loc": 0.0, "scale": 1.0, **kwds}
    return (*args, *(named[name] for name in names[len(args) :]))
