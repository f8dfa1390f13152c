"""`ks_1samp`: a sample against a distribution."""

from collections.abc import Sequence
from typing import Any

from .._arrays.namespace import Array, asarray, is_chunked
from .._inputs.nulls.jump_laws import is_discontinuous
from .._inputs.nulls.reader import resolve_null
from .._inputs.options import accepts_mode, check_choice, expand_alternative
from .._procedures.assembly import Outcome
from .._procedures.discontinuous import discontinuous_test
from .._procedures.null_distance import distance_to_null
from .._procedures.one_sample import log_pvalue
from .._procedures.result import KstestResult
from .._procedures.slices import Slices

_METHODS = ("auto", "exact", "approx", "asymp")


@accepts_mode
def ks_1samp(
    x: Array,
    cdf: Any,
    args: Sequence[Any] = (),
    alternative: str = "two-sided",
    method: str = "auto",
    *,
    axis: int | tuple[int, ...] | None = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    jumps: Array | None = None,
) -> KstestResult:
    """Test whether a sample comes from a given distribution, exactly at any size.

    It replaces `scipy.stats.ks_1samp`.

    Parameters
    ----------
    x : array_like
        The observations, in an array of any array-API library.
    cdf : callable, str or distribution object
        The null distribution: its distribution function, the name of a
        distribution in `scipy.stats`, or an object such as ``scipy.stats.gamma(2)``
        or ``scipy.stats.Normal()``. A discrete *object* gets the exact test for a
        discrete law. The parameters must not be estimated from `x`: for that, see
        `lilliefors`.
    args : tuple, optional
        Further arguments of `cdf`.
    alternative : {'two-sided', 'less', 'greater'}, optional
        How the sample's distribution function differs from `cdf`, somewhere, under
        the alternative. So 'greater' means that the values tend to be smaller.
    method : {'auto', 'exact', 'approx', 'asymp'}, optional
        'auto' and 'exact' are exact. 'approx' is twice the one-sided p-value, and
        'asymp' is Kolmogorov's limit. As in SciPy, one-sided tests are always
        exact. ``mode`` is accepted as another name for this argument.
    axis : int, tuple of ints or None, default: 0
        The axes that hold one sample. None means all of them.
    nan_policy : {'propagate', 'omit', 'raise'}, optional
        Whether a NaN makes its sample's result NaN, is left out, or raises
        `ValueError`. Masked elements are always left out.
    keepdims : bool, default: False
        Whether to keep the tested axes, with length one.
    jumps : array_like, optional
        The points at which `cdf` jumps, if the null law has atoms.

    Returns
    -------
    KstestResult
        It unpacks as ``(statistic, pvalue)``. A float32 sample gives float32
        results, computed in float64.

    Warns
    -----
    RuntimeWarning
        If a sample is empty, or if `cdf` decreases or leaves [0, 1].

    See Also
    --------
    kstest, ks_2samp, kolmogn_exact, ksone_bt

    Examples
    --------
    >>> from scipy import stats
    >>> from ks_exact import ks_1samp
    >>> result = ks_1samp([0.9, 1.3, 1.7, 2.4, 3.1], stats.expon(scale=0.5))
    >>> print(f"D = {result.statistic:.4f}, p = {result.pvalue:.6f} ({result.method})")
    D = 0.8347, p = 0.000247 (exact)
    """
    alternative = expand_alternative(alternative)
    check_choice("method", method, _METHODS)
    if is_chunked(x):
        from .._dask.one_sample import chunked_1samp

        conventions = axis, nan_policy, keepdims
        return chunked_1samp(x, cdf, args, alternative, method, jumps, *conventions)
    if jumps is not None or (not isinstance(cdf, str) and is_discontinuous(cdf)):
        return discontinuous_test(
            x,
            cdf,
            args,
            alternative,
            method,
            jumps=jumps,
            axis=axis,
            nan_policy=nan_policy,
            keepdims=keepdims,
        )
    slices = Slices({"x": x}, axis, nan_policy)
    xp = slices.xp
    null = resolve_null(cdf, args, xp)

    def test(rows: Array) -> Outcome:
        d, at, sign = distance_to_null(rows, null, alternative, slices.placement, xp)
        location = asarray(at, xp, None, slices.dtype)
        logpvalue, how = log_pvalue(d, rows.shape[1], alternative, method, xp)
        return Outcome(d, location, sign, logpvalue, how)

    return slices.run(test, keepdims)
