"""Argument checks for bands, planning and plots, which all compute on the host."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._arrays.namespace import Floats, off_device
from .nulls.reader import family_named, is_null
from .options import as_parameters, as_sample

# How far rounding may take a CDF outside [0, 1], or backwards.
_CDF_NOISE = 1e-6


def _on_host(name: str, values: Any) -> tuple[np.ndarray, np.ndarray | None]:
    return as_sample(name, off_device(values), np, None, allow_times=False)


def as_floats(name: str, values: Any, allow_nan: bool = False) -> Floats:
    """Return real numbers as a float64 array. Masked ones count as NaN."""
    array, mask = _on_host(name, values)
    array = array.astype(np.float64, copy=False)
    array = array if mask is None else np.where(mask, np.nan, array)
    if not allow_nan and np.isnan(array).any():
        raise ValueError(f"`{name}` must not contain NaN.")
    return array


def as_levels(name: str, values: Any) -> Floats:
    """Return probabilities that lie strictly between 0 and 1."""
    array = as_floats(name, values)
    require(name, array, (array > 0) & (array < 1), "lie strictly between 0 and 1")
    return array


def as_sizes(name: str, values: Any, limit: int) -> Floats:
    """Return sample sizes: whole numbers from 1 to `limit`."""
    array = as_floats(name, values)
    valid = (array >= 1) & (array <= limit) & (array == np.floor(array))
    require(name, array, valid, f"be a whole number from 1 to {limit:,}")
    return array


def as_vector(name: str, values: Any) -> np.ndarray:
    """Return a 1-D sample without its masked entries, in its own dtype."""
    array, mask = _on_host(name, values)
    check_vector(name, array)
    array = array if mask is None else array[~mask]
    check_vector(name, array)
    if np.isnan(array.max()):
        raise ValueError(f"`{name}` must not contain NaN.")
    return array


def check_vector(name: str, array: np.ndarray) -> None:
    """Raise unless the argument `name` is one-dimensional and not empty."""
    if array.ndim != 1:
        raise ValueError(
            f"`{name}` must be one-dimensional, not of shape {array.shape}."
        )
    if not array.size:
        raise ValueError(f"`{name}` must not be empty.")


def require(name: str, array: Floats, valid: Any, rule: str) -> None:
    """Raise, quoting the first offending value, unless all of `valid` holds."""
    if not valid.all():
        raise ValueError(f"`{name}` must {rule}, but got {array[~valid].flat[0]}.")


def broadcast(**arrays: Floats) -> tuple[Floats, ...]:
    """Broadcast arguments against each other, naming them if that fails."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"`{name}` {array.shape}" for name, array in arrays.items())
        raise ValueError(f"The shapes do not broadcast together: {shapes}.") from None


class Methods(NamedTuple):
    """A law's functions, however it was given. A bare callable has only `cdf`."""

    cdf: Callable[[Floats], Any]
    sf: Callable[[Floats], Any] | None = None
    ppf: Callable[[Floats], Any] | None = None
    isf: Callable[[Floats], Any] | None = None


def named_law(name: str, law: Any) -> Any:
    """Return the SciPy distribution that a string names, and anything else as it is."""
    if not isinstance(law, str):
        return law
    try:
        return family_named(law, name)
    except AttributeError as error:
        raise ValueError(str(error)) from None


def methods_of(name: str, law: Any, args: Any = ()) -> Methods:
    """Return the functions of a name, a distribution object of either kind or a CDF."""
    law, args = named_law(name, law), as_parameters(args)

    def bound(function: Any) -> Any:
        return (lambda x: function(x, *args)) if callable(function) else None

    if isinstance(law, type) or not is_null(law):
        raise TypeError(
            f"`{name}` must be a distribution, the name of one or a callable CDF, "
            f"not {type(law).__name__}."
        )
    if len(args) < getattr(law, "numargs", 0):
        raise ValueError(
            f"`{name}` needs its parameters, as in {law.name}({law.shapes})."
        )
    if not hasattr(law, "cdf"):
        return Methods(bound(law))
    names = (
        ("cdf", "ccdf", "icdf", "iccdf") if hasattr(law, "ccdf") else Methods._fields
    )
    return Methods(*(bound(getattr(law, method, None)) for method in names))


def require_probabilities(name: str, values: Floats) -> None:
    """Raise unless a distribution gave values in [0, 1], but for rounding."""
    valid = np.abs(values - 0.5) <= 0.5 + _CDF_NOISE
    require(name, values, valid, "give probabilities in [0, 1]")


def checked_cdf(name: str, cdf: Callable[[Floats], Any], points: Floats) -> Floats:
    """Evaluate a CDF at sorted points, and raise if its values cannot be a CDF's."""
    values = np.asarray(cdf(points), dtype=np.float64)
    if values.shape != points.shape:
        raise ValueError(
            f"`{name}` must be one distribution, with one probability for each point, "
            f"but it gave shape {values.shape} for shape {points.shape}."
        )
    require_probabilities(name, values)
    if (np.maximum.accumulate(values) - values > _CDF_NOISE).any():
        raise ValueError(f"`{name}` must be a CDF, but it decreases. Is it a density?")
    return values.clip(0, 1)
