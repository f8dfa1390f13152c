"""The fitted law: logit cdf as an increasing cubic spline of the scaffold.

The spline's coordinate is v = asinh(scaffold / 2), with even knots. A small n has its
own row of coefficients. A larger n blends two rows of a grid that is even in
n^(-1/2) and ends at the limit. Every row increases, and so does every blend.
"""

import numpy as np

from ..._arrays.namespace import Array, Floats, Namespace, clip, constant
from .families import Family
from .scaffold import scaffold
from .tables import table

FIRST_POOLED_SIZE, POOLED_STEPS = 40, 52
FIRST_KNOT, KNOT_STEP, INTERVALS = -4.0, 1 / 30, 252
ROW_LENGTH = INTERVALS + 3
# The first few sizes have sharp kinks. Each has more knots, spread over several rows.
FINE_SIZES, FINENESS = 3, 8


def scaffold_at(v: Floats) -> Floats:
    """Return the scaffold's value at the coordinates `v`."""
    return 2 * np.sinh(v)


# Just inside the end knots, so that rounding cannot select a missing interval.
_LOWEST, _HIGHEST = scaffold_at(
    FIRST_KNOT + KNOT_STEP * np.array([1e-9, INTERVALS - 1e-9])
).tolist()


def logit_cdf(
    family: Family, d: Array, n: Array, lower: Array, upper: Array, xp: Namespace
) -> tuple[Array, Array]:
    """Return log(cdf / sf) and its derivative, for ``lower < d < upper``."""
    w, w_slope = scaffold(family, d, n, lower, upper, xp)
    covered = clip(xp, w, _LOWEST, _HIGHEST)
    is_fine = xp.astype(n <= family.smallest_size + FINE_SIZES, xp.float64)
    step = KNOT_STEP / (1 + (FINENESS - 1) * is_fine)
    position = (xp.asinh(covered / 2) - FIRST_KNOT) / step
    interval = xp.floor(position)
    a, b, c, e = _coefficients(family, n, interval, xp)

    t = position - interval
    linear, quadratic, cubic = (c - a) / 2, (a + c) / 2 - b, (e - a) / 6 + (b - c) / 2
    value = b + quadratic / 3 + t * (linear + t * (quadratic + t * cubic))
    slope = linear + t * (2 * quadratic + 3 * t * cubic)
    slope = slope / (step * xp.sqrt(4 + covered * covered))
    return value + slope * (w - covered), slope * w_slope


def _coefficients(
    family: Family, n: Array, interval: Array, xp: Namespace
) -> list[Array]:
    """Return the four B-spline coefficients that act on an interval."""
    pooled = FIRST_POOLED_SIZE + POOLED_STEPS * (1 - xp.sqrt(FIRST_POOLED_SIZE / n))
    row = xp.where(n < FIRST_POOLED_SIZE, n, pooled) - (family.smallest_size + 1)
    row = row + (FINENESS - 1) * clip(xp, row, 0.0, float(FINE_SIZES))
    whole = xp.floor(row)
    share = row - whole
    start = xp.astype(whole * ROW_LENGTH + interval, xp.int64)
    values = constant(table(f"{family.name}_spline"), n, xp)
    coefficients = []
    for offset in range(4):
        this = xp.take(values, start + offset)
        following = xp.take(values, start + (offset + ROW_LENGTH))
        coefficients.append(this + share * (following - this))
    return coefficients
