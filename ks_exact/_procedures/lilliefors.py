"""Lilliefors's test: the distance to a fitted law, and its p-value."""

import math
from functools import partial

import numpy as np

from .._arrays.namespace import Array, Namespace
from .._inputs.samples.missing import Group
from .._inputs.samples.reader import Samples
from .._laws import fitted as law
from .._laws.fitted import dallal_wilkinson
from .._statistics.lilliefors import lilliefors_statistic
from .._warnings import warn
from .batch import Outcome, run_batch
from .result import KstestResult


def lilliefors_test(
    samples: Samples, family: law.Family, pvalmethod: str
) -> KstestResult:
    """Test each row against the member of `family` that is fitted to it."""
    test = partial(_test, samples, family, pvalmethod)
    return run_batch(test, samples, family.smallest_size)


def _test(
    samples: Samples, family: law.Family, pvalmethod: str, group: Group
) -> Outcome:
    xp, dtype, (rows,) = samples.xp, samples.dtype, group.rows
    d, location, sign = lilliefors_statistic(rows, family == law.NORMAL, xp)
    logs, method = log_pvalue(family, pvalmethod, d, rows.shape[1], xp)
    if location.dtype != dtype:  # it must be able to hold NaN
        with np.errstate(over="ignore"):
            location = xp.astype(location, dtype)
    if xp.count_nonzero(sign) < sign.shape[0]:
        # Other libraries have integer types that they cannot index or compare.
        unfit = (rows if xp is np else xp.astype(rows, xp.float64))[sign == 0]
        warn_unfit(family, xp.min(unfit, axis=1), xp.max(unfit, axis=1), xp)
        location = xp.where(sign == 0, xp.nan, location)
        if unfit.shape[0] == rows.shape[0]:
            method = "undefined"
    return Outcome(d, location, sign, logs, method)


def log_pvalue(
    family: law.Family, pvalmethod: str, d: Array, n: int, xp: Namespace
) -> tuple[Array, str]:
    """Return the log p-values of 1-D float64 statistics, and how they were found."""
    logs = law.log_pvalue(family, d, n, xp)
    if pvalmethod == "approx" and family == law.NORMAL:
        approximate = dallal_wilkinson.log_pvalue(d, n)
        applies = approximate <= math.log(dallal_wilkinson.LARGEST_PVALUE)
        if xp.any(applies):
            return xp.where(applies, approximate, logs), "dallal-wilkinson"
    return logs, "exact" if n == family.smallest_size else "simulation"


def warn_unfit(family: law.Family, least: Array, most: Array, xp: Namespace) -> None:
    """Say why samples with these extremes have no statistic."""
    infinite = xp.isinf(least) | xp.isinf(most)
    negative = (least < 0) & (family == law.EXPONENTIAL)
    causes = {
        "holds an infinite value": infinite,
        "holds a negative value, which no exponential sample can": negative,
        "is constant": (least == most) & ~infinite & ~negative,
    }
    for cause, found in causes.items():
        if xp.any(found):
            warn(f"A sample in `x` {cause}, so its statistic and p-value are NaN.")
