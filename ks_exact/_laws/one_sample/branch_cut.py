"""The one-sided lower tail, as an integral along the branch cut ``w = i phi``.

With ``theta = c phi / 2`` and ``K_n = n! e^n / n^n``::

    P(D^+ < d) = K_n / pi * integral(exp(n q) sin(theta) G dphi)
    G = exp(c (1 + e)) A_c(x) (e^2 + phi^2/4) / phi

The integrand is even, nearly Gaussian and positive where it is large. So the
midpoint rule converges geometrically, and a tiny tail keeps its digits.
"""

import math
from collections.abc import Callable

from ..._arrays.namespace import Array, Namespace, constant
from ..._arrays.special import log_poisson_peak
from .root_pair import TWO_ROOTS_FROM, e_series, q_series

_CUT_NODES = 18
_MIDPOINTS = [j + 0.5 for j in range(_CUT_NODES)]


def lower_tail_two_roots(d: Array, n: Array, xp: Namespace) -> tuple[Array, Array]:
    """Integrate with the two dominant roots of ``A_c``, for large c."""
    return _integrate(_two_roots, d, n, xp)


def lower_tail_all_roots(d: Array, n: Array, xp: Namespace) -> tuple[Array, Array]:
    """Integrate with ``A_c`` itself, for small c."""
    return _integrate(_all_roots, d, n, xp)


def _integrate(
    factor: Callable[..., tuple[Array, Array]], d: Array, n: Array, xp: Namespace
) -> tuple[Array, Array]:
    step = 1 / xp.sqrt(n)  # half the Gaussian's standard deviation
    c, phi = (n * d)[:, None], step[:, None] * constant(_MIDPOINTS, d, xp)
    e, q = e_series(-phi * phi), q_series(-phi * phi)
    g, g_slope = factor(c, phi, e, q, xp)
    weight = xp.exp(n[:, None] * q)
    sine, cosine = xp.sin(c * phi / 2), xp.cos(c * phi / 2)
    tail = xp.sum(weight * sine * g, axis=1)
    slope = xp.sum(weight * (phi / 2 * cosine * g + sine * g_slope), axis=1)
    front = xp.exp(log_poisson_peak(n, xp)) * step / math.pi
    return xp.log(front * tail), xp.log(front * n * slope)


def _two_roots(
    c: Array, phi: Array, e: Array, q: Array, xp: Namespace
) -> tuple[Array, Array]:
    """Return G and its derivative in c."""
    sine, cosine = xp.sin(c * phi / 2), xp.cos(c * phi / 2)
    return sine - 2 * e / phi * cosine, phi / 2 * cosine + e * sine


def _all_roots(
    c: Array, phi: Array, e: Array, q: Array, xp: Namespace
) -> tuple[Array, Array]:
    """Return G and its derivative in c.

    The sum that defines ``A_c`` alternates, and loses ``exp(1.28 c)``. Stepping c up
    by ones from its fractional part f is stable::

        A_(f+j) = (-f x)^j / j! + sum((-x)^k / k! * A_(f+j-1-k) for k < j)
    """
    x = xp.exp(-1 - q)
    whole = xp.floor(c)
    k = constant(list(range(TWO_ROOTS_FROM)), c, xp)
    factorials = constant([math.factorial(j) for j in range(TWO_ROOTS_FROM)], c, xp)
    weights = (-x[..., None]) ** k / factorials
    sources = weights * (c - whole)[..., None] ** k
    values = sources[..., :1]  # the newest first
    here = before = xp.zeros_like(x)
    for j in range(1, TWO_ROOTS_FROM):
        newest = sources[..., j] + xp.sum(weights[..., :j] * values, axis=-1)
        here = xp.where(whole == j, newest, here)
        before = xp.where(whole == j, values[..., 0], before)
        values = xp.concat([newest[..., None], values], axis=-1)
    scale = xp.exp(c * (1 + e)) * (e * e / phi + phi / 4)
    return scale * here, scale * ((1 + e) * here - x * before)
