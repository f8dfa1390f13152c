"""From what a test found in groups of rows to one result, in the user's shape."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays.namespace import Array, Namespace, asarray, constant, double_precision
from .result import KstestResult


class Outcome(NamedTuple):
    """What a test found in a batch of rows: 1-D arrays with one entry a row.

    `logpvalue` may be a function that computes it later. `pvalue` is then needed;
    otherwise it defaults to ``exp(logpvalue)``. `location` keeps its dtype.
    """

    statistic: Array
    location: Array
    sign: Array
    logpvalue: Array | Callable[[], Array]
    method: str
    pvalue: Array = None


class Assembly(NamedTuple):
    """How to put the groups' values in row order, with NaN for the untested rows.

    A deferred `logpvalue` keeps this alive, so it must not hold the samples.
    """

    xp: Namespace
    device: Any
    dtype: Any
    shape: tuple[int, ...]
    order: Array | None = None  # each row's place among the tested rows, or -1
    is_batch: bool = False

    @np.errstate(all="ignore")  # a p-value may underflow
    def result(self, found: Sequence[Outcome]) -> KstestResult:
        xp, dtype = self.xp, self.dtype
        if self.order is None and not callable(found[0].logpvalue):
            statistic, location, sign, logs, method, pvalue = found[0]
            return KstestResult(
                self._shaped(statistic, dtype),
                self._shaped(xp.exp(logs) if pvalue is None else pvalue, dtype),
                self._shaped(location, None),
                self._shaped(sign, xp.int8),
                self._shaped(logs, dtype),
                method,
            )
        logpvalue = partial(self._logpvalue, [one.logpvalue for one in found])
        pvalues = [xp.exp(x.logpvalue) if x.pvalue is None else x.pvalue for x in found]
        # In SciPy, a batch with gaps has floating signs.
        whole_signs = self.order is None or (bool(found) and not self.is_batch)
        return KstestResult(
            self._joined([one.statistic for one in found], dtype),
            self._joined(pvalues, dtype),
            self._joined([one.location for one in found], None),
            self._joined([x.sign for x in found], xp.int8 if whole_signs else dtype),
            logpvalue if any(callable(x.logpvalue) for x in found) else logpvalue(),
            least_exact([one.method for one in found]),
        )

    @np.errstate(all="ignore")
    def _logpvalue(self, logs: Sequence[Any]) -> Array:
        with double_precision(self.xp, self.device):
            return self._joined([x() if callable(x) else x for x in logs], self.dtype)

    def _shaped(self, values: Array, dtype: Any) -> Array:
        if self.xp is np:
            values = np.asarray(values, dtype)
            return values.reshape(self.shape) if self.shape else values[0]
        return self.xp.reshape(asarray(values, self.xp, self.device, dtype), self.shape)

    def _joined(self, parts: Sequence[Array], dtype: Any) -> Array:
        """Return an array of `dtype`, or else of the parts' own if it can hold them."""
        xp, order = self.xp, self.order
        if order is None:
            return self._shaped(parts[0], dtype)
        if not parts or (order < 0).any():
            is_time = bool(parts) and xp is np and parts[0].dtype.kind in "mM"
            wide = parts[0].dtype if is_time else self.dtype
            missing = "NaT" if is_time else xp.nan
            parts = [xp.astype(part, wide) for part in parts]
            parts.append(xp.full((1,), missing, dtype=wide, device=self.device))
        joined = xp.concat(list(parts))
        places = constant(order % joined.shape[0], joined, xp, xp.int64)
        return self._shaped(xp.take(joined, places), dtype)


def least_exact(methods: Sequence[str]) -> str:
    """Return the description that stands for a whole batch."""
    return max(methods, key=lambda m: not m.startswith("exact"), default="undefined")
