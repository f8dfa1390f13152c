"""`ks_2samp` where at least one sample is a Dask collection."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._api.two_sample import ks_2samp
from .._procedures.result import KstestResult
from .._procedures.two_sample import outcome_of_gap
from .._statistics.two_sample import Gap
from .distances import BetweenSamples
from .eager import Finding, Row, is_testable, search_each
from .layout import Layout
from .lazy import map_test
from .passes import Steps
from .search import search
from .survey import survey, tally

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
    if ties == "exact":
        found = yield from tally(layout.value_dtype, 2, row.limits.distinct)
    else:
        found = yield from survey(layout.value_dtype, row.chunks, row.limits.cells)
    if not is_testable(found, layout.nan_policy):
        return Finding(found)
    if found.table is None:
        raise ValueError(
            f"With ties='exact', chunked samples may hold {row.limits.distinct:,} "
            "distinct values at most. With more, ties change the p-value little unless "
            "some value is very common, and ties='ignore' errs on the safe side."
        )
    m, n = found.sizes.tolist()
    if m * n >= 2**63:
        raise ValueError("The product of the two sample sizes must be below 2**63.")
    cells, distance = found.cells, BetweenSamples(m, n, alternative)
    peak = yield from search(cells, distance, found.keys, row.limits)
    ends = np.cumsum(cells.sizes)[:-1] if ties == "exact" else None
    location = found.as_values([peak.location], layout.value_dtype)
    gap = Gap(np.array([peak.size]), location, np.array([peak.sign]), None)
    return Finding(found, outcome_of_gap(gap, m, n, alternative, method, np, ends))
