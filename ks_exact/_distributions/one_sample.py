"""`kolmogn_exact` and `ksone_bt`."""

from .._laws.one_sample.law import ONE_SIDED, TWO_SIDED
from .continuous import ContinuousDistribution


class kolmogn_exact_gen(ContinuousDistribution):
    r"""The exact law of the two-sided Kolmogorov-Smirnov statistic.

    It replaces `scipy.stats.kstwo`, and has all the methods of
    `scipy.stats.rv_continuous`.

    See Also
    --------
    ksone_bt, kstest

    Notes
    -----
    This is the law of :math:`D_n = \sup_x |F_n(x) - F(x)|` for a continuous
    :math:`F` [1]_, on :math:`[1/(2n), 1]`. The smaller tail has a relative error
    below 1e-11 down to 1e-300, and `logcdf` and `logsf` go on beyond that. The cost
    of a point does not grow with `n`. The results are NaN unless `n` is a whole
    number from 1 to :math:`2^{53}`.

    References
    ----------
    .. [1] Birnbaum, Z. W. (1952). Numerical tabulation of the distribution of
       Kolmogorov's statistic for finite sample size. JASA 47, 425-441.

    Examples
    --------
    >>> from ks_exact import kolmogn_exact
    >>> kolmogn_exact.isf(0.05, [10, 1000, 10**9]).round(8)
    array([4.0924608e-01, 4.2776500e-02, 4.2950000e-05])
    >>> print(f"{kolmogn_exact(10**6).logsf(0.1):.6f}")
    -20044.052420
    """

    _law = TWO_SIDED


class ksone_bt_gen(ContinuousDistribution):
    r"""The exact law of the one-sided Kolmogorov-Smirnov statistic.

    It replaces `scipy.stats.ksone`, and has all the methods of
    `scipy.stats.rv_continuous`.

    See Also
    --------
    kolmogn_exact, kstest

    Notes
    -----
    This is Birnbaum and Tingey's law of :math:`D_n^+ = \sup_x (F_n(x) - F(x))`, and
    of :math:`D_n^-`, for a continuous :math:`F` [1]_, on :math:`[0, 1]`. Its
    accuracy, cost and range of `n` are those of `kolmogn_exact`.

    References
    ----------
    .. [1] Miller, L. H. (1956). Table of percentage points of Kolmogorov
       statistics. JASA 51, 111-121.

    Examples
    --------
    >>> from ks_exact import ksone_bt
    >>> ksone_bt(20).isf([0.1, 0.05, 0.01]).round(5)
    array([0.23156, 0.26473, 0.32866])
    """

    _law = ONE_SIDED


kolmogn_exact = kolmogn_exact_gen(name="kolmogn_exact", shapes="n")
ksone_bt = ksone_bt_gen(name="ksone_bt", shapes="n")
