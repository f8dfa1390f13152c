"""The two-sided lower tail, as a sum over the poles ``w = i phi_j``.

With ``t = 2e / phi`` and ``K_n = n! e^n / n^n``::

    c phi_j = j pi + arctan(t)
    P(D < d) = K_n sum(exp(n q) (1 - (-1)^j sqrt(1 + t^2)) / (2 (c + h)))

where ``h = 1/2 + e / (e^2 + phi^2/4)`` is minus the derivative of ``arctan(t)``.
It is Kolmogorov's theta series, made exact for finite n.
"""

import math

from ..._arrays.namespace import Array, Namespace, constant
from ..._arrays.special import log_poisson_peak
from .root_pair import e_series, q_series

POLES = 9  # enough for z < 1.5


def lower_tail(d: Array, n: Array, xp: Namespace) -> tuple[Array, Array]:
    """Return the logs of P(D < d) and of the density."""
    c = (n * d)[:, None]
    turns = constant([j * math.pi for j in range(1, POLES + 1)], d, xp)
    odd = constant([j % 2 == 1 for j in range(1, POLES + 1)], d, xp, xp.bool)
    phi = turns / (c + 1 / 6)
    for newton_steps_left in (2, 1, 0):
        e = e_series(-phi * phi)
        t, r2 = 2 * e / phi, e * e + phi * phi / 4
        h = 0.5 + e / r2
        if newton_steps_left:
            phi = phi - (c * phi - turns - xp.atan(t)) / (c + h)

    exponents = n[:, None] * q_series(-phi * phi)
    weights = xp.exp(exponents - exponents[:, :1]) / (2 * (c + h))
    root = xp.sqrt(1 + t * t)
    numerators = xp.where(odd, 1 + root, -t * t / (1 + root))

    phi_by_c = -phi / (c + h)
    e_by_phi = -(e + r2) / phi
    h_by_phi = (e_by_phi - e * (2 * e * e_by_phi + phi / 2) / r2) / r2
    log_weights_by_c = (n[:, None] * r2 - 1 - h_by_phi * phi_by_c) / (c + h)
    numerators_by_c = xp.where(odd, -t, t) * h * root * phi_by_c
    slopes = numerators * log_weights_by_c + numerators_by_c

    front = xp.exp(log_poisson_peak(n, xp))
    return (
        exponents[:, 0] + xp.log(front * xp.sum(weights * numerators, axis=1)),
        exponents[:, 0] + xp.log(front * n * xp.sum(weights * slopes, axis=1)),
    )
