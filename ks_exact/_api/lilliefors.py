"""Lilliefors's test of normality or exponentiality, with estimated parameters."""

from __future__ import annotations

from typing import Any

from .._arrays.namespace import is_chunked
from .._inputs.options import check_choice
from .._inputs.samples.reader import read_samples
from .._laws import fitted as law
from .._procedures.lilliefors import lilliefors_test
from .._procedures.result import KstestResult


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
        from .._inputs.samples.chunked import read_chunked

        chunked = read_chunked({"x": x}, axis, nan_policy, keepdims)
        return chunked_lilliefors(chunked, family, pvalmethod)
    samples = read_samples({"x": x}, axis, nan_policy, keepdims)
    return lilliefors_test(samples, family, pvalmethod)


def _option(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """Check a choice, which may be in capitals, as in statsmodels."""
    choice = value.lower() if isinstance(value, str) else value
    check_choice(name, choice, choices)
    return choice
