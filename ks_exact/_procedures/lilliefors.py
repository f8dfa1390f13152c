"""Lilliefors's test: the distance to a fitted law, and its p-value."""

from functools import partial
from typing import Any

import numpy as np

from .._arrays.namespace import Array, Namespace, is_traced
from .._inputs.samples.missing import Group
from .._inputs.samples.reader import Samples
from .._statistics.fitted.coordinates import as_float, difference
from .._statistics.fitted.families import Family, Fit
from .._statistics.fitted.statistic import lilliefors_statistic, statistic_in_scalars
from .._statistics.one_sample import Distance
from .._warnings import warn
from .assumptions.ties import tie_doubts
from .batch import Outcome, run_batch, undefined
from .result import KstestResult

INFINITE, CONSTANT = "holds an infinite value", "is constant"
UNCONVERGED = "has a fit that does not converge"


def lilliefors_test(samples: Samples, family: Family, pvalmethod: str) -> KstestResult:
    """Test each row against the member of `family` that is fitted to it."""
    test = partial(_test, samples, family, pvalmethod)
    result = run_batch(test, samples, family.law.smallest_size)
    return with_params(result, family.parameter_count)


def with_params(result: KstestResult, count: int) -> KstestResult:
    """Give NaN parameters to a result in which no sample could be tested."""
    if not result.params:
        result.params = tuple(result.statistic * 1 for _ in range(count))
    return result


def _test(samples: Samples, family: Family, pvalmethod: str, group: Group) -> Outcome:
    xp, (rows,) = samples.xp, group.rows
    quick = statistic_in_scalars(rows, family) if samples.is_plain else None
    found, fit = quick or lilliefors_statistic(rows, family, xp, samples.workers)
    outcome = outcome_of(found, fit, rows.shape[1], pvalmethod, samples.dtype, xp)
    if doubts := tie_doubts(found.ties, rows, samples.batch_shape, is_fitted=True):
        outcome = outcome._replace(doubts=doubts)
    if not quick and (is_traced(rows) or xp.count_nonzero(found.sign) < rows.shape[0]):
        return _with_unfit(outcome, rows, family, xp)
    return outcome


def _with_unfit(
    outcome: Outcome, rows: Array, family: Family, xp: Namespace
) -> Outcome:
    is_unfit = outcome.sign == 0
    outcome = outcome._replace(location=xp.where(is_unfit, xp.nan, outcome.location))
    if is_traced(is_unfit):
        return outcome
    # Other libraries have integer types that they cannot index or compare.
    unfit = (rows if xp is np else xp.astype(rows, xp.float64))[is_unfit]
    _explain_unfit(family, xp.min(unfit, axis=1), xp.max(unfit, axis=1), xp)
    is_all = unfit.shape[0] == rows.shape[0]
    return outcome._replace(method="undefined") if is_all else outcome


def outcome_of(
    found: Distance, fit: Fit, n: int, pvalmethod: str, dtype: Any, xp: Namespace
) -> Outcome:
    """Add the p-values and the parameters to the statistics of samples of size `n`."""
    law, d, location = fit.family.law, found.statistic, found.location
    shapes, params = list(fit.estimates.shapes), fit.params(xp)
    if not isinstance(d, float):
        shapes, params = ([x[:, 0] for x in columns] for columns in (shapes, params))
        with np.errstate(over="ignore"):  # the location must be able to hold NaN
            location = xp.astype(location, dtype, copy=False)
    logs, method = law.log_pvalue(d, n, xp, *shapes), law.method(n)
    if pvalmethod == "approx" and law.approximation:
        approximate, applies = law.approximation(d, n)
        if is_traced(applies) or xp.any(applies):
            logs, method = xp.where(applies, approximate, logs), "dallal-wilkinson"
    return Outcome(d, location, found.sign, logs, method, params=params)


def unfit_outcome(family: Family, least: Array, most: Array) -> Outcome:
    """Warn of one NumPy sample with these extremes, and return its NaN results."""
    _explain_unfit(family, least, most, np)
    return undefined(family.parameter_count)


def _explain_unfit(family: Family, least: Array, most: Array, xp: Namespace) -> None:
    """Say why samples with these extremes have no statistic."""
    end, is_open = family.lower_end, family.least_allowed > family.lower_end
    if end == 0:
        value = "a zero or negative value" if is_open else "a negative value"
    else:
        value = f"a value {'at or ' * is_open}below {end:g}"
    outside = f"holds {value}, which is outside the support of {family.name}"
    with np.errstate(all="ignore"):
        causes = {
            INFINITE: xp.isinf(as_float(least, xp)) | xp.isinf(as_float(most, xp)),
            outside: ~family.supports(least, xp),
            CONSTANT: difference(most, least, xp) == 0,
            UNCONVERGED: xp.ones_like(least, dtype=xp.bool),
        }
    unexplained = causes[UNCONVERGED]
    for cause, found in causes.items():
        if xp.any(found & unexplained):
            warn_unfit(cause)
        unexplained = unexplained & ~found


def warn_unfit(cause: str) -> None:
    """Warn that a sample has no result."""
    warn(f"A sample in `x` {cause}, so its statistic and p-value are NaN.")
