"""`kolmogn_exact` and `ksone_bt`."""

from collections.abc import Sequence

import numpy as np

from .._arrays.namespace import Array, Floats, Namespace
from .._laws.one_sample import regions, rough_quantiles
from .base import KSDistribution

# The laws are polynomials between these values of n * d. Further kinks are in
# derivatives so high that no quadrature notices.
_KINKS = np.arange(1, 25) / 2


class _TwoSided(KSDistribution):
    r"""The exact law of the two-sided Kolmogorov-Smirnov statistic.

    It replaces `scipy.stats.kstwo`, and has all the methods of
    `scipy.stats.rv_continuous`. The shape parameter `n` is the sample size.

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

    def _bounds(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        return 0.5 / shapes[0], xp.ones_like(shapes[0])

    def _log_tails(self, xp: Namespace, d: Array, *shapes: Array) -> Sequence[Array]:
        return regions.two_sided(d, shapes[0], xp)

    def _log_law(self, xp: Namespace, d: Array, *shapes: Array) -> Sequence[Array]:
        return regions.two_sided(d, shapes[0], xp, density=True)

    def _first_guess(
        self, xp: Namespace, logcdf: Array, logsf: Array, *shapes: Array
    ) -> Array:
        return rough_quantiles.two_sided(logcdf, logsf, shapes[0], xp)

    def _kinks(self, *shapes: float) -> Floats:
        return _KINKS / shapes[0]


class _OneSided(KSDistribution):
    r"""The exact law of the one-sided Kolmogorov-Smirnov statistic.

    It replaces `scipy.stats.ksone`, and has all the methods of
    `scipy.stats.rv_continuous`. The shape parameter `n` is the sample size.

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

    def _bounds(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        return xp.zeros_like(shapes[0]), xp.ones_like(shapes[0])

    def _log_tails(self, xp: Namespace, d: Array, *shapes: Array) -> Sequence[Array]:
        return regions.one_sided(d, shapes[0], xp)

    def _log_law(self, xp: Namespace, d: Array, *shapes: Array) -> Sequence[Array]:
        return regions.one_sided(d, shapes[0], xp, density=True)

    def _log_density_at_end(self, xp: Namespace, d: Array, *shapes: Array) -> Array:
        return xp.where((d == 0) | (shapes[0] == 1), xp.zeros_like(d), -xp.inf)

    def _first_guess(
        self, xp: Namespace, logcdf: Array, logsf: Array, *shapes: Array
    ) -> Array:
        return rough_quantiles.one_sided(logsf, shapes[0], xp)

    def _kinks(self, *shapes: float) -> Floats:
        return _KINKS[1::2] / shapes[0]


kolmogn_exact = _TwoSided(name="kolmogn_exact", shapes="n")
ksone_bt = _OneSided(name="ksone_bt", shapes="n")
