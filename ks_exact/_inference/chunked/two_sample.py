"""`ks_2samp` where at least one sample is a Dask collection."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._statistics.chunked.distances import BetweenSamples
from ..._statistics.chunked.keys import Keys
from ..._statistics.chunked.passes import Steps
from ..._statistics.chunked.search import search
from ..._statistics.chunked.survey import Survey, survey, tally
from ..._statistics.two_sample import Gap
from ..result import KstestResult
from ..two_sample import ks_2samp
from ..two_sample_pvalue import outcome_of_gap
from .eager import Finding, Row, is_testable, search_each
from .layout import Layout
from .lazy import map_test

MOST_DISTINCT_VALUES = 2**21  # with ties='exact'
_ALWAYS_IN_BUDGET = 10**9  # of m n


def chunked_2samp(
    data1: Any, data2: Any, alternative: str, method: str, ties: str, *conventions: Any
) -> KstestResult:
    """Test lazily or by search. `conventions` are axis, nan_policy and keepdims."""
    layout = Layout({"data1": data1, "data2": data2}, *conventions, allow_times=True)  # type: ignore[misc]
    # Lazily, the location would be floating, in case a sample turned out to be empty.
    may_round = layout.value_dtype.kind in "iu" and math.isnan(sum(layout.sizes))
    if not layout.is_blockwise or (may_round and not layout.batch_shape):
        return search_each(partial(_search, alternative, method, ties, layout), layout)
    test = partial(ks_2samp, alternative=alternative, method=method, ties=ties)
    is_known = method != "auto" or math.prod(layout.sizes) <= _ALWAYS_IN_BUDGET
    how = test([0], [1]).method if is_known else None
    return map_test(test, layout, how, layout.value_dtype)


def _search(
    alternative: str, method: str, ties: str, layout: Layout, row: Row
) -> Steps[Finding]:
    def count(keys: Keys) -> Steps[Survey]:
        if ties == "exact":
            return tally(keys, 2, MOST_DISTINCT_VALUES)
        return survey(keys, row.chunks, row.limits.cells)

    keys = Keys(layout.value_dtype)
    found = yield from count(keys)
    if (wider := _wider_keys(found, keys)) is not None:
        found = yield from count(keys := wider)
    if not is_testable(found, layout.nan_policy):
        return Finding(found)
    if found.table is None:
        raise ValueError(
            f"With ties='exact', chunked samples may hold {MOST_DISTINCT_VALUES:,} "
            "distinct values at most. With more, ties change the p-value little unless "
            "some value is very common, and ties='ignore' errs on the safe side."
        )
    m, n = found.sizes.tolist()
    if m * n >= 2**63:
        raise ValueError("The product of the two sample sizes must be below 2**63.")
    cells = found.cells
    peak = yield from search(cells, BetweenSamples(m, n, alternative), keys, row.limits)
    ends = np.cumsum(cells.sizes)[:-1] if ties == "exact" else None
    location = np.array([peak.location]).astype(layout.value_dtype)
    gap = Gap(np.array([peak.size]), location, np.array([peak.sign]), None)
    return Finding(found, outcome_of_gap(gap, m, n, alternative, method, np, ends))


def _wider_keys(found: Survey, keys: Keys) -> Keys | None:
    """Return other keys if the samples' common dtype cannot hold their values."""
    for ends in found.extremes.values():
        if ends.dtype.kind in "mM":
            fits = (ends.astype(keys.dtype).astype(ends.dtype) == ends).all()
        elif ends.dtype.kind in "iu" and keys.dtype == np.float64:
            fits = max(map(abs, ends.tolist())) <= 2**53
            if not fits and np.finfo(np.longdouble).nmant >= 63:
                return Keys(np.dtype(np.longdouble))
        else:
            fits = True
        if not fits:
            raise ValueError(
                f"`data1` and `data2` would be compared as {keys.dtype}, which cannot "
                f"hold the {ends.dtype} values {ends[0]} to {ends[1]} exactly. Convert "
                "the samples to one dtype."
            )
    return None
