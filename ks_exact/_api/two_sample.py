"""The two-sample Kolmogorov-Smirnov test."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays.namespace import is_chunked
from .._arrays.threads import thread_count
from .._inputs.options import accepts_mode, check_choice, expand_alternative
from .._inputs.samples.reader import read_samples
from .._inputs.samples.summaries import SUMMARIES, Grouped
from .._inputs.samples.tabulated import read_tabulated
from .._procedures.assumptions.shapes import check_pairing
from .._procedures.result import KstestResult
from .._procedures.tabulated.two_sample import tabulated_2samp
from .._procedures.two_sample import two_sample_test
from .._statistics.two_sample import LARGEST_PRODUCT

_METHODS = ("auto", "exact", "asymp")
_TIES = ("ignore", "exact")


@accepts_mode
def ks_2samp(
    data1: Any,
    data2: Any,
    alternative: str = "two-sided",
    method: str = "auto",
    *,
    axis: int | tuple[int, ...] | None = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    ties: str | None = None,
    workers: int = 1,
) -> KstestResult:
    """Test whether two independent samples come from the same distribution.

    This replaces `scipy.stats.ks_2samp`. The p-value is exact for any two sizes, up
    to millions of observations each, and can allow for ties.

    Parameters
    ----------
    data1, data2 : array_like, Grouped or Weighted
        The samples: numbers, dates, times, durations, periods or ordered categories.
        They are compared exactly, even if their types differ. NaT, None and
        ``pandas.NA`` count as NaN.
    alternative : {'two-sided', 'less', 'greater'}, optional
        What is suspected of the distribution function of `data1`, relative to that
        of `data2`. 'greater' thus means that `data1` tends to have smaller values.
    method : {'auto', 'exact', 'asymp'}, optional
        * 'auto' is exact within a work budget of a few seconds, which covers every
          test of a million against a million. Past it, a corrected approximation is
          returned with an `ApproximationWarning`.
        * 'exact' goes on past the budget, and refuses only what would take hours.
        * 'asymp' is SciPy's approximation, for reproducing its results.
    axis : int, tuple of ints or None, optional
        The axes that hold each sample. The others are broadcast, and index separate
        tests. None means all axes.
    nan_policy : {'propagate', 'omit', 'raise'}, optional
        Whether a NaN makes its test's results NaN, is left out, or is an error.
    keepdims : bool, optional
        Whether the tested axes remain in the results, with length one.
    ties : {'ignore', 'exact'}, optional
        'ignore' uses the law for continuous data, as SciPy does, which is
        conservative if values repeat. 'exact' gives the permutation p-value: the
        share of all splits of the pooled sample with a statistic as large. The
        default is 'exact' if a sample is `Grouped`, and 'ignore' otherwise.
    workers : int, default: 1
        The number of threads for a large NumPy sample or batch, or -1 for all cores.
        The results do not depend on it. Dask uses its own scheduler instead.

    Returns
    -------
    KstestResult
        It unpacks as ``(statistic, pvalue)``. `statistic_location` is the smallest
        observation at which the statistic is attained.

    Raises
    ------
    ValueError
        If an option is invalid, or if ``method='exact'`` would take hours.

    Warns
    -----
    AssumptionWarning
        If the samples differ by rounding error, as ``k / 10`` and ``k * 0.1`` do, if a
        column meets a 1-D sample, or if two tables order their columns differently.

    See Also
    --------
    smirnov2_exact, smirnov2_onesided : The null distributions.

    Notes
    -----
    The relative error of an exact p-value is below 1e-11 down to 1e-300, and
    `logpvalue` goes further. If a bound shows that the p-value underflows, it is 0.0
    at once, and `logpvalue` is computed when it is first read.

    References
    ----------
    .. [1] J. L. Hodges, "The significance probability of the Smirnov two-sample
           test", Arkiv för Matematik 3 (1958), 469-486.

    Examples
    --------
    >>> import ks_exact
    >>> result = ks_exact.ks_2samp([1, 3, 5, 6, 9, 10], [2, 4, 7, 8])
    >>> float(result.statistic), float(result.pvalue)
    (0.3333333333333333, 0.9238095238095239)

    Ratings have many ties, and allowing for them can change the verdict:

    >>> import numpy as np
    >>> before = np.repeat([1, 2, 3, 4, 5], [20, 30, 50, 60, 40])
    >>> after = np.repeat([1, 2, 3, 4, 5], [12, 22, 42, 70, 54])
    >>> round(float(ks_exact.ks_2samp(before, after).pvalue), 3)
    0.112
    >>> round(float(ks_exact.ks_2samp(before, after, ties="exact").pvalue), 3)
    0.029
    """
    is_tabulated = isinstance(data1, SUMMARIES) or isinstance(data2, SUMMARIES)
    if ties is None:
        is_grouped = is_tabulated and any(
            isinstance(x, Grouped) for x in (data1, data2)
        )
        ties = "exact" if is_grouped else "ignore"
    alternative = _check_options(alternative, method, ties)
    workers = thread_count(workers)
    given = {"data1": data1, "data2": data2}
    if is_tabulated:
        tabulated = read_tabulated(given, axis, nan_policy, keepdims)
        return tabulated_2samp(tabulated, alternative, method, ties)
    if is_chunked(data1) or is_chunked(data2):
        from .._dask.two_sample import chunked_2samp
        from .._inputs.samples.chunked import read_chunked

        chunked = read_chunked(given, axis, nan_policy, keepdims)
        check_pairing(data1, data2, chunked.given_shapes, axis)
        return chunked_2samp(chunked, alternative, method, ties)
    samples = read_samples(given, axis, nan_policy, keepdims, workers)
    check_pairing(data1, data2, samples.given_shapes, axis)
    x, y = samples.rows
    if (
        samples.batch_shape == ()
        and x.array.shape[1] * y.array.shape[1] > LARGEST_PRODUCT
    ):
        # Only frequency tables count in integers of any size.
        given = {name: Grouped(np.ravel(sample)) for name, sample in given.items()}
        tabulated = read_tabulated(given, 0, nan_policy, keepdims)
        return tabulated_2samp(tabulated, alternative, method, ties)
    return two_sample_test(samples, alternative, method, ties)


def _check_options(alternative: str, method: str, ties: str) -> str:
    """Check the options of a two-sample test, and return the alternative in full."""
    # The first two messages are SciPy's, to the letter.
    if not (isinstance(method, str) and method in _METHODS):
        raise ValueError(f"Invalid value for mode: {method}")
    try:
        alternative = expand_alternative(alternative)
    except ValueError:
        raise ValueError(f"Invalid value for alternative: {alternative}") from None
    check_choice("ties", ties, _TIES)
    if ties == "exact" and method == "asymp":
        raise ValueError(
            "method='asymp' cannot allow for ties. With ties='exact', the default for "
            "`Grouped`, use method='auto' or method='exact'. Or pass ties='ignore'."
        )
    return alternative
