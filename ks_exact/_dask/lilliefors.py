"""`lilliefors` on a Dask collection."""

from functools import partial

import numpy as np

from .._inputs.samples.chunked import ChunkedSamples
from .._laws import fitted as law
from .._procedures.batch import Outcome
from .._procedures.lilliefors import lilliefors_test, log_pvalue, warn_unfit
from .._procedures.result import KstestResult
from .distances import ToLaw
from .eager import Finding, Row, census_of, search_each
from .fitted import FittedLaw, power_sums
from .lazy import map_test
from .passes import Steps
from .search import search
from .survey import survey


def chunked_lilliefors(
    samples: ChunkedSamples, family: law.Family, pvalmethod: str
) -> KstestResult:
    """Test lazily if each sample can go to one task, and otherwise by search."""
    least = family.smallest_size
    if not samples.is_blockwise:
        return search_each(
            partial(_search, family, pvalmethod, samples), samples, least
        )
    normal, (n,) = family == law.NORMAL, samples.sizes
    test = partial(lilliefors_test, family=family, pvalmethod=pvalmethod)
    may_shrink = samples.is_masked or (
        samples.may_hold_nan and samples.nan_policy == "omit"
    )
    how = None
    if n >= least and not may_shrink and not (normal and pvalmethod == "approx"):
        how = log_pvalue(family, pvalmethod, np.array([0.5]), n, np)[1]
    return map_test(test, samples, how, samples.dtype, min_size=least)


def _search(
    family: law.Family, pvalmethod: str, samples: ChunkedSamples, row: Row
) -> Steps[Finding]:
    normal = family == law.NORMAL
    found = yield from survey(
        samples.value_dtype, row.chunks, row.limits.cells, power_sums
    )
    if not (census := census_of(found)).is_testable(
        samples.nan_policy, family.smallest_size
    ):
        return Finding(census)
    n, cells = int(found.sizes[0]), found.cells
    least, most = ends = np.array([cells.low[0], cells.high[-1]])
    if least == most or not np.isfinite(ends).all() or (least < 0 and not normal):
        warn_unfit(family, ends[:1], ends[1:], np)
        nan = np.full(1, np.nan, samples.dtype)
        return Finding(census, Outcome(nan, nan, np.zeros(1), nan, "undefined"))
    median = cells.low[np.searchsorted(cells.before[0], n // 2, side="right") - 1]
    distance = ToLaw(FittedLaw.of(normal, n, found.sums, ends, median), n, "two-sided")
    peak = yield from search(cells, distance, found.keys, row.limits)
    d = np.array([peak.size])
    with np.errstate(over="ignore"):
        location = np.array([peak.location]).astype(samples.dtype)
    logs, how = log_pvalue(family, pvalmethod, d, n, np)
    return Finding(census, Outcome(d, location, np.array([peak.sign]), logs, how))
