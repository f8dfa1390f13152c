"""The normal or exponential law fitted to a sample, from sums over its chunks."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from .._arrays.namespace import Array, Floats

_BLOCK = 2**16
_LOW_BITS = 2**32 - 1


def power_sums(ordered: Array) -> Array:
    """Return the sums of sorted values and of their squares, as fractions.

    Each block is summed about its median, and fractions add without rounding. So the
    variance keeps its digits wherever the values lie, and however they are chunked.
    """
    sums = np.array([Fraction(0), Fraction(0)])
    if not len(ordered) or not np.isfinite(ordered[[0, -1]]).all():
        return sums
    for start in range(0, len(ordered), _BLOCK):
        block = ordered[start : start + _BLOCK]
        origin, exponent = block[len(block) // 2], _exponent(block[0], block[-1])
        offsets, unit = _offsets(block, origin, exponent), Fraction(2) ** exponent
        with np.errstate(under="ignore"):
            first = Fraction(offsets.sum()) * unit
            second = Fraction(np.square(offsets).sum()) * unit**2
        center = _fraction(origin)
        total = first + len(block) * center
        sums += [total, second + center * (first + total)]
    return sums


@dataclass(frozen=True)
class FittedLaw:
    """A CDF of ``((x - origin) / 2**exponent - mean) / spread``."""

    normal: bool
    origin: Any
    exponent: int
    mean: float
    spread: float

    @classmethod
    def of(cls, normal: bool, n: int, sums: Array, ends: Array, median: Any) -> Self:
        """Fit `n` values, given their `power_sums`, extremes and rough median."""
        exponent = _exponent(*ends)
        mean, unit = sums[0] / n, Fraction(2) ** exponent
        if not normal:
            return cls(normal, ends.dtype.type(0), exponent, 0.0, float(mean / unit))
        spread = math.sqrt((sums[1] - mean * sums[0]) / (n - 1) / unit**2)
        offset = float((mean - _fraction(median)) / unit)
        return cls(normal, median, exponent, offset, spread)

    def __call__(self, values: Array) -> Floats:
        with np.errstate(under="ignore"):
            z = (_offsets(values, self.origin, self.exponent) - self.mean) / self.spread
            return ndtr(z) if self.normal else -np.expm1(-z)


def _fraction(value: Any) -> Fraction:
    is_float = value.dtype.kind == "f"
    return Fraction(*value.as_integer_ratio()) if is_float else Fraction(int(value))


def _exponent(least: Any, most: Any) -> int:
    """Return a power of 2 by which to divide, so that squares stay in range."""
    if least.dtype.kind != "f":
        return 0
    return int(np.frexp(max(abs(least), abs(most)))[1])


def _offsets(values: Array, origin: Any, exponent: int) -> Floats:
    """Return ``(values - origin) / 2**exponent``, rounded once."""
    if values.dtype.kind != "f":
        if values.itemsize < 8:
            return values.astype(np.float64) - float(origin)
        high = (values >> 32).astype(np.float64) - (int(origin) >> 32)
        low = (values & _LOW_BITS).astype(np.float64) - (int(origin) & _LOW_BITS)
        return high * 2.0**32 + low
    wide = np.result_type(values.dtype, np.float64)
    with np.errstate(under="ignore"):
        scaled = np.ldexp(values.astype(wide, copy=False), -exponent)
        scaled -= np.ldexp(wide.type(origin), -exponent)
        return scaled.astype(np.float64, copy=False)
