"""The increasing maps that turn a family into one with a location and a scale.

A sample is fitted in the coordinate y, never in x. It is measured from an anchor, such
as a middle observation, so that neither a large offset nor a magnitude of 1e200 costs
any digits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays.namespace import Array, Namespace, clip

# Scaling stops here, so that the factor itself is a normal number.
LARGEST_EXPONENT = 1000


class Frame(NamedTuple):
    """What y is measured from, as columns with a row for each sample.

    `anchor` has y = 0. `unit` is a power of two that brings the sample near 1, and
    `loc` is the known origin.
    """

    anchor: Array
    unit: Array
    loc: float


class Coordinate(NamedTuple):
    """A map from x to y, and from a location and scale in y to SciPy's."""

    name: str
    of: Callable[[Array, Frame, Namespace], Array]
    loc_and_scale: Callable[[Array, Array, Frame, Namespace], tuple[Array, Array]]
    includes_origin: bool = True


def unit_for(columns: list[Array], xp: Namespace) -> Array:
    """Return a power of two that brings the largest of `columns` near 1."""
    magnitudes = xp.abs(xp.concat([as_float(one, xp) for one in columns], axis=1))
    exponent = xp.floor(xp.log2(xp.max(magnitudes, axis=1, keepdims=True)))
    limit = float(LARGEST_EXPONENT if exponent.dtype == xp.float64 else 16000)
    return 2.0 ** -clip(xp, exponent, -limit, limit)


def as_float(x: Array, xp: Namespace) -> Array:
    """Convert to float64, unless `x` is NumPy's wider float."""
    if xp is np and x.dtype.kind == "f" and x.itemsize >= 8:
        return x
    return xp.astype(x, xp.float64, copy=False)


def difference(x: Array, anchor: Array, xp: Namespace, unit: Array = 1.0) -> Array:
    """Return ``(x - anchor) * unit``, rounded once even for 64-bit integers."""
    if not all(xp.isdtype(one.dtype, "integral") for one in (x, anchor)):
        return as_float(x, xp) * unit - as_float(anchor, xp) * unit
    (x_high, x_low), (high, low) = _halves(x, xp), _halves(anchor, xp)
    upper, lower = (xp.astype(h, xp.float64) for h in (x_high - high, x_low - low))
    return (upper * 2.0**32 + lower) * unit


def _halves(x: Array, xp: Namespace) -> tuple[Array, Array]:
    bits, mask = xp.astype(x, xp.int64), 2**32 - 1
    is_unsigned = xp.isdtype(x.dtype, "unsigned integer")
    return (bits >> 32) & (mask if is_unsigned else -1), bits & mask


def _linear(x: Array, frame: Frame, xp: Namespace) -> Array:
    return xp.astype(
        difference(x, frame.anchor, xp, frame.unit), xp.float64, copy=False
    )


def _from_linear(
    location: Array, scale: Array, frame: Frame, xp: Namespace
) -> tuple[Array, Array]:
    return as_float(frame.anchor, xp) + location / frame.unit, scale / frame.unit


def _square(x: Array, frame: Frame, xp: Namespace) -> Array:
    distance = _linear(x, frame, xp)
    return distance * xp.abs(distance) / 2


def _from_square(
    location: Array, scale: Array, frame: Frame, xp: Namespace
) -> tuple[Array, Array]:
    return _from_linear(location, xp.sqrt(scale), frame, xp)


def _log(x: Array, frame: Frame, xp: Namespace) -> Array:
    reference = as_float(frame.anchor, xp) - frame.loc
    excess = difference(x, frame.anchor, xp) / reference
    # Far from the anchor, the ratio may overflow, or its excess round to -1.
    far = xp.log(clip(xp, as_float(x, xp) - frame.loc, min=0.0)) - xp.log(reference)
    y = xp.where((excess > -0.9) & (excess < 1e300), xp.log1p(excess), far)
    return xp.astype(y, xp.float64, copy=False)


def _from_log(
    location: Array, scale: Array, frame: Frame, xp: Namespace
) -> tuple[Array, Array]:
    root = xp.exp(location / 2)  # its square alone may overflow
    reference = as_float(frame.anchor, xp) - frame.loc
    return 0 * root + frame.loc, reference * root * root


LINEAR = Coordinate("linear", _linear, _from_linear)
SQUARE = Coordinate("square", _square, _from_square)
LOG = Coordinate("log", _log, _from_log, includes_origin=False)
