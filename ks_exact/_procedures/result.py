"""The result of every test."""

from collections.abc import Callable
from typing import Any, Self

from .._arrays.namespace import Array


class KstestResult(tuple[Array, Array]):
    """The result of a test. It unpacks as ``(statistic, pvalue)``.

    Attributes
    ----------
    statistic : float or array
        The test statistic: D, D+ or D-.
    pvalue : float or array
        The probability, under the null hypothesis, of a statistic at least as large.
    statistic_location : scalar or array
        The observation at which the statistic is attained.
    statistic_sign : int or array
        +1 if the (first) sample's distribution function is the higher one there,
        and -1 otherwise.
    logpvalue : float or array
        The natural log of `pvalue`. It stays finite where `pvalue` underflows.
    method : str
        How the p-value was obtained. It starts with ``"exact"`` if and only if the
        p-value is exact. For a batch it is the least exact way used, and it is
        ``"undefined"`` if there was nothing to test.
    """

    __module__ = "ks_exact"
    _fields = ("statistic", "pvalue")
    _extra_fields = ("statistic_location", "statistic_sign", "logpvalue", "method")

    statistic_location: Array
    statistic_sign: Array
    method: str

    def __new__(
        cls,
        statistic: Array,
        pvalue: Array,
        statistic_location: Array,
        statistic_sign: Array,
        logpvalue: Array | Callable[[], Array],
        method: str,
    ) -> Self:
        self = super().__new__(cls, (statistic, pvalue))
        self.__dict__.update(
            statistic_location=statistic_location,
            statistic_sign=statistic_sign,
            _logpvalue=logpvalue,
            method=method,
        )
        return self

    @property
    def statistic(self) -> Array:
        return self[0]

    @property
    def pvalue(self) -> Array:
        return self[1]

    @property
    def logpvalue(self) -> Array:
        value = self.__dict__["_logpvalue"]
        if callable(value):
            value = self.__dict__["_logpvalue"] = value()
        return value

    def _asdict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields + self._extra_fields}

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._fields + self._extra_fields:
            raise AttributeError(f"can't set attribute {name!r} of a test result")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._asdict().values())

    def __repr__(self) -> str:
        # `logpvalue` is left out because reading it may start a computation.
        names = [*self._fields, *self._extra_fields]
        names.remove("logpvalue")
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in names)
        return f"{type(self).__name__}({fields})"
