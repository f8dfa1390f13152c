"""`lilliefors` on a Dask collection."""

import math
from functools import partial

import numpy as np

from .._arrays.namespace import Array, Floats
from .._inputs.samples.chunked import ChunkedSamples
from .._procedures.bootstrap import Bootstrap, bootstrap_test
from .._procedures.lilliefors import (
    lilliefors_test,
    outcome_of,
    unfit_outcome,
    with_params,
)
from .._procedures.result import KstestResult
from .._statistics.fitted.families import Family, Fit
from .._statistics.one_sample import Distance
from .assumptions import tie_doubts
from .distances import ToLaw
from .eager import Finding, Row, census_of, search_each
from .fitted import fit_chunks, power_sums, uses_power_sums
from .lazy import map_test
from .passes import Steps
from .search import search
from .survey import survey


def chunked_lilliefors(
    samples: ChunkedSamples, family: Family, pvalmethod: str
) -> KstestResult:
    """Test lazily if each sample can go to one task, and otherwise by search."""
    law, count = family.law, family.parameter_count
    least, (n,) = law.smallest_size, samples.sizes
    if not samples.is_blockwise:
        steps = partial(_search, family, pvalmethod, samples)
        return with_params(search_each(steps, samples, least), count)
    test = partial(lilliefors_test, family=family, pvalmethod=pvalmethod)
    may_shrink = samples.is_masked or (
        samples.may_hold_nan and samples.nan_policy == "omit"
    )
    may_approximate = law.approximation and pvalmethod == "approx"
    how = law.method(n) if n >= least and not (may_shrink or may_approximate) else None
    return map_test(test, samples, how, samples.dtype, min_size=least, fitted=count)


def chunked_bootstrap(samples: ChunkedSamples, bootstrap: Bootstrap) -> KstestResult:
    """Test lazily, with each sample in one task, however long it is."""
    if not isinstance(bootstrap.rng, int):  # tasks cannot share a stream
        seed = np.random.default_rng(bootstrap.rng).integers(2**63)
        bootstrap = bootstrap._replace(rng=int(seed))
    return map_test(
        partial(bootstrap_test, bootstrap=bootstrap),
        samples,
        bootstrap.method,
        samples.dtype,
        min_size=bootstrap.smallest_size,
        fitted=len(bootstrap.family.parameters),
    )


def _search(
    family: Family, pvalmethod: str, samples: ChunkedSamples, row: Row
) -> Steps[Finding]:
    sums = power_sums if uses_power_sums(family) else None
    found = yield from survey(samples.value_dtype, row.chunks, row.limits.cells, sums)
    census = census_of(found)
    if not census.is_testable(samples.nan_policy, family.law.smallest_size):
        return Finding(census)
    n, cells = int(found.sizes[0]), found.cells
    ends, fit = (cells.low[:1], cells.high[-1:]), None
    if family.can_fit(*ends, np):
        fit = yield from fit_chunks(family, found)
    if fit is None or np.isnan(fit.estimates.scale):
        return Finding(census, unfit_outcome(family, *ends))
    distance = ToLaw(partial(_cdf, fit), n, "two-sided")
    peak = yield from search(cells, distance, found.keys, row.limits)
    d, location, sign = (np.array([x]) for x in (peak.size, peak.location, peak.sign))
    at_peak = Distance(d, location, sign)
    outcome = outcome_of(at_peak, fit, n, pvalmethod, samples.dtype, np)
    doubts = tie_doubts(cells, peak, math.prod(samples.batch_shape), is_fitted=True)
    return Finding(census, outcome._replace(doubts=doubts))


def _cdf(fit: Fit, values: Array) -> Floats:
    return fit.cdf(values, np)[0]
