"""`lilliefors` on a Dask collection."""

from functools import partial
from typing import Any

import numpy as np

from .._api.lilliefors import lilliefors, log_pvalue, warn_unfit
from .._laws import fitted as law
from .._procedures.assembly import Outcome
from .._procedures.result import KstestResult
from .distances import ToLaw
from .eager import Finding, Row, is_testable, search_each
from .fitted import FittedLaw, power_sums
from .layout import Layout
from .lazy import map_test
from .passes import Steps
from .search import search
from .survey import survey


def chunked_lilliefors(
    x: Any, family: law.Family, pvalmethod: str, *conventions: Any
) -> KstestResult:
    """Test lazily or by search. `conventions` are axis, nan_policy and keepdims."""
    layout, least = Layout({"x": x}, *conventions), family.smallest_size
    if not layout.is_blockwise:
        return search_each(partial(_search, family, pvalmethod, layout), layout, least)
    normal, (n,) = family is law.NORMAL, layout.sizes
    test = partial(lilliefors, dist="norm" if normal else "exp", pvalmethod=pvalmethod)
    may_shrink = layout.is_masked or (
        layout.may_hold_nan and layout.nan_policy == "omit"
    )
    how = None
    if n >= least and not may_shrink and not (normal and pvalmethod == "approx"):
        how = log_pvalue(family, pvalmethod, np.array([0.5]), n, np)[1]
    return map_test(test, layout, how, layout.dtype, min_size=least)


def _search(
    family: law.Family, pvalmethod: str, layout: Layout, row: Row
) -> Steps[Finding]:
    normal = family is law.NORMAL
    found = yield from survey(
        layout.value_dtype, row.chunks, row.limits.cells, power_sums
    )
    if not is_testable(found, layout.nan_policy, family.smallest_size):
        return Finding(found)
    n, cells = int(found.sizes[0]), found.cells
    least, most = ends = np.array([cells.low[0], cells.high[-1]])
    if least == most or not np.isfinite(ends).all() or (least < 0 and not normal):
        warn_unfit(family, ends[:1], ends[1:], np)
        nan = np.full(1, np.nan, layout.dtype)
        return Finding(found, Outcome(nan, nan, np.zeros(1), nan, "undefined"))
    median = cells.low[np.searchsorted(cells.before[0], n // 2, side="right") - 1]
    distance = ToLaw(FittedLaw.of(normal, n, found.sums, ends, median), n, "two-sided")
    peak = yield from search(cells, distance, found.keys, row.limits)
    d = np.array([peak.size])
    with np.errstate(over="ignore"):
        location = np.array([peak.location]).astype(layout.dtype)
    logs, how = log_pvalue(family, pvalmethod, d, n, np)
    return Finding(found, Outcome(d, location, np.array([peak.sign]), logs, how))
