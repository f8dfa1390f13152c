"""The distance to a law with jumps, from the counts of a sample's distinct values."""

import numpy as np

from ..._arrays.namespace import Array
from ..._laws.discontinuous import Levels
from ..discontinuous import Gaps, _largest_by_row


def largest_gap(
    values: Array, counts: Array, levels: tuple[Levels, Levels], alternative: str
) -> Gaps:
    """Return the statistic, given F just below and at the sorted distinct `values`."""
    up_to = np.cumsum(counts)
    n, sides = int(up_to[-1]), []
    for sign, unused, level, seen in (
        (-1, "greater", levels[0], up_to - counts),
        (1, "less", levels[1], up_to),
    ):
        if alternative != unused:
            ones, part = level.split()
            signs = np.full(values.size, sign, np.int8)
            gaps = Gaps(
                sign * (seen - n * ones), -sign * part, level.slack, values, signs
            )
            sides.append(_largest_by_row(gaps, np.zeros(values.size, int), n))
    both = Gaps(*map(np.concatenate, zip(*sides, strict=True)))
    return _largest_by_row(both, np.zeros(len(sides), int), n)
