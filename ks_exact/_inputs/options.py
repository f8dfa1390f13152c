"""The options that the tests share, with SciPy's exception types."""

from collections.abc import Callable, Collection
from functools import wraps
from typing import ParamSpec, TypeVar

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
