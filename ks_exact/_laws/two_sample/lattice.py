"""Both tails from walks over the lattice, and what the walks would cost."""

import math
from typing import Any

import numpy as np

from . import compiled
from .crossing import Crossing, LogTails
from .hypergeometric import reach
from .span import Span, upper_span
from .walk import NEGLIGIBLE_NATS, Walk

LARGEST_PRODUCT = 2**61  # of m n, so that i (m + n) - k m fits in int64
# The two boundaries repel (Harris's inequality), so below this log chance the sum of
# the one-sided tails errs by less than its own square.
_SEPARATE_SIDES = -40.0
_TOO_NEAR_ONE = math.log(0.9)


def start_walk(*arguments: Any) -> Any:
    """Return a `Walk`, compiled if possible."""
    return (compiled.Walk if compiled else Walk)(*arguments)


def lattice_tails(event: Crossing, log_guess: float | None = None) -> LogTails:
    """Walk for the tail that looks smaller, and for the other if it was not.

    `log_guess` is the log chance of crossing a neighbouring boundary, if known.
    """
    if event.looks_likely:
        log_inside = _log_inside(event)
        if log_inside < _TOO_NEAR_ONE:
            return LogTails.from_inside(log_inside)
        return LogTails.from_crossing(_log_crossing(event, log_guess))
    log_crossing = _log_crossing(event, log_guess)
    if log_crossing < _TOO_NEAR_ONE:
        return LogTails.from_crossing(log_crossing)
    return LogTails.from_inside(_log_inside(event))


def lattice_work(event: Crossing) -> float:
    """Estimate the work of `lattice_tails`, in updates of one cell."""
    if event.m * event.n >= LARGEST_PRODUCT:
        return math.inf
    if event.looks_likely or _walks_both_sides(event, sides := _sides(event)):
        return whole_band_work(event) / (2 if _is_mirrored(event) else 1)
    # The chance of having crossed decays exponentially with the depth of a cell.
    depth = 28 * event.step_variance * event.total**2 / event.h + 30
    width = min(depth, _band_width(event._replace(two_sided=False)))
    walks = sides[:1] if event.ends is None else sides
    return sum(_work(side, span, width) for side, span in walks)


def whole_band_work(event: Crossing) -> float:
    """Estimate the work of a walk over every diagonal and the band's full width."""
    return _work(event, Span(1, event.total - 1), _band_width(event))


def _band_width(event: Crossing) -> float:
    distance = event.h / event.total
    margin = reach(event.step_variance * event.total / 4, NEGLIGIBLE_NATS)
    return min(event.m + 1, distance + (distance if event.two_sided else margin))


def _work(event: Crossing, span: Span, width: float) -> float:
    """Model the compiled walk, with constants fitted to its timings."""
    checks = max(1, min(len(event.diagonals(span.first, span.last)), 2 * event.m))
    steps = (span.last - span.first) / checks
    if (
        steps * math.sqrt(event.step_variance) < width / 20
    ):  # the band is crossed in strides
        width = min(width, 100 + 20 * math.sqrt(width * math.sqrt(event.step_variance)))
    return (
        checks
        * (width + 150)
        * min(steps, 50 + 8 * math.sqrt(steps * event.step_variance))
    )


def _is_mirrored(event: Crossing) -> bool:
    return event.two_sided and event.ends is None


def _sides(
    event: Crossing, log_guess: float | None = None
) -> list[tuple[Crossing, Span]]:
    """Return each boundary that a path can reach, as an upper one, with its span."""
    span = upper_span(event, log_guess)
    sides = [(event, span)]
    if event.two_sided:
        lower = event.reversed()
        sides.append((lower, span if lower is event else upper_span(lower)))
    return [(side, span) for side, span in sides if span]


def _walks_both_sides(event: Crossing, sides: list[tuple[Crossing, Span]]) -> bool:
    peaks = (span.log_peak for _, span in sides)
    return event.two_sided and len(sides) == 2 and max(peaks) > _SEPARATE_SIDES


def _log_inside(event: Crossing) -> float:
    diagonals = event.diagonals(1, event.total - 1)
    return _log_mean(event, int(diagonals[0]), int(diagonals[-1]), inside=True)


def _log_crossing(event: Crossing, log_guess: float | None) -> float:
    sides = _sides(event, log_guess)
    if _walks_both_sides(event, sides):
        (_, upper), (_, lower) = sides
        first = min(upper.first, event.total - lower.last)
        last = max(upper.last, event.total - lower.first)
        log_crossing = _log_mean(event, first, last, inside=False)
        if log_crossing > _SEPARATE_SIDES:
            return log_crossing
    if sides and event.ends is None:
        return math.log(len(sides)) + _log_exits(*sides[0])
    return float(np.logaddexp.reduce([_log_exits(*side) for side in sides]))


def _log_mean(event: Crossing, first: int, last: int, inside: bool) -> float:
    below, mirrored = event.h if event.two_sided else 0, _is_mirrored(event)
    last = event.total // 2 if mirrored else last
    walk = start_walk(event.m, event.n, below, event.h, event.ends, inside)
    walk.advance(min(first, last))
    walk.advance(last)
    return walk.log_mean(mirrored)


def _log_exits(event: Crossing, span: Span) -> float:
    walk = start_walk(event.m, event.n, 0, event.h, event.ends, False, span.log_peak)
    walk.advance(span.first)
    walk.advance(span.last)
    return walk.log_exits()
