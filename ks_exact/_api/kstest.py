"""`kstest`: the one-sample or the two-sample test, according to its arguments."""

from __future__ import annotations

from collections.abc import Sequence
from inspect import unwrap
from typing import Any

from .._inputs.nulls.reader import family_named, is_null
from .._inputs.options import ALTERNATIVES, accepts_mode, check_choice
from .._procedures.result import KstestResult
from .one_sample import ks_1samp
from .two_sample import ks_2samp

# `mode` has been read by then.
_ks_1samp, _ks_2samp = unwrap(ks_1samp), unwrap(ks_2samp)


@accepts_mode
def kstest(
    rvs: Any,
    cdf: Any,
    args: Sequence[Any] = (),
    N: int = 20,
    alternative: str = "two-sided",
    method: str = "auto",
    *,
    axis: int | tuple[int, ...] | None = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    ties: str | None = None,
    jumps: Any = None,
    workers: int = 1,
) -> KstestResult:
    """Perform the Kolmogorov-Smirnov test, with an exact p-value.

    It replaces `scipy.stats.kstest`. It calls `ks_1samp` if `cdf` describes a
    distribution, and `ks_2samp` if it is a second sample.

    Parameters
    ----------
    rvs : array_like, Grouped, Weighted, callable or str
        The observations. A callable, or the name of a distribution in
        `scipy.stats`, is asked for `N` of them, with `args`.
    cdf : array_like, Grouped, Weighted, callable, str or distribution object
        A second sample, or the null distribution: its distribution function, the name
        of a distribution in `scipy.stats`, or an object such as
        ``scipy.stats.gamma(2)``. A discrete distribution gets the exact test for a
        discrete law. Its parameters must not be estimated from `rvs`: for that, see
        `lilliefors`.
    args : tuple, optional
        The parameters of `rvs` and `cdf`, where those are names or callables. One of
        `cdf` may be an array with the sample's shape, to test each value against its
        own law, or with shape ``(k, 1)``, for a law to each of k tests.
    N : int, default: 20
        The number of observations to draw, if `rvs` is a name or a callable.
    alternative : {'two-sided', 'less', 'greater'}, optional
        How the distribution function behind `rvs` differs from the other one,
        somewhere, under the alternative. So 'greater' means that the values in `rvs`
        tend to be smaller.
    method : {'auto', 'exact', 'approx', 'asymp'}, optional
        How to obtain the p-value. ``mode`` is accepted as another name.

        * 'auto' is exact. Past a work budget of a few seconds, which only samples of
          many millions reach, it approximates with an `ApproximationWarning`.
        * 'exact' goes on past the budget, and refuses only what would take hours.
        * 'approx', for one sample, is twice the one-sided p-value.
        * 'asymp' is SciPy's large-sample approximation.
    axis : int, tuple of ints or None, default: 0
        The axes that hold one sample. The others index separate tests. None means
        all of them.
    nan_policy : {'propagate', 'omit', 'raise'}, optional
        Whether a missing value (NaN, NaT, None or ``pandas.NA``) makes its test's
        result NaN, is left out, or raises `ValueError`. Masked elements are always
        left out.
    keepdims : bool, default: False
        Whether to keep the tested axes, with length one.
    ties : {'ignore', 'exact'}, optional
        For two samples. 'ignore' uses the law for continuous data, as SciPy does,
        which is conservative if values repeat. 'exact' gives the permutation p-value.
        The default is 'exact' if a sample is `Grouped`, and 'ignore' otherwise.
    jumps : array_like or dict, optional
        For one sample. The points at which a `cdf` that is otherwise continuous
        jumps, or a dict from those points to their masses.
    workers : int, default: 1
        The number of threads for a large NumPy sample or batch, or -1 for all cores.
        The results do not depend on it. Dask uses its own scheduler instead.

    Returns
    -------
    KstestResult
        It unpacks as ``(statistic, pvalue)``, and also has `statistic_location`,
        `statistic_sign`, `logpvalue` and `method`.

    Warns
    -----
    AssumptionWarning
        If the p-value is not valid: the sample is too tied for a continuous law, `cdf`
        is a step function, or its parameters were estimated from the sample. For two
        samples, see `ks_2samp`.

    See Also
    --------
    ks_1samp, ks_2samp, lilliefors

    Notes
    -----
    The statistic is the largest distance between the sample's distribution function
    and the other one [1]_: D+ above it for 'greater', D- below it for 'less', and the
    larger of the two for 'two-sided'. The observations must be independent.

    An exact p-value has a relative error below 1e-11 down to 1e-300, and `logpvalue`
    goes on beyond that.

    References
    ----------
    .. [1] A. Kolmogoroff, "Confidence limits for an unknown distribution function",
           The Annals of Mathematical Statistics 12 (1941), 461-463.

    Examples
    --------
    >>> import numpy as np
    >>> from ks_exact import kstest
    >>> x = np.linspace(-2, 2, 10_000)
    >>> result = kstest(x, "norm")
    >>> print(f"D = {result.statistic:.4f}, p = {result.pvalue:.6e}")
    D = 0.0916, p = 2.170195e-73

    Where the p-value underflows, its log is still exact:

    >>> result = kstest(x + 1, "norm")
    >>> print(result.pvalue, f"{result.logpvalue:.4f}")
    0.0 -2396.8717
    """
    if alternative == "two_sided":  # an old spelling that SciPy still accepts
        alternative = "two-sided"
    check_choice("alternative", alternative, ALTERNATIVES)
    if isinstance(rvs, str):
        rvs = family_named(rvs, "rvs").rvs
    sample = rvs(*args, size=N) if callable(rvs) else rvs
    if cdf is not None and not is_null(cdf):
        if jumps is not None:
            raise ValueError("`jumps` describes a distribution, but `cdf` is a sample.")
        return _ks_2samp(
            sample,
            cdf,
            alternative,
            method,
            axis=axis,
            nan_policy=nan_policy,
            keepdims=keepdims,
            ties=ties,
            workers=workers,
        )
    if ties not in (None, "ignore"):
        raise ValueError(
            f"`ties={ties!r}` is for two samples. For tied data from a discrete law, "
            "pass the distribution object as `cdf`, or give its `jumps`."
        )
    return _ks_1samp(
        sample,
        cdf,
        args,
        alternative,
        method,
        axis=axis,
        nan_policy=nan_policy,
        keepdims=keepdims,
        jumps=jumps,
        workers=workers,
    )
