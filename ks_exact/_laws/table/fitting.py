"""Adaptive Chebyshev interpolation, in the log of the distance to an end."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..._arrays.namespace import Array, Floats
from .layout import COEFFICIENTS, FACTOR, LIFT, OFFSET, ORIGIN, ROW_LENGTH, SCALE, TERMS

# Two terms more than are kept, whose size estimates the error.
_NODES = chebyshev.chebpts1(TERMS + 2)
_TO_POWERS = np.array(
    [
        np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, TERMS - 1 - k))
        for k in range(TERMS)
    ]
)
_RELATIVE_TOLERANCE, _RELATIVE_NOISE = 1e-15, 3e-15  # for logs that are large
# Where a piece has few floats, its nodes are uneven, and amplify the values' rounding.
_LARGEST_AMPLIFICATION = 30
_MOST_PIECES = 2**14
# Cuts on the way to an end, as shares of the outermost piece. They keep the log from
# growing so much within a piece that its rounding is felt at the other side.
_END_CUTS = 2.0 ** -np.array([6, 20])

# Given points, a row for each piece, return the logs to fit and each row's factor.
Sampler = Callable[[Floats], tuple[Floats, Floats]]


class Interval(NamedTuple):
    """The open interval on which a function varies, within [0, 1]."""

    lower: float
    upper: float
    lower_error: float = 0.0  # the true lower end, less the float `lower`


def fit(
    sample: Sampler, interval: Interval, knots: Floats, tolerance: float, noise: float
) -> tuple[Floats, Floats]:
    """Return the last float of each piece, and its row. No piece crosses a knot.

    A piece is halved until its error is below `tolerance`. Up to `noise`, an error
    that halving does not cut is the function's own rounding, and is accepted too.
    """
    first, last = _first_pieces(interval, knots)
    lasts, accepted, parent_error = [], [], None
    while first.size:
        rows, error, least_log = _interpolate(sample, interval, first, last)
        done = error <= np.maximum(tolerance, _RELATIVE_TOLERANCE * least_log)
        if parent_error is not None:
            stalled = error.reshape(2, -1).min(axis=0) > parent_error / 4
            is_small = error <= np.maximum(noise, _RELATIVE_NOISE * least_log)
            done |= np.tile(stalled, 2) & is_small
        lasts.append(last[done])
        accepted.append(rows[done])
        first, last, rows, parent_error = (a[~done] for a in (first, last, rows, error))
        if sum(map(len, lasts)) + 2 * first.size > _MOST_PIECES:
            raise RuntimeError("The law is too rough between its knots to tabulate.")
        center = rows[:, ORIGIN] + (1 + rows[:, OFFSET]) / rows[:, SCALE] / LIFT
        center = np.clip(center, first, np.nextafter(last, 0))
        first, last = np.append(first, np.nextafter(center, 1)), np.append(center, last)
    order = np.argsort(last := np.concatenate(lasts))
    return last[order], np.concatenate(accepted)[order]


def with_knot(knots: Floats, new: float, lower: float) -> tuple[Floats, float]:
    """Add a knot at or near `new`, and return it too.

    An old one serves if it is close, as the slope on a sliver would be mostly noise.
    """
    close = knots[np.abs(knots - new) < 0.02 * (new - lower)]
    return (knots, close[0]) if close.size else (np.append(knots, new), new)


def _first_pieces(interval: Interval, knots: Floats) -> tuple[Floats, Floats]:
    """Return the first and the last float of each piece between the knots."""
    lower, upper, _ = interval
    knots = knots[(knots > lower) & (knots < upper)]
    knots, _ = with_knot(knots, (lower + upper) / 2, lower)
    low_cuts = lower + (knots.min() - lower) * _END_CUTS
    high_cuts = upper - (upper - knots.max()) * _END_CUTS
    inside = np.nextafter(upper, 0)
    cuts = np.concatenate([[lower, inside], knots, low_cuts, high_cuts])
    cuts = np.unique(np.minimum(cuts, inside))
    return np.nextafter(cuts[:-1], 1), cuts[1:]


def _interpolate(
    sample: Sampler, interval: Interval, first: Floats, last: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return each piece's row, its estimated error and the least size of its logs."""
    lower, upper, lower_error = interval
    first, last = first[:, None], last[:, None]
    from_below = first + last < lower + upper
    origin = np.where(from_below, lower, upper)
    shift, sign = np.where(from_below, lower_error, 0.0), np.where(from_below, 1, -1)
    roots = np.sqrt(np.abs(np.hstack([first, last]) - origin - shift) * LIFT)
    center = roots[:, :1] * roots[:, 1:]
    radius = np.abs(np.log(roots[:, :1] / roots[:, 1:]))
    scale = sign / center
    offset = shift * LIFT * scale

    # The polynomial goes through the nodes as they round, which matters near an end.
    ideal = origin + (shift + sign * center * np.exp(radius * _NODES) / LIFT)
    points = _distinct(np.clip(ideal, first, last), sign)
    points = np.clip(points, first, last)
    t = np.log((points - origin) * LIFT * scale - offset)
    crowded = np.any(np.diff(t) <= 0, axis=1)
    logs, factor = sample(points)

    base = logs[:, TERMS // 2, None]
    constant = ((logs == base) | np.isnan(logs) & np.isnan(base)).all(axis=1)
    basis = chebyshev.chebvander(
        np.where(crowded[:, None], _NODES, t / radius), TERMS + 1
    )
    inverse = np.linalg.inv(basis)
    crowded |= np.abs(inverse).sum(axis=2).max(axis=1) > _LARGEST_AMPLIFICATION
    # No matrix products, whose bits could depend on the threads of the BLAS.
    series = (inverse * (logs - base)[:, None, :]).sum(axis=2)
    error = np.where(crowded, np.inf, np.abs(series[:, TERMS:]).sum(axis=1))
    powers = (series[:, :TERMS, None] * _TO_POWERS).sum(axis=1)

    rows = np.zeros((len(first), ROW_LENGTH))
    rows[:, [ORIGIN, SCALE, OFFSET]] = np.hstack([origin, scale, offset])
    rows[:, FACTOR] = factor
    rows[~constant, COEFFICIENTS:] = (powers / radius ** np.arange(TERMS))[~constant]
    rows[:, COEFFICIENTS] += base[:, 0]
    return rows, np.where(constant, 0.0, error), np.fmax(np.abs(logs).min(axis=1), 0)


def _distinct(points: Floats, sign: Array) -> Floats:
    """Move each repeated point on to the next float, in the direction of `sign`."""
    steps = np.arange(points.shape[1])
    ranks = np.maximum.accumulate(sign * points.view(np.int64) - steps, axis=1) + steps
    return (sign * ranks).view(np.float64)
