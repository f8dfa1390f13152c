"""Rough quantiles, from which Newton's method needs about four steps."""

import math

from ..._arrays.namespace import Array, Namespace
from ..._arrays.special import log_poisson_peak

_POWER_TAIL_FROM = 2  # the -log(sf) / n from which (1 - d)^n is the better guess


def one_sided(logsf: Array, n: Array, xp: Namespace) -> Array:
    """Invert ``exp(-2 n d^2 - 2d/3)``, or ``(1 - d)^n`` where d is near 1."""
    rate = -logsf / n
    square, shift = -xp.expm1(-rate / 2), 1 / (6 * n)
    smirnov = square / (xp.sqrt(square + shift * shift) + shift)
    return xp.where((rate > _POWER_TAIL_FROM) | (n == 1), -xp.expm1(-rate), smirnov)


def two_sided(logcdf: Array, logsf: Array, n: Array, xp: Namespace) -> Array:
    """Invert the first term of the smaller tail's series, or the closed form."""
    log_width = (logcdf - log_poisson_peak(n, xp)) / n + 1
    c = math.pi * xp.sqrt(n / (8 * (1.1 - logcdf + 0.4 * xp.log1p(-logcdf / 2))))
    lower = xp.where(log_width < 0, (1 + xp.exp(log_width)) / 2, c - 1 / 6) / n
    return xp.where(logcdf < logsf, lower, one_sided(logsf - math.log(2), n, xp))
