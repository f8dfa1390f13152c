"""The true supremum of the gap between a sample's CDF and one with jumps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays.namespace import Floats
from .._laws.band.checkpoints import Counts
from .._laws.band.discontinuous import CdfValues


class Gaps(NamedTuple):
    """Gaps of ``whole / n + part``, each known to within `slack`.

    Kept in two pieces, 1 - 1e-20 and 1 - 1e-30 differ, as their p-values do.
    """

    whole: Counts
    part: Floats
    slack: Floats
    location: np.ndarray
    sign: np.ndarray

    def take(self, index: np.ndarray) -> "Gaps":
        return Gaps(*(column[index] for column in self))


def largest_gaps(
    rows: np.ndarray,
    levels: Callable[[np.ndarray], tuple[CdfValues, CdfValues]],
    alternative: str,
) -> Gaps:
    """Return each row's statistic. `levels` gives F just below and at sorted points.

    The sample's CDF is highest against F at an observation, and lowest just below one.
    Among equal gaps the first is taken, and D- before D+, as in SciPy.
    """
    n = rows.shape[1]
    ordered = np.sort(rows, axis=1)
    is_new = np.ones(rows.shape, dtype=bool)
    is_new[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    row, before = np.nonzero(is_new)
    up_to = before + np.diff(row * n + before, append=rows.size)
    return largest_gaps_of_runs(
        ordered[row, before], row, before, up_to, levels, alternative
    )


def largest_gaps_of_runs(
    values: np.ndarray,
    row: np.ndarray,
    before: Counts,
    up_to: Counts,
    levels: Callable[[np.ndarray], tuple[CdfValues, CdfValues]],
    alternative: str,
) -> Gaps:
    """The same, from each row's sorted distinct values and the counts around them."""
    count, n = row[-1] + 1, int(up_to[-1])
    distinct, index = np.unique(values, return_inverse=True)
    below, at = levels(distinct)

    sides = []
    for sign, unused, level, seen in (
        (-1, "greater", below, before),
        (1, "less", at, up_to),
    ):
        if alternative != unused:
            ones, part = level.split()
            gaps = Gaps(
                whole=sign * (seen - n * ones[index]),
                part=-sign * part[index],
                slack=level.slack[index],
                location=values,
                sign=np.full(values.size, sign, dtype=np.int8),
            )
            sides.append(_largest_by_row(gaps, row, n))
    if len(sides) == 1:
        return sides[0]
    both = Gaps(*(np.stack(pair, axis=1).ravel() for pair in zip(*sides, strict=True)))
    return _largest_by_row(both, np.repeat(np.arange(count), 2), n)


def _largest_by_row(gaps: Gaps, row: np.ndarray, n: int) -> Gaps:
    starts = np.flatnonzero(np.diff(row, prepend=-1))

    def first_best(values: Floats, slack: Floats | float = 0.0) -> np.ndarray:
        (best,) = np.nonzero(values + slack >= np.maximum.reduceat(values, starts)[row])
        return best[np.searchsorted(best, starts)]

    rough = first_best(gaps.whole / n + gaps.part)[row]
    excess = (gaps.whole - gaps.whole[rough]) / n + (gaps.part - gaps.part[rough])
    return gaps.take(first_best(excess, gaps.slack / 8))
