"""Run a test on each group of rows, and make one result in the user's shape."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
from array_api_compat import array_namespace, is_jax_namespace

from .._arrays.namespace import (
    Array,
    Namespace,
    asarray,
    constant,
    double_precision,
    floating_dtype,
    is_traced,
    isdtype,
)
from .._arrays.round_trip import all_from_host, from_host
from .._arrays.tracing import trace_in_64_bits
from .._inputs.samples.missing import Group, testable_groups
from .._inputs.samples.reader import Samples
from .._statistics.rows import along_rows
from .._warnings import AssumptionWarning, warn
from .assumptions import Doubt
from .result import KstestResult, from_attributes, least_exact, register_with_jax

_SIGNS = np.int8(0), np.int8(1), np.int8(-1)


class Outcome(NamedTuple):
    """What a test found in a group of rows: 1-D arrays with one entry a row.

    `logpvalue` may be a function that computes it later. `pvalue` is then needed;
    otherwise it defaults to ``exp(logpvalue)``. `location` keeps its dtype. `params`
    has an array for each parameter of a fitted law. `doubts` become warnings.
    """

    statistic: Array
    location: Array
    sign: Array
    logpvalue: Array | Callable[[], Array]
    method: str
    pvalue: Array = None
    params: Sequence[Array] = ()
    doubts: Sequence[Doubt] = ()

    def pvalues(self, xp: Namespace) -> Array:
        return xp.exp(self.logpvalue) if self.pvalue is None else self.pvalue


def undefined(parameters: int = 0) -> Outcome:
    """Return the outcome of one test that has none."""
    nan = np.full(1, np.nan)
    return Outcome(
        nan, nan, np.zeros(1, np.int8), nan, "undefined", params=[nan] * parameters
    )


def run_batch(
    test: Callable[[Group], Outcome],
    samples: Samples,
    min_size: int = 1,
    takes_nan: bool = False,
) -> KstestResult:
    """Call `test` on each group of rows that have at least `min_size` values.

    float64 works in `test`, and NumPy's floating-point warnings are the user's. If it
    `takes_nan` without harm, a device is not asked which rows have one. Under tracing
    it must.
    """
    if samples.is_plain:
        rows = [values.array for values in samples.rows]
        if min_size == 1 or rows[0].shape[1] >= min_size:
            return assemble_plain(samples, test(Group(rows)))
    if samples.xp is not np and _goes_blind(samples, min_size, takes_nan):
        arrays = (values.array for values in samples.rows)
        if is_jax_namespace(samples.xp) and is_traced(*arrays):
            register_with_jax()
            return trace_in_64_bits(partial(_run_blind, test, samples))
        return _run_blind(test, samples)
    found, members = [], []
    with double_precision(samples.xp, samples.device):
        for group in testable_groups(samples, min_size):
            found.append(test(group))
            members.append(group.members)
        return assemble(samples, found, members)


def _goes_blind(samples: Samples, min_size: int, takes_nan: bool) -> bool:
    arrays, xp = [values.array for values in samples.rows], samples.xp
    if any(x.shape[0] == 0 or x.shape[1] < min_size for x in arrays):
        return False
    if samples.nan_policy == "propagate" or not any(
        isdtype(x.dtype, "real floating", xp) for x in arrays
    ):
        return takes_nan or is_traced(*arrays)
    if is_traced(*arrays):
        raise TypeError(
            f"`nan_policy={samples.nan_policy!r}` needs the values of a sample, so it "
            "cannot be traced. Under `jax.jit` or `vmap`, use 'propagate'."
        )
    return False


def _run_blind(test: Callable[[Group], Outcome], samples: Samples) -> KstestResult:
    """Test every row, and then blank the results of those that hold a NaN."""
    arrays, xp = [values.array for values in samples.rows], samples.xp
    with double_precision(xp, samples.device):
        found = test(Group(arrays))
        floats = [x for x in arrays if isdtype(x.dtype, "real floating", xp)]
        if not floats:
            return assemble(samples, [found], [None])
        has_nan = reduce(or_, (along_rows(xp.any, xp.isnan(x)) for x in floats))

        def blanked(values: Array) -> Array:
            return None if values is None else xp.where(has_nan, xp.nan, values)

        blank = Outcome(
            blanked(found.statistic),
            blanked(found.location),
            found.sign,
            blanked(found.logpvalue),
            found.method,
            blanked(found.pvalue),
            [blanked(column) for column in found.params],
        )
        result = assemble(samples, [blank], [None])
        whole = result.statistic_sign
        gaps = xp.reshape(has_nan, samples.shape)
        floating = xp.where(gaps, xp.nan, xp.astype(whole, samples.dtype))
    # As in SciPy, signs are floats only if there are gaps. Ask when they are read.
    vars(result)["statistic_sign"] = (
        floating if is_traced(gaps) else lambda: floating if xp.any(gaps) else whole
    )
    return result


def assemble_plain(samples: Samples, found: Outcome) -> KstestResult:
    """Do as `assemble` does, but with no arrays if the outcome has none."""
    d, location, sign, _, method, pvalue, params, doubts = found
    log: Any = found.logpvalue
    if not isinstance(d, float):
        return assemble(samples, [found], [None])
    if doubts:
        _warn_of([found], set())
    if pvalue is None:  # NumPy's exp, as in a batch, unless it would warn of underflow
        pvalue = np.exp(log) if log > -700 else math.exp(log)
    if samples.dtype.itemsize == 8:
        real = np.float64
        d, pvalue, location, log = real(d), real(pvalue), real(location), real(log)
    else:
        with np.errstate(all="ignore"):
            d, pvalue, location, log, *params = np.array(
                [d, pvalue, location, log, *params], samples.dtype
            )
    result = KstestResult(d, pvalue, location, _SIGNS[sign], log, method)
    if params:
        result.params = tuple(params)
    return _in_library_of(samples.originals, result) if samples.originals else result


def _warn_of(found: Sequence[Outcome], warned: set[str]) -> None:
    for one in found:
        for cause, advice in one.doubts:
            if cause not in warned:
                warn(f"{cause} {advice}", AssumptionWarning)
                warned.add(cause)


@np.errstate(under="ignore")
def joined(found: Sequence[Outcome]) -> Outcome:
    """Put NumPy outcomes end to end."""
    statistics, locations, signs, logs, methods, _, params, doubts = zip(
        *found, strict=True
    )

    def logpvalue() -> Array:
        return np.concatenate([log() if callable(log) else log for log in logs])

    return Outcome(
        np.concatenate(statistics),
        np.concatenate(locations),
        np.concatenate(signs),
        logpvalue if any(map(callable, logs)) else logpvalue(),
        least_exact(methods),
        np.concatenate([one.pvalues(np) for one in found]),
        [np.concatenate(column) for column in zip(*params, strict=True)],
        [doubt for some in doubts for doubt in some],
    )


def assemble(
    samples: Samples, found: Sequence[Outcome], members: Sequence[Array]
) -> KstestResult:
    """Join the outcomes of groups, which have these `members`. Other rows get NaN."""
    _warn_of(found, set() if samples.warned is None else samples.warned)
    order = None
    if not (members and members[0] is None):
        order = np.full(math.prod(samples.shape), -1)
        tested = np.concatenate([np.empty(0, int), *members])
        order[tested] = np.arange(len(tested))
    frame = _Frame(samples.xp, samples.device, samples.dtype, samples.shape, order)
    # In SciPy, a batch with gaps has floating signs.
    whole_signs = order is None or (bool(found) and not samples.batch_shape)
    result = frame.result(found, whole_signs, samples.labels)
    return _in_library_of(samples.originals, result) if samples.originals else result


def _in_library_of(originals: Sequence[Array], result: KstestResult) -> KstestResult:
    """Convert a result for which NumPy stood in for the user's library."""
    like, xp = originals[0], array_namespace(originals[0])
    dtype, log = floating_dtype(xp, *originals), vars(result)["_logpvalue"]
    arrays = [*result, result.statistic_location, result.statistic_sign, *result.params]
    dtypes = [dtype if array.dtype.kind == "f" else None for array in arrays]
    for_log = log_dtype(dtype, xp)
    if callable(log):
        fields = [
            *all_from_host(arrays, like, dtypes),
            partial(_later, log, like, for_log),
        ]
    else:
        fields = [*all_from_host([*arrays, log], like, [*dtypes, for_log])]
    return from_attributes([*fields[:4], fields[-1], result.method, *fields[4:-1]])


def _later(values: Callable[[], Array], like: Array, dtype: Any) -> Array:
    return from_host(values(), like, dtype)


def log_dtype(dtype: Any, xp: Namespace) -> Any:
    """Return the dtype of `logpvalue`, which would overflow float16 at -65,504."""
    return xp.float32 if dtype == getattr(xp, "float16", None) else dtype


class _Frame(NamedTuple):
    """Where the groups' values go.

    A deferred `logpvalue` keeps this alive, so it does not hold the rows.
    """

    xp: Namespace
    device: Any
    dtype: Any
    shape: tuple[int, ...]
    order: Array | None  # each row's place among the tested rows, or -1

    @np.errstate(all="ignore")  # a p-value may underflow
    def result(
        self, found: Sequence[Outcome], whole_signs: bool, labels: Array
    ) -> KstestResult:
        xp, dtype = self.xp, self.dtype
        statistics, locations, signs, logs, methods, _, params, _ = (
            zip(*found, strict=True) if found else [()] * len(Outcome._fields)
        )
        pvalues = [one.pvalues(xp) for one in found]
        if labels is not None:
            locations = tuple(labels[ranks.astype(np.intp)] for ranks in locations)
        is_deferred = any(map(callable, logs))
        result = KstestResult(
            self._joined(statistics, dtype),
            self._joined(pvalues, dtype),
            self._joined(locations, None),
            self._joined(signs, xp.int8 if whole_signs else dtype),
            partial(self._logpvalue, logs) if is_deferred else self._logpvalue(logs),
            least_exact(methods),
        )
        if any(params):
            columns = zip(*params, strict=True)
            result.params = tuple(self._joined(column, dtype) for column in columns)
        return result

    @np.errstate(all="ignore")
    def _logpvalue(self, logs: Sequence[Any]) -> Array:
        dtype = log_dtype(self.dtype, self.xp)
        with double_precision(self.xp, self.device):
            return self._joined([x() if callable(x) else x for x in logs], dtype)

    def _joined(self, parts: Sequence[Array], dtype: Any) -> Array:
        """Return an array of `dtype`, or else of the parts' own if it can hold them."""
        values = parts[0] if self.order is None else self._in_order(parts, self.order)
        if self.xp is np:
            values = np.asarray(values, dtype)
            return values.reshape(self.shape) if self.shape else values[0]
        return self.xp.reshape(asarray(values, self.xp, self.device, dtype), self.shape)

    def _in_order(self, parts: Sequence[Array], order: Array) -> Array:
        xp = self.xp
        if not parts or (order < 0).any():
            kind = parts[0].dtype.kind if parts and xp is np else "f"
            wide = parts[0].dtype if kind in "mMO" else self.dtype
            missing = "NaT" if kind in "mM" else xp.nan
            parts = [xp.astype(part, wide) for part in parts]
            parts.append(xp.full((1,), missing, dtype=wide, device=self.device))
        joined = xp.concat(list(parts))
        return xp.take(joined, constant(order % joined.shape[0], joined, xp, xp.int64))
