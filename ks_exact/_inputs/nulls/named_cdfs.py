"""The common null distributions, evaluated on the sample's own device."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import array_api_compat as compat
import numpy as np

from ..._arrays.namespace import (
    Array,
    Namespace,
    asarray,
    clip,
    device_of,
    is_foreign,
    is_real,
    to_host,
)
from ..._arrays.special import library_function, ndtr


def _special(name: str, xp: Namespace, *arguments: Array) -> Array:
    function = library_function(name, xp)
    assert function is not None  # `named_cdf` has checked
    return function(*arguments)


def _logistic(xp: Namespace, x: Array) -> Array:
    return 1 / (1 + xp.exp(-x))


def _gamma(xp: Namespace, x: Array, a: Array) -> Array:
    value = _special("gammainc", xp, a, clip(xp, x, min=0.0))
    return xp.where(x == xp.inf, 1.0, value)


def _student(xp: Namespace, x: Array, df: Array) -> Array:
    if library_function("stdtr", xp) is not None:
        return _special("stdtr", xp, df, x)
    # Each form of the incomplete beta function loses digits where the other is used.
    center = _special("betainc", xp, 0.5, df / 2, x * x / (df + x * x))
    tails = _special("betainc", xp, df / 2, 0.5, df / (df + x * x))
    return 0.5 + xp.sign(x) * xp.where(x * x < df, center, 1 - tails) / 2


# name: (number of shapes, special function needed, standard CDF)
_FORMULAS: dict[str, tuple[int, str | None, Callable[..., Array]]] = {
    "norm": (0, None, lambda xp, x: ndtr(x, xp)),
    "uniform": (0, None, lambda xp, x: clip(xp, x, 0.0, 1.0)),
    "expon": (0, None, lambda xp, x: -xp.expm1(-clip(xp, x, min=0.0))),
    "lognorm": (1, None, lambda xp, x, s: ndtr(xp.log(clip(xp, x, min=0.0)) / s, xp)),
    "logistic": (0, None, _logistic),
    "gamma": (1, "gammainc", _gamma),
    "chi2": (1, "gammainc", lambda xp, x, df: _gamma(xp, x / 2, df / 2)),
    "beta": (
        2,
        "betainc",
        lambda xp, x, a, b: _special("betainc", xp, a, b, clip(xp, x, 0.0, 1.0)),
    ),
    "t": (1, "betainc", _student),
}


def _is_accurate(function: str, shapes: Sequence[Any], xp: Namespace) -> bool:
    """Say whether the library has this special function, good to about 1e-12 here."""
    # Beyond these, PyTorch's gammainc is off by 4e-10, and JAX's betainc ever more.
    limit = 20 if compat.is_torch_namespace(xp) else 1000
    largest = (to_host(xp.max(p)) if is_foreign(p) else np.max(p) for p in shapes)
    return library_function(function, xp) is not None and bool(max(largest) <= limit)


def named_cdf(
    name: str, parameters: Sequence[Any], xp: Namespace
) -> Callable[..., Array] | None:
    """Return ``scipy.stats.<name>.cdf`` on `xp`, if ours serves these parameters."""
    if name not in _FORMULAS or not all(map(is_real, parameters)):
        return None
    shapes, needs, _ = _FORMULAS[name]
    if needs and xp is not np and not _is_accurate(needs, parameters[:shapes], xp):
        return None
    if name == "norm" and xp is np and not parameters:
        return library_function("ndtr", np)  # which raises no floating-point warning
    return partial(_evaluate, name, xp)


@np.errstate(all="ignore")
def _evaluate(name: str, xp: Namespace, x: Array, *parameters: Any) -> Array:
    shapes, _, standard = _FORMULAS[name]
    if not parameters:
        return standard(xp, x)
    given = (*parameters, *(0.0, 1.0)[len(parameters) - shapes :])
    if xp is np and all(type(p) in (float, int, np.float64) for p in given):
        *sizes, loc, scale = map(float, given)
        if scale > 0 and all(size > 0 for size in sizes):
            return standard(xp, (x - loc) / scale, *sizes)
    *sizes, loc, scale = (asarray(p, xp, device_of(x), xp.float64) for p in given)
    valid = scale > 0
    for size in sizes:
        valid = valid & (size > 0)
    return xp.where(valid, standard(xp, (x - loc) / scale, *sizes), xp.nan)
