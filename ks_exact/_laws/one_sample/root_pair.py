"""The two dominant roots of ``T exp(-T) = x``, as functions of their difference w.

With ``A_c(x) = sum(((k - c) x)^k / k! for k <= c)``, the laws are coefficients of
generating functions (Durbin 1968)::

    P(D_n^+ < d) = n!/n^n [x^n] exp(c T(x)) A_c(x)
    P(D_n   < d) = n!/n^n [x^n] A_c(x)^2 / A_2c(x)

``A_c`` is a sum over all the roots, in which all but two fade as ``exp(-2.09 c)``.
Those two are ``1 + e -+ w/2``, at ``x = exp(-1 - q)``, where::

    e(w) = (w/2) coth(w/2) - 1
    q(w) = e + log(sinh(w/2) / (w/2))
"""

from ..._arrays.namespace import Array
from ..._arrays.special import polynomial

TWO_ROOTS_FROM = 14  # the c from which the other roots are lost in rounding
SERIES_RADIUS = 2.3  # the series below are exact to rounding for smaller |w|
_SERIES_TERMS = 19


def _bernoulli_series(terms: int) -> list[float]:
    """Return B_2k / (2k)!, from ``w e' = w^2/4 - e (1 + e)``, without cancellation."""
    series = [1 / 12]
    for k in range(2, terms + 1):
        pairs = zip(series, reversed(series), strict=True)
        series.append(-sum(a * b for a, b in pairs) / (2 * k + 1))
    return series


_E_SERIES = _bernoulli_series(_SERIES_TERMS)
_Q_SERIES = [e * (2 * k + 1) / (2 * k) for k, e in enumerate(_E_SERIES, start=1)]


def e_series(w_squared: Array) -> Array:
    """Return e(w). It is real on the imaginary axis too."""
    return w_squared * polynomial(_E_SERIES, w_squared)


def q_series(w_squared: Array) -> Array:
    """Return q(w), which is about ``w^2 / 8``."""
    return w_squared * polynomial(_Q_SERIES, w_squared)
