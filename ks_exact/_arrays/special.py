"""Special functions and careful arithmetic, on any array library."""

import math
from collections.abc import Callable, Sequence
from importlib import import_module

import array_api_compat as compat
import numpy as np
import scipy.special

from .namespace import Array, Floats, Namespace, clip, constant

_LIBRARY_MODULES = (
    (compat.is_cupy_namespace, "cupyx.scipy.special"),
    (compat.is_torch_namespace, "torch.special"),
    (compat.is_jax_namespace, "jax.scipy.special"),
)
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_STIRLING_TABLE_SIZE = 24
_STIRLING_TABLE = [
    math.log(math.factorial(k) / k**k * math.exp(k))
    for k in range(_STIRLING_TABLE_SIZE)
]
_DEVIANCE_SERIES = tuple(1 / odd for odd in range(3, 31, 2))
_DEVIANCE_SERIES_RADIUS = 0.25


def library_function(name: str, xp: Namespace) -> Callable[..., Array] | None:
    """Return the library's own version of ``scipy.special.<name>``, if it has one."""
    if xp is np:
        return getattr(scipy.special, name)
    for matches, module in _LIBRARY_MODULES:
        if matches(xp):
            return getattr(import_module(module), name, None)
    return None


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """Evaluate a polynomial of degree one or more, constant term first."""
    total = coefficients[-1] * x + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = total * x + coefficient
    return total


def ndtr(x: Array, xp: Namespace) -> Array:
    """Return the standard normal CDF, with an absolute error below 1e-15."""
    function = library_function("ndtr", xp)
    if function is not None:
        return function(x)
    # The array API has no erf. This series has positive terms only.
    t = clip(xp, x, -8.5, 8.5)
    total = xp.ones_like(t)
    for odd in range(241, 1, -2):
        total = 1 + total * (t * t / odd)
    value = 0.5 + t * total * xp.exp(-t * t / 2) / math.sqrt(2 * math.pi)
    return xp.where(xp.abs(x) >= 8.5, (1 + xp.sign(x)) / 2, clip(xp, value, 0.0, 1.0))


def log_ndtr(x: Array, xp: Namespace) -> Array:
    """Return the log of the standard normal CDF, to full precision for ``x < 0``."""
    # Laplace's continued fraction takes over where `ndtr` runs out of digits.
    start, terms = (30.0, 8) if library_function("ndtr", xp) else (2.0, 100)
    t = clip(xp, -x, min=start)
    ratio = t
    for k in range(terms, 0, -1):
        ratio = t + k / ratio
    far = -t * t / 2 - xp.log(math.sqrt(2 * math.pi) * ratio)
    return xp.where(x < -start, far, xp.log(ndtr(clip(xp, x, min=-start), xp)))


def log1mexp(x: Array, xp: Namespace) -> Array:
    """Return ``log(1 - exp(x))`` for ``x <= 0``: one log tail from the other."""
    return xp.where(x > -math.log(2), xp.log(-xp.expm1(x)), xp.log1p(-xp.exp(x)))


def log_poisson_peak(k: Array, xp: Namespace = np) -> Array:
    """Return ``log(k! e^k / k^k)`` for whole ``k >= 0``, to full precision.

    It is minus the log of the Poisson(k) probability of k. A difference of
    `gammaln` would lose the digits of ``k log k``.
    """
    size = _STIRLING_TABLE_SIZE
    index = xp.astype(clip(xp, xp.reshape(k, (-1,)), 0.0, size - 1.0), xp.int64)
    small = xp.reshape(xp.take(constant(_STIRLING_TABLE, k, xp), index), k.shape)
    large = clip(xp, k, min=float(size))
    series = polynomial(_STIRLING_SERIES, 1 / (large * large)) / large
    return xp.where(k < size, small, 0.5 * xp.log(2 * math.pi * large) + series)


def deviance(x: Array, mean: Array, excess: Array) -> Floats:
    """Return ``x log(x / mean) - excess`` for ``x = mean + excess``, in NumPy.

    It is minus the log of the Poisson probability of x, less `log_poisson_peak`.
    Near the mean the two terms cancel, and Loader's series takes over.
    """
    with np.errstate(all="ignore"):
        v = excess / (x + mean)
        square = v * v
        near = v * (excess + 2 * x * square * polynomial(_DEVIANCE_SERIES, square))
        is_near = np.abs(v) < _DEVIANCE_SERIES_RADIUS
        if is_near.all():
            return near
        divisor = np.maximum(mean, 1e-290)  # x over a subnormal mean would overflow
        far = scipy.special.xlogy(x, x / divisor) - excess
        far += scipy.special.xlogy(x, divisor / mean)
    return np.where(is_near, near, far)


def reach(variance: Array, nats: float) -> Array:
    """Return how far a count exceeds its mean with a chance below ``exp(-nats)``.

    This is Bernstein's inequality, which holds for Poisson, binomial and
    hypergeometric counts, and for either side.
    """
    return nats / 3 + (nats * (nats / 9 + 2 * variance)) ** 0.5


def product_error(a: Array, b: Array) -> Array:
    """Return what rounding took from ``a * b``, exactly (Dekker's product)."""
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    return (a_high * b_high - a * b) + a_high * b_low + a_low * b_high + a_low * b_low


def _halves(x: Array) -> tuple[Array, Array]:
    scaled = x * (2.0**27 + 1)
    high = scaled - (scaled - x)
    return high, x - high
