"""The null distributions of the two-sample statistics."""

from .two_sample_discrete import TwoSampleDistribution


class smirnov2_exact_gen(TwoSampleDistribution):
    """The exact null distribution of the two-sided, two-sample statistic D.

    D is the largest distance between the empirical distribution functions of two
    independent samples, of sizes `m` and `n`, from one continuous distribution.

    The law is discrete. ``cdf(d, m, n)`` is P(D <= d), ``sf`` is P(D > d), ``pvalue``
    is P(D >= d) and ``pmf`` is P(D = d). A float within rounding of an attainable
    value counts as that value. ``atoms(m, n)`` lists those values, and ``ppf``,
    ``isf`` and ``rvs`` return them. There is no ``pdf``.

    See Also
    --------
    smirnov2_onesided, ks_2samp

    Examples
    --------
    >>> from ks_exact import smirnov2_exact
    >>> float(smirnov2_exact.pvalue(1 / 3, 6, 4)) == 97 / 105
    True
    >>> law = smirnov2_exact(3, 3)
    >>> law.atoms()
    array([0.33333333, 0.66666667, 1.        ])
    >>> law.pmf(law.atoms())
    array([0.4, 0.5, 0.1])
    """

    _two_sided = True


class smirnov2_onesided_gen(TwoSampleDistribution):
    """The exact null distribution of the one-sided, two-sample statistic D+.

    D+ is the largest excess of one empirical distribution function over the other,
    for two independent samples, of sizes `m` and `n`, from one continuous
    distribution. The law is discrete, with the conventions of `smirnov2_exact`.

    See Also
    --------
    smirnov2_exact, ks_2samp

    Examples
    --------
    >>> from ks_exact import smirnov2_onesided
    >>> float(smirnov2_onesided.pvalue(1 / 3, 6, 4)) == 111 / 210
    True
    >>> float(smirnov2_onesided.isf(0.05, 20, 20))
    0.35
    """

    _two_sided = False


smirnov2_exact = smirnov2_exact_gen(name="smirnov2_exact", shapes="m, n")
smirnov2_onesided = smirnov2_onesided_gen(name="smirnov2_onesided", shapes="m, n")
