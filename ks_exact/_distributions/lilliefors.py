"""The distributions of Lilliefors's statistic."""

from .._laws.fitted import EXPONENTIAL, NORMAL
from .._laws.fitted.continuous import LAWS
from .continuous import ContinuousDistribution


class lilliefors_norm_gen(ContinuousDistribution):
    """Lilliefors's statistic for a normal sample of size ``n >= 3``.

    It is the largest distance between the sample's distribution function and the
    normal one that has the sample's mean and standard deviation (``ddof=1``).

    See Also
    --------
    lilliefors, lilliefors_exp

    Notes
    -----
    The law is exact at ``n = 3``. Otherwise it is a smooth surface fitted to
    simulation and numerical integration, and it is deterministic. Its error is below
    2e-4. The relative error of `sf` is below 0.005 down to 1e-3, 0.03 down to 1e-6,
    and 0.2 down to 1e-12 for ``n >= 10``. Smaller tails are extrapolated.

    Examples
    --------
    >>> from ks_exact import lilliefors_norm
    >>> print(f"{lilliefors_norm.isf(0.05, 20):.4f}")
    0.1919
    >>> print(f"{lilliefors_norm(83).sf(0.0975):.3f}")
    0.050
    """

    _law = LAWS[NORMAL]


class lilliefors_exp_gen(ContinuousDistribution):
    """Lilliefors's statistic for an exponential sample of size ``n >= 2``.

    It is the largest distance between the sample's distribution function and the
    exponential one that has the sample's mean.

    See Also
    --------
    lilliefors, lilliefors_norm

    Notes
    -----
    The law is exact at ``n = 2``. Otherwise it is made in the same way as
    `lilliefors_norm`, and has the same bounds on its error.

    Examples
    --------
    >>> from ks_exact import lilliefors_exp
    >>> print(f"{lilliefors_exp.isf(0.05, 20):.4f}")
    0.2345
    """

    _law = LAWS[EXPONENTIAL]


lilliefors_norm = lilliefors_norm_gen(name="lilliefors_norm", shapes="n")
lilliefors_exp = lilliefors_exp_gen(name="lilliefors_exp", shapes="n")
