"""The distance from sorted samples to a continuous distribution function."""

from typing import NamedTuple

from .._arrays.blocks import block_size
from .._arrays.namespace import Array, Namespace, device_of


class Extreme(NamedTuple):
    """The largest deviation on one side, and the first position that attains it."""

    size: Array
    position: Array


class Deviation(NamedTuple):
    """A statistic for each row, with its location and its sign (as int8)."""

    statistic: Array
    location: Array
    sign: Array


def sort_rows(rows: Array, xp: Namespace) -> Array:
    """Return a sorted copy of 2-D `rows`, in their own dtype where it can be sorted."""
    if rows.dtype == xp.bool:
        rows = xp.astype(rows, xp.uint8)
    return xp.sort(rows, axis=1, stable=False)


def extremes(values: Array, xp: Namespace) -> tuple[Extreme, Extreme]:
    """Return D+ and D- of each row, given the null CDF at its sorted observations."""
    count, n = values.shape
    device = device_of(values)
    width = max(8 * block_size(xp, device) // count, 256)  # bounds the temporaries
    found = []
    for start in range(0, n, width):
        stop = min(start + width, n)
        steps = xp.arange(start, stop + 1, dtype=xp.float64, device=device) / n
        part = values[:, start:stop]
        sides = (steps[1:] - part, part - steps[:-1])
        found.append([(xp.max(s, axis=1), xp.argmax(s, axis=1) + start) for s in sides])
    above, below = (_first_largest(side, xp) for side in zip(*found, strict=True))
    return above, below


def _first_largest(parts: tuple[tuple[Array, Array], ...], xp: Namespace) -> Extreme:
    if len(parts) == 1:
        return Extreme(*parts[0])
    columns = [xp.stack(column, axis=1) for column in zip(*parts, strict=True)]
    best = xp.argmax(columns[0], axis=1)
    return Extreme(*(pick(column, best, xp) for column in columns))


def pick(rows: Array, positions: Array, xp: Namespace) -> Array:
    """Return one entry from each row."""
    starts = xp.arange(rows.shape[0], device=device_of(rows)) * rows.shape[1]
    return xp.take(xp.reshape(rows, (-1,)), starts + positions)


def deviation(
    sorted_rows: Array, above: Extreme, below: Extreme, alternative: str, xp: Namespace
) -> Deviation:
    """Choose the side that `alternative` asks for. As in SciPy, D- wins a tie."""
    if alternative == "two-sided":
        is_above = above.size > below.size
    else:
        is_above = xp.full_like(above.size, alternative == "greater", dtype=xp.bool)
    position = xp.where(is_above, above.position, below.position)
    return Deviation(
        xp.where(is_above, above.size, below.size),
        pick(sorted_rows, position, xp),
        2 * xp.astype(is_above, xp.int8) - 1,
    )
