"""The diagonals on which a path is likely to cross, if it crosses at all."""

import math
from typing import NamedTuple

import numpy as np

from .crossing import Crossing, Integers
from .hypergeometric import exponent, log_visit, widened

_GRID = 129
_LAST_DIGIT_NATS = 37.0
_ALWAYS_IN_RANGE = 850  # up to this many observations every path has a chance > 1e-256
_MODERATE_Z = 3.0


class Span(NamedTuple):
    """Crossings outside diagonals `first` to `last` cannot reach the last digit.

    `log_peak` is the log chance of about the likeliest crossing point, or 0 if that
    cannot underflow and was not looked for.
    """

    first: int
    last: int
    log_peak: float = 0.0


def upper_span(event: Crossing, log_guess: float | None = None) -> Span | None:
    """Return the span of the upper boundary, or None if no path reaches it.

    A rough log chance of the event saves the search, which small lattices do not repay.
    """
    m, n, h, total = event.m, event.n, event.h, event.total
    diagonals = _reachable(event)
    if len(diagonals) == 0:
        return None
    if log_guess is not None:
        return Span(int(diagonals[0]), int(diagonals[-1]), log_guess)
    if total <= _ALWAYS_IN_RANGE or (event.ends is None and event.z < _MODERATE_Z):
        return Span(int(diagonals[0]), int(diagonals[-1]))
    while True:
        index, k = grid(diagonals)
        rates = exponent(m, n, k, h / total)
        beyond = -(-(widened(k, n) * m + h) // total)
        log_peak = float(log_visit(m, n, k, beyond.astype(np.int64)).max())
        # The chance of lying beyond the boundary on one diagonal is < total * e^-rate.
        limit = _LAST_DIGIT_NATS + 2 * math.log(total) - log_peak
        (kept,) = np.nonzero(rates <= limit + 1e-14 * limit)
        count, diagonals = len(diagonals), _around(diagonals, index, kept[0], kept[-1])
        if 4 * len(diagonals) > count or count <= _GRID:
            return Span(int(diagonals[0]), int(diagonals[-1]), log_peak)


def likeliest(event: Crossing, nats: float) -> tuple[float, range | Integers]:
    """Return the upper boundary's least rate, and the diagonals within `nats` of it.

    This large-deviation rate is about ``2 z**2`` near the bulk.
    """
    diagonals = _reachable(event)
    while count := len(diagonals):
        index, k = grid(diagonals)
        rates = exponent(event.m, event.n, k, event.h / event.total)
        (kept,) = np.nonzero(rates <= rates.min() + nats)
        diagonals = _around(diagonals, index, kept[0], kept[-1])
        if 8 * len(diagonals) > 7 * count or count <= _GRID:
            return float(rates.min()), diagonals
    return math.inf, diagonals


def _reachable(event: Crossing) -> range | Integers:
    return event.diagonals(-(-event.h // event.n), event.total + -event.h // event.m)


def grid(diagonals: range | Integers, size: int = _GRID) -> tuple[Integers, Integers]:
    """Return evenly spaced indices into `diagonals`, and the diagonals there."""
    steps = min(len(diagonals), size) - 1
    index = np.arange(steps + 1) * (len(diagonals) - 1) // max(steps, 1)
    if isinstance(diagonals, range):
        return index, diagonals.start + index
    return index, diagonals[index]


def _around(
    diagonals: range | Integers, index: Integers, first: int, last: int
) -> range | Integers:
    """Return the diagonals between the grid's neighbours of points `first`, `last`."""
    start = index[first - 1] + 1 if first else 0
    stop = index[last + 1] if last + 1 < len(index) else len(diagonals)
    return diagonals[start:stop]
