"""The distance to a monotone CDF, from few of its values (Birnbaum 1952, section 4.3).

Between two order statistics F lies between its values at them, which bounds every
deviation there. So only the gaps whose bound reaches the largest deviation so far are
looked into. The first order statistics come from a `Tally`, without a sort. The result
is that of `largest_deviation` on all the values, to the last bit.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from .._arrays.namespace import Array, Floats
from .._arrays.threads import by_rows, in_threads
from . import compiled
from .one_sample import (
    SIDES,
    Deviation,
    Distance,
    Standardization,
    count_ties,
    distance_of_sorted,
    largest_deviation,
)
from .rows import sort_rows
from .tally import BUCKETS_PER_ROOT, LOADABLE, Tally, lay_out

# It returns None where it finds that its values are not those of a CDF.
Cdf: TypeAlias = Callable[[Floats], Floats | None]

# A gap is looked into even if it misses by this much, since a computed CDF has noise.
_SLACK = 1e-7
_BRANCHING = 8
_FEW_POINTS = 1024  # evaluating these costs less than another call of the CDF
# Counting beats sorting from these sizes. A batch shares the cost of a sort's set-up.
_LONG_SAMPLE, _LONG_ROW = 2500, 30_000


def is_long(rows: Array) -> bool:
    """Say whether `search` takes these rows one at a time, and does not sort them."""
    count, n = rows.shape
    return n >= (_LONG_SAMPLE if count == 1 else _LONG_ROW) and bool(compiled)


def search(
    rows: Array,
    cdf: Cdf,
    alternative: str,
    workers: int = 1,
    standardization: Standardization | None = None,
) -> Distance | None:
    """Measure unsorted NumPy rows against one elementwise, monotone `cdf`.

    The result is None if `cdf` returned None or a NaN, as the bounds then fail.
    """

    def by_sorting(block: Array) -> Distance | None:
        ordered = sort_rows(block, np).astype(np.float64, copy=False)
        found = search_sorted(ordered, cdf, alternative)
        return found and distance_of_sorted(ordered, found, np, standardization)

    if is_long(rows):
        for_each_row = max(1, workers // len(rows))
        one = partial(_by_counting, cdf, alternative, for_each_row, standardization)
        return _joined(in_threads(one, rows, workers))
    return (
        by_sorting(rows)
        if len(rows) == 1
        else _joined(by_rows(by_sorting, rows, workers))
    )


def search_sorted(ordered: Floats, cdf: Cdf, alternative: str) -> Deviation | None:
    """Do the same for sorted, contiguous float64 rows."""
    count, n = ordered.shape
    if compiled and count > 1 and n > 2 and ordered.size > 4 * _FEW_POINTS:
        return _among_candidates(ordered, cdf, alternative)
    if n > _FEW_POINTS:
        return search_each([row.take for row in ordered], n, cdf, alternative)
    values = cdf(ordered.ravel())
    if values is None:
        return None
    found = largest_deviation(values.reshape(count, n), 0, n, alternative, np)
    return None if math.isnan(found.statistic.max()) else found


def search_each(
    samples: Sequence[Callable[[Array], Floats]], n: int, cdf: Cdf, alternative: str
) -> Deviation | None:
    """Do the same for sorted samples that are read by rank, as from a device."""
    found = []
    for at_ranks in samples:
        record = _Record(n, cdf, alternative)
        if record.narrow(at_ranks, n) is None:
            return None
        found.append(record.largest())
    statistic, position, _, sign = zip(*found, strict=True)
    return Deviation(np.array(statistic), np.array(position), np.array(sign, np.int8))


def _joined(parts: Sequence[Distance | None]) -> Distance | None:
    found = [part for part in parts if part is not None]
    return Distance.join(found) if len(found) == len(parts) else None


class _Record:
    """The largest deviations so far in one sample of size `n`."""

    def __init__(self, n: int, cdf: Cdf, alternative: str) -> None:
        self.n, self.cdf, self.sides = n, cdf, SIDES[alternative]
        # For D+ and for D-: the size, minus the rank, and the observation.
        self.best = [(-math.inf, 0, math.nan)] * 2

    def largest(self) -> tuple[float, int, float, int]:
        """Return the statistic, its rank, its location and its sign."""
        sign = 1 if self.best[0][0] > self.best[1][0] else -1
        size, minus_rank, location = self.best[sign < 0]
        return size, -minus_rank, location, sign

    def narrow(
        self, take: Callable[[Array], Floats], size: int, ranks: Array | None = None
    ) -> Array | None:
        """Search `size` order statistics, of these `ranks`, from coarse to fine.

        `take` returns them by index. The result has the indices that end a gap in
        which an observation not among them might still beat the record.
        """
        stride = 1
        while size > stride * _FEW_POINTS:
            stride *= _BRANCHING
        index: Array = np.arange(0, size - 1 + stride, stride)
        index[-1] = size - 1
        step = compiled.narrow_once if compiled else _narrow_once
        while stride and len(index):
            points = take(index)
            values = self.cdf(points)
            finer = stride // _BRANCHING
            if values is None:
                return None
            at = index if ranks is None else ranks[index]
            index = step(
                *(points, values, index, at, stride, finer),
                *(self.n, *self.sides, _SLACK, self.best),
            )
            if index is None:
                return None
            stride = finer
        return index


def _narrow_once(
    points: Floats,
    values: Floats,
    index: Array,
    ranks: Array,
    stride: int,
    finer: int,
    n: int,
    above: bool,
    below: bool,
    slack: float,
    best: list[tuple[float, int, float]],
) -> Array | None:
    """Update `best` from F's `values` at `points`. Return the indices to try next.

    They are `finer` apart, across each gap of `stride` that may still beat the record.
    If `finer` is 0, they are the ends of those gaps.
    """
    if np.isnan(values).any():
        return None
    bound = np.full(len(index) - 1, -np.inf)
    for side in [0] * above + [1] * below:
        sizes = values - ranks / n if side else (ranks + 1) / n - values
        i = np.argmax(sizes)
        best[side] = max(best[side], (sizes[i], -ranks[i], points[i]))
        bound = np.maximum(
            bound,
            values[1:] - (ranks[:-1] + 1) / n if side else ranks[1:] / n - values[:-1],
        )
    is_open = (bound >= max(best)[0] - slack) & (np.diff(index) <= stride)
    starts, ends = index[:-1][is_open], index[1:][is_open]
    if not finer:
        return ends
    grid = starts[:, None] + np.arange(0, stride + 1, finer)
    return np.unique(np.minimum(grid, ends[:, None]))


def _by_counting(
    cdf: Cdf,
    alternative: str,
    workers: int,
    standardization: Standardization | None,
    sample: Array,
) -> Distance | None:
    """Search one long sample: the ends of its buckets, then the few that are left."""
    n = len(sample)
    if sample.dtype not in LOADABLE:
        sample = sample.astype(np.float64)
    layout = lay_out([sample], BUCKETS_PER_ROOT * math.sqrt(n))
    tally = Tally(sample, layout, workers, standardization)
    ends, ranks = compiled.bucket_ends(tally.buckets, tally.least)
    record = _Record(n, cdf, alternative)
    still_open = record.narrow(ends.take, len(ends), ranks)
    if still_open is None:
        return None
    wanted, ranks = compiled.wanted_buckets(tally.buckets, still_open)
    inside = tally.sorted_values(wanted).astype(np.float64, copy=False)
    if record.narrow(inside.take, len(inside), ranks) is None:
        return None
    statistic, _, location, sign = record.largest()
    return Distance(
        np.array([statistic]),
        np.array([location]),
        np.array([sign], np.int8),
        count_ties(inside[None, :]),
        standardization and (tally.standard_mean, float(ends[-1])),
    )


def _among_candidates(ordered: Floats, cdf: Cdf, alternative: str) -> Deviation | None:
    """Search many rows, which share their buckets and the values of F at the ends.

    Those bound F at every observation, which leaves one or two candidates in a row.
    """
    n, pooled = ordered.shape[1], ordered.ravel()
    count = min(len(pooled) / 32, 1024 + 4 * BUCKETS_PER_ROOT * math.sqrt(n))
    tally = Tally(pooled, lay_out([pooled], count))
    at_ends = cdf(compiled.bucket_ends(tally.buckets, tally.least)[0])
    if at_ends is None or math.isnan(at_ends.max()):
        return None
    sides = SIDES[alternative]
    index = compiled.candidates(
        tally.bucket_of, tally.buckets, at_ends, n, *sides, _SLACK
    )
    values = cdf(pooled.take(index))
    if values is None or math.isnan(values.max()):
        return None
    return Deviation(*compiled.largest_among(values, index, len(ordered), n, *sides))
