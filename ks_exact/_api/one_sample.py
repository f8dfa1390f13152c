"""`ks_1samp`: a sample against a distribution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from array_api_compat import is_jax_array

from .._arrays.namespace import is_chunked, is_traced
from .._arrays.threads import thread_count
from .._arrays.tracing import into_trace
from .._inputs.nulls.parameters import align, require_one_law
from .._inputs.nulls.reader import read_null
from .._inputs.options import accepts_mode, check_choice, expand_alternative
from .._inputs.samples.reader import read_samples
from .._inputs.samples.summaries import SUMMARIES
from .._inputs.samples.tabulated import read_tabulated
from .._procedures.one_sample.continuous import one_sample_test
from .._procedures.result import KstestResult
from .._procedures.tabulated.one_sample import tabulated_1samp

_METHODS = ("auto", "exact", "approx", "asymp")


@accepts_mode
def ks_1samp(
    x: Any,
    cdf: Any,
    args: Sequence[Any] = (),
    alternative: str = "two-sided",
    method: str = "auto",
    *,
    axis: int | tuple[int, ...] | None = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    jumps: Any = None,
    workers: int = 1,
) -> KstestResult:
    """Test whether a sample comes from a given distribution, exactly at any size.

    It replaces `scipy.stats.ks_1samp`.

    Parameters
    ----------
    x : array_like, Grouped or Weighted
        The observations, in an array of any array-API library.
    cdf : callable, str or distribution object
        The null distribution: its distribution function, the name of a
        distribution in `scipy.stats`, or an object such as ``scipy.stats.gamma(2)``
        or ``scipy.stats.Normal()``. A discrete distribution gets the exact test for a
        discrete law. The parameters must not be estimated from `x`: for that, see
        `lilliefors`.
    args : tuple, optional
        Further arguments of `cdf`. An array with the shape of `x` gives each value
        its own law, and one of shape ``(k, 1)`` gives one to each of k tests. A 1-D
        array does either, according to its length.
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
        Whether a NaN or None makes its sample's result NaN, is left out, or raises
        `ValueError`. Masked elements are always left out.
    keepdims : bool, default: False
        Whether to keep the tested axes, with length one.
    jumps : array_like or dict, optional
        The points at which a `cdf` that is otherwise continuous jumps, or a dict from
        those points to their masses.
    workers : int, default: 1
        The number of threads for a large NumPy sample or batch, or -1 for all cores.
        The results do not depend on it. Dask uses its own scheduler instead.

    Returns
    -------
    KstestResult
        It unpacks as ``(statistic, pvalue)``. A float32 sample gives float32
        results, computed in float64.

    Warns
    -----
    AssumptionWarning
        If the p-value is not valid: the sample is too tied for a continuous law, `cdf`
        is a step function, or its parameters were estimated from the sample.
    RuntimeWarning
        If a sample is empty, or if `cdf` decreases or leaves [0, 1].

    See Also
    --------
    kstest, ks_2samp, kolmogn_exact, ksone_bt

    Notes
    -----
    For a continuous law the statistic has one distribution, `kolmogn_exact` or
    `ksone_bt`, whatever the law [1]_ [2]_. For a law with jumps the p-value is the
    chance that a uniform sample leaves a band that depends on the law. An observation
    within about 8 units in the last place of an atom counts as that atom.

    Close to D = 1 the p-value comes from the law's own `logcdf` and `logsf`. A bare
    callable has no upper tail below 1e-16, so pass a distribution if that matters.

    References
    ----------
    .. [1] Z. W. Birnbaum, "Numerical tabulation of the distribution of Kolmogorov's
           statistic for finite sample size", JASA 47 (1952), 425-441.
    .. [2] L. H. Miller, "Table of percentage points of Kolmogorov statistics",
           JASA 51 (1956), 111-121.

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
    workers = thread_count(workers)
    null = read_null(cdf, args, jumps)
    if isinstance(x, SUMMARIES):
        require_one_law(null)
        tabulated = read_tabulated({"x": x}, axis, nan_policy, keepdims)
        return tabulated_1samp(tabulated, null, alternative, method)
    if is_chunked(x):
        from .._dask.one_sample import chunked_1samp
        from .._inputs.samples.chunked import read_chunked

        chunked = read_chunked({"x": x}, axis, nan_policy, keepdims)
        null = align(null, chunked.given_shapes[0], chunked.axes, chunked.arrays[0])
        return chunked_1samp(chunked, null, alternative, method)
    if null.parameters and (traced := [*filter(is_traced, null.parameters)]):
        x = into_trace(x, traced[0])
    samples = read_samples({"x": x}, axis, nan_policy, keepdims, workers)
    null = align(null, samples.given_shapes[0], samples.axes, samples.rows[0].array)
    try:
        return one_sample_test(samples, null, alternative, method)
    except TypeError as error:
        # Only its answer shows that a callable is being traced, on a known sample.
        answer = getattr(error, "placeholder", None)
        if not (is_jax_array(answer) and samples.originals):
            raise
    options: Any = {"axis": axis, "nan_policy": nan_policy, "keepdims": keepdims}
    x = into_trace(x, answer)
    return ks_1samp(x, cdf, args, alternative, method, jumps=jumps, **options)
