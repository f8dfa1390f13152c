"""Kolmogorov's limit law (Kolmogorov 1941), for ``method='asymp'``."""

import math

from ..._arrays.namespace import Array, Namespace, clip, constant


def limit_logsf(z: Array, xp: Namespace) -> Array:
    """Return the limit of ``log P(sqrt(n) D_n >= z)``, for a float or an array."""
    z = clip(xp, z, 0.01, 1e150)  # beyond which the terms would be 0 * inf
    j = constant([1, 2, 3, 4, 5], z, xp)
    z2 = (z * z)[..., None]
    theta = xp.sum(xp.exp(-((2 * j - 1) ** 2) * math.pi**2 / (8 * z2)), axis=-1)
    images = xp.sum((-1.0) ** (j - 1) * xp.exp(-2 * (j * j - 1) * z2), axis=-1)
    lower = math.sqrt(2 * math.pi) / z * theta
    return xp.where(z < 1, xp.log1p(-lower), xp.log(2 * images) - 2 * z * z)
