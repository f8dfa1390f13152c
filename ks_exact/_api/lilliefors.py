"""Lilliefors's test of normality or exponentiality, with estimated parameters."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._arrays.namespace import Array, Namespace, is_chunked
from .._inputs.options import check_choice
from .._laws import fitted as law
from .._laws.fitted import dallal_wilkinson
from .._procedures.assembly import Outcome
from .._procedures.result import KstestResult
from .._procedures.slices import Slices
from .._statistics.lilliefors import lilliefors_statistic
from .._warnings import warn


def lilliefors(
    x: Any,
    dist: str = "norm",
    pvalmethod: str = "table",
    *,
    axis: Any = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
) -> KstestResult:
    """Test whether a sample is normal, or exponential, with unknown parameters.

    This is the Kolmogorov-Smirnov test against the distribution fitted to the
    sample, with a p-value that allows for the fitting.

    Parameters
    ----------
    x : array_like
        The observations, as an array of any array-API library.
    dist : {'norm', 'exp'}, optional
        The normal family, with the mean and standard deviation (``ddof=1``)
        estimated, or the exponential family, with the mean estimated.
    pvalmethod : {'table', 'approx'}, optional
        'table' uses `lilliefors_norm` or `lilliefors_exp`. As in statsmodels,
        'approx' uses Dallal and Wilkinson's formula where that gives at most 0.1
        and `dist` is 'norm', and 'table' otherwise.
    axis : int, tuple of ints or None, optional
        The axis along which each sample lies. None tests all of `x` as one sample.
    nan_policy : {'propagate', 'omit', 'raise'}, optional
        Whether a NaN makes its sample's results NaN, is left out, or is an error.
    keepdims : bool, optional
        Whether the tested axes stay in the results, with length one.

    Returns
    -------
    KstestResult
        It unpacks as ``(statistic, pvalue)``. Its `method` is ``'exact'`` at the
        smallest size, ``'dallal-wilkinson'`` if that formula was used, and
        ``'simulation'`` otherwise.

    Warns
    -----
    RuntimeWarning
        If a sample is too short (under 3 for 'norm', under 2 for 'exp'), is constant,
        holds an infinity, or holds a negative value under 'exp'. Its statistic and
        p-value are NaN. The other samples of a batch are unaffected.

    See Also
    --------
    lilliefors_norm, lilliefors_exp : The null distributions, and their accuracy.
    kstest : The test against a distribution that is fully specified in advance.

    Examples
    --------
    >>> from ks_exact import lilliefors
    >>> weights = [148, 154, 158, 160, 161, 162, 166, 170, 182, 195, 236]
    >>> result = lilliefors(weights)
    >>> print(f"{result.statistic:.4f} {result.pvalue:.3f} {result.method}")
    0.2592 0.037 simulation
    """
    family = law.FAMILIES[_option("dist", dist, ("norm", "exp"))]
    pvalmethod = _option("pvalmethod", pvalmethod, ("table", "approx"))
    if is_chunked(x):
        from .._dask.lilliefors import chunked_lilliefors

        return chunked_lilliefors(x, family, pvalmethod, axis, nan_policy, keepdims)
    slices = Slices({"x": x}, axis, nan_policy)
    test = partial(_test_rows, family, pvalmethod, slices)
    return slices.run(test, keepdims, family.smallest_size)


def log_pvalue(
    family: law.Family, pvalmethod: str, d: Array, n: int, xp: Namespace
) -> tuple[Array, str]:
    """Return the log p-values of 1-D float64 statistics, and how they were found."""
    logs = law.log_pvalue(family, d, n, xp)
    if pvalmethod == "approx" and family is law.NORMAL:
        approximate = dallal_wilkinson.log_pvalue(d, n)
        applies = approximate <= math.log(dallal_wilkinson.LARGEST_PVALUE)
        if xp.any(applies):
            return xp.where(applies, approximate, logs), "dallal-wilkinson"
    return logs, "exact" if n == family.smallest_size else "simulation"


def warn_unfit(family: law.Family, least: Array, most: Array, xp: Namespace) -> None:
    """Say why samples with these extremes have no statistic."""
    infinite = xp.isinf(least) | xp.isinf(most)
    negative = (least < 0) & (family is law.EXPONENTIAL)
    causes = {
        "holds an infinite value": infinite,
        "holds a negative value, which no exponential sample can": negative,
        "is constant": (least == most) & ~infinite & ~negative,
    }
    for cause, found in causes.items():
        if xp.any(found):
            warn(f"A sample in `x` {cause}, so its statistic and p-value are NaN.")


def _option(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """Check a choice, which may be in capitals, as in statsmodels."""
    choice = value.lower() if isinstance(value, str) else value
    check_choice(name, choice, choices)
    return choice


def _test_rows(
    family: law.Family, pvalmethod: str, slices: Slices, rows: Array
) -> Outcome:
    xp, dtype = slices.xp, slices.dtype
    d, location, sign = lilliefors_statistic(rows, family is law.NORMAL, xp)
    logs, method = log_pvalue(family, pvalmethod, d, rows.shape[1], xp)
    if location.dtype != dtype:  # it must be able to hold NaN
        with np.errstate(over="ignore"):
            location = xp.astype(location, dtype)
    if xp.count_nonzero(sign) < sign.shape[0]:
        # Other libraries have integer types that they cannot index or compare.
        unfit = (rows if xp is np else xp.astype(rows, xp.float64))[sign == 0]
        warn_unfit(family, xp.min(unfit, axis=1), xp.max(unfit, axis=1), xp)
        location = xp.where(sign == 0, xp.nan, location)
        if unfit.shape[0] == math.prod(slices.batch_shape):
            method = "undefined"
    return Outcome(d, location, sign, logs, method)
