"""Checks of the arguments that the tests share, with SciPy's exception types."""

import datetime
import operator
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.exceptions import AxisError

from .._arrays.namespace import Array, Namespace, asarray, is_real

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

ALTERNATIVES = ("two-sided", "greater", "less")


def accepts_mode(
    test: Callable[_Parameters, _Result],
) -> Callable[_Parameters, _Result]:
    """Let a test take ``mode=``, SciPy's former name for ``method=``."""

    @wraps(test)
    def wrapper(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        kwargs.pop("_no_deco", None)  # SciPy's own code passes this to its tests
        if "mode" in kwargs:
            if "method" in kwargs:
                raise TypeError(
                    f"{test.__name__}() got multiple values for argument now known "
                    "as `method`"
                )
            kwargs["method"] = kwargs.pop("mode")
        return test(*args, **kwargs)

    return wrapper


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise unless the argument `name` is one of `choices`."""
    if not (isinstance(value, str) and value in choices):
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"Invalid value for {name}: {value!r}. Use one of {listed}.")


def expand_alternative(alternative: str) -> str:
    """Return the full name of an alternative. SciPy reads its first letter only."""
    if alternative in ALTERNATIVES:
        return alternative
    for name in ALTERNATIVES:
        if isinstance(alternative, str) and alternative[:1].lower() == name[0]:
            return name
    check_choice("alternative", alternative, ALTERNATIVES)
    return alternative


def as_parameters(args: Any) -> tuple[Any, ...]:
    """Return the argument `args` as a tuple."""
    if not np.iterable(args):
        raise TypeError(f"`args` must be a tuple of parameters, such as ({args!r},).")
    return tuple(args)


def normalize_axes(axis: Any, ndim: int) -> tuple[int, ...]:
    """Return `axis` as a tuple of distinct, non-negative axes."""
    if axis is None:
        return tuple(range(ndim))
    if type(axis) is int and -ndim <= axis < ndim:
        return (axis % ndim,)
    try:
        given = axis if isinstance(axis, tuple | list | np.ndarray) else (axis,)
        axes = [operator.index(one) for one in given]
    except TypeError:
        message = "`axis` must be an integer, a tuple of integers, or `None`."
        raise AxisError(message) from None
    if not all(-ndim <= one < ndim for one in axes):
        raise AxisError(f"`axis` is out of bounds for array of dimension {ndim}")
    distinct = tuple(dict.fromkeys(one % ndim for one in axes))
    if len(distinct) < len(axes):
        raise AxisError("`axis` must contain only distinct elements")
    return distinct


def as_sample(
    name: str, sample: Any, xp: Namespace, device: Any, allow_times: bool
) -> tuple[Array, Array | None]:
    """Return a sample as an array of real numbers, and its mask if it has one."""
    if xp is not np:
        array = asarray(sample, xp, device)
        if not is_real(array):
            raise TypeError(f"`{name}` must hold real numbers, not {array.dtype}.")
        return array, None
    masked = isinstance(sample, np.ma.MaskedArray) and np.ma.is_masked(sample)
    mask = sample.mask if masked else None
    array = np.asarray(sample)
    if array.dtype == object:
        array = _from_objects(name, sample, array)
    if array.dtype.kind not in ("biufmM" if allow_times else "biuf"):
        error = ValueError if array.dtype.kind in "SUT" else TypeError
        raise error(f"`{name}` must hold real numbers, not {array.dtype}.")
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    return array, mask


def _from_objects(name: str, sample: Any, objects: Array) -> Array:
    if getattr(getattr(sample, "dtype", None), "tz", None) is not None:
        return sample.to_numpy(dtype=sample.dtype.base)  # pandas times, in UTC
    if hasattr(sample, "isna"):  # pandas has its own missing values
        objects = np.where(np.asarray(sample.isna()), np.nan, objects)
    if objects.size and all(_is_naive_time(item) for item in objects.flat):
        return np.array([getattr(x, "asm8", x) for x in objects.flat], "M8").reshape(
            objects.shape
        )
    array = np.array(objects.tolist())
    if array.dtype != object:
        return array
    if any(isinstance(item, int) and float(item) != item for item in array.flat):
        raise ValueError(f"`{name}` holds an integer that no 64-bit type can hold.")
    try:
        return np.array([float(item) for item in array.flat]).reshape(array.shape)
    except (TypeError, ValueError) as error:
        raise TypeError(f"`{name}` must hold real numbers: {error}") from None


def _is_naive_time(item: object) -> bool:
    return isinstance(item, datetime.date) and getattr(item, "tzinfo", None) is None
