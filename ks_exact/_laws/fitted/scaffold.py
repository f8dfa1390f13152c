"""A closed form that is increasing, and close to logit cdf at every n and d.

It has the limiting law's rates in both tails, and vanishes like a power of the
distance at the true ends of the support. The table holds a smooth correction to it,
and it alone continues the law beyond the table.

The true ends are not smooth in n. They enter only through `_pole`, which is flat away
from them, so the correction is a smooth function of n^(-1/2).
"""

import math
from typing import NamedTuple

from ..._arrays.namespace import Array, Namespace

_LOWER_RATE = math.pi**2 / 4


class Rates(NamedTuple):
    """The scaffold's constants for one law.

    `estimated` counts the fitted parameters. `quadratic` is 1 / (2 v), where v is the
    largest variance of the limiting process, so that log sf is near
    ``-quadratic * n * d**2``. `quartic` roughly corrects that at larger d. `tied` is
    the share of a sample that must coincide for D to be greatest.
    """

    estimated: int
    quadratic: Array
    quartic: Array
    tied: float = 1.0


def _pole(power: Array, complement: Array, xp: Namespace) -> Array:
    """Return ``-log(1 - power) - power``, given an accurate ``1 - power``."""
    return xp.log1p(power / complement) - power


def scaffold(
    rates: Rates, d: Array, n: Array, lower: Array, upper: Array, xp: Namespace
) -> tuple[Array, Array]:
    """Return the value and its derivative, for ``lower < d < upper``."""
    freedom, floor = n - rates.estimated, 0.5 / n
    excess = d - floor
    square = excess * excess
    inverse = _LOWER_RATE / (freedom * freedom * square)

    q, r = (lower - floor) / excess, excess / (upper - floor)
    q2, r2 = q * q, r * r
    r4 = r2 * r2
    below = (d - lower) / excess * (1 + q)
    above = (upper - d) / (upper - floor) * (1 + r) * (1 + r2)

    quadratic, quartic = rates.quadratic * square, rates.quartic * square * square
    value = quadratic + quartic - 0.5 * xp.log1p(inverse)
    value = value + rates.tied * _pole(r4, above, xp) - _pole(q2, below, xp)
    slope = 2 * quadratic + 4 * quartic + inverse / (1 + inverse)
    slope = slope + rates.tied * 4 * r4 * r4 / above + 2 * q2 * q2 / below
    return 1 + freedom * value, freedom * slope / excess
