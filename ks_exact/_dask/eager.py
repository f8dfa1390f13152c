"""Tests of samples that span chunks. Each pass depends on the last, so they run now."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import dask.array as da
import numpy as np

from .._arrays.namespace import Array, is_dask
from .._procedures.assembly import Outcome, least_exact
from .._procedures.result import KstestResult
from .._warnings import warn_small_sample
from .layout import Layout
from .passes import Steps, run_together
from .result import DaskResult
from .search import Limits
from .survey import Survey

# A pass returns about 10 MB of counts, or 64 MB of values.
LIMITS = Limits(cells=2**18, values=2**23)
_TESTS_AT_ONCE = 16  # which share the limits


class Row(NamedTuple):
    """One test of a batch: its place, its samples' numbers of chunks, its limits."""

    place: tuple[int, ...]
    chunks: list[int]
    limits: Limits


class Finding(NamedTuple):
    """A test's first pass, and its outcome unless there was nothing to test."""

    survey: Survey
    outcome: Outcome | None = None


def is_testable(found: Survey, nan_policy: str, min_size: int = 1) -> bool:
    """Apply the NaN policy and the least size to what the first pass found."""
    if found.nans and nan_policy == "raise":
        raise ValueError("The input contains nan values")
    return (
        not (found.nans and nan_policy == "propagate") and min(found.sizes) >= min_size
    )


def search_each(
    test: Callable[[Row], Steps[Finding]], layout: Layout, min_size: int = 1
) -> KstestResult:
    """Run `test` on each row of the batch, and return the results as Dask arrays."""
    batch_shape = layout.find_batch_shape()
    indices = list(np.ndindex(batch_shape))
    findings: list[Finding] = []
    for start in range(0, len(indices), _TESTS_AT_ONCE):
        group = indices[start : start + _TESTS_AT_ONCE]
        cells, values = LIMITS.cells // len(group), LIMITS.values // len(group)
        limits = LIMITS._replace(cells=cells, values=values)
        jobs = []
        for index in group:
            samples = [row_of(x, index) for x in layout.samples]
            chunks = [x.npartitions if is_dask(x) else 1 for x in samples]
            jobs.append((test(Row(index, chunks, limits)), samples))
        findings += [
            Finding(found._replace(table=None), outcome)
            for found, outcome in run_together(jobs)
        ]
    _warn_if_small(findings, layout.nan_policy, bool(batch_shape), min_size)
    return _assemble(findings, layout, batch_shape)


def row_of(array: Array, index: tuple[int, ...]) -> Array:
    """Index the leading axes, which broadcast."""
    if not index:
        return array
    return array[tuple(i % n for i, n in zip(index, array.shape, strict=False))]


def _warn_if_small(
    findings: Sequence[Finding], nan_policy: str, is_batch: bool, min_size: int
) -> None:
    surveys = [found for found, _ in findings]
    omitted = nan_policy == "omit" and any(found.nans for found in surveys)
    complete = not any(found.nans or found.masked for found in surveys)
    too_small = any(
        min(found.sizes) < min_size and (omitted or not found.nans) for found in surveys
    )
    if too_small and (omitted or complete or not is_batch):
        warn_small_sample(is_batch, omitted, min_size)


def _assemble(
    findings: Sequence[Finding], layout: Layout, batch_shape: tuple[int, ...]
) -> KstestResult:
    tested = {i: x.outcome for i, x in enumerate(findings) if x.outcome is not None}
    outcomes = list(tested.values())
    is_full = 0 < len(tested) == len(findings)
    has_gaps = any(found.nans or found.masked for found, _ in findings)

    def field(parts: Sequence[Array], dtype: Any) -> Array:
        values = np.empty(len(findings), dtype)
        if not is_full:
            values[:] = "NaT" if values.dtype.kind in "mM" else np.nan
        with np.errstate(all="ignore"):
            values[list(tested)] = [part[0] for part in parts]
        values = np.expand_dims(values.reshape(batch_shape), kept)
        return da.from_array(values[None], chunks=-1)[0]  # so 0-D computes to a scalar

    dtype, kept = layout.dtype, layout.kept
    logs = [one.logpvalue for one in outcomes]

    def logpvalue() -> Array:
        return field([log() if callable(log) else log for log in logs], dtype)

    with np.errstate(under="ignore"):
        pvalues = [
            np.exp(one.logpvalue) if one.pvalue is None else one.pvalue  # type: ignore[arg-type]
            for one in outcomes
        ]
    located = np.result_type(*[one.location for one in outcomes] or [dtype])
    whole_signs = is_full and not (batch_shape and has_gaps)
    methods = [one.method for one in outcomes if one.method != "undefined"]
    return DaskResult(
        field([one.statistic for one in outcomes], dtype),
        field(pvalues, dtype),
        field(
            [one.location for one in outcomes],
            located if is_full or located.kind in "mM" else dtype,
        ),
        field([one.sign for one in outcomes], np.int8 if whole_signs else dtype),
        logpvalue if any(map(callable, logs)) else logpvalue(),
        least_exact(methods),
    )
