"""Counts of sorted values in disjoint intervals, which add up from chunk to chunk."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from .._arrays.namespace import Array

SHARED = -1
_NOBODY = -2


class Histogram(NamedTuple):
    """The occupied buckets between some edges, in order.

    `low` and `high` are the least and greatest value in each. `counts` has a row for
    each sample. `owner` numbers the only chunk with values there, or is `SHARED`.
    """

    bucket: Array
    low: Array
    high: Array
    counts: Array
    owner: Array


def histogram(
    ordered: Array, edges: Array, sample: int, samples: int, owner: int = SHARED
) -> Histogram:
    """Count sorted values of one of the samples. An edge starts a bucket."""
    if len(ordered) < 2 * len(edges):
        buckets: Array = np.searchsorted(edges, ordered, side="right")
        starts = np.flatnonzero(np.diff(buckets, prepend=-1))
        bucket, sizes = buckets[starts], np.diff(starts, append=len(ordered))
    else:
        cuts = np.concatenate([[0], np.searchsorted(ordered, edges), [len(ordered)]])
        bucket = np.flatnonzero(cuts[1:] > cuts[:-1])
        starts, sizes = cuts[bucket], np.diff(cuts)[bucket]
    counts = np.zeros((samples, len(bucket)), np.int64)
    counts[sample] = sizes
    low, high = ordered[starts], ordered[starts + sizes - 1]
    return Histogram(
        bucket.astype(np.int32), low, high, counts, np.full(len(low), owner, np.int32)
    )


def add_histograms(parts: Sequence[Histogram]) -> Histogram:
    """Add histograms that have the same edges."""
    parts = [part for part in parts if len(part.bucket)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    size = max(int(part.bucket[-1]) for part in parts) + 1
    low, high = np.zeros((2, size), parts[0].low.dtype)
    counts = np.zeros((len(parts[0].counts), size), np.int64)
    owner = np.full(size, _NOBODY, np.int32)
    for part in parts:
        at = part.bucket.astype(np.intp)
        is_first = owner[at] == _NOBODY
        low[at] = np.where(is_first, part.low, np.minimum(low[at], part.low))
        high[at] = np.where(is_first, part.high, np.maximum(high[at], part.high))
        owner[at] = np.where(is_first, part.owner, SHARED)
        for total, more in zip(counts, part.counts, strict=True):
            total[at] += more
    at = np.flatnonzero(owner != _NOBODY)
    return Histogram(at.astype(np.int32), low[at], high[at], counts[:, at], owner[at])


class Cells(NamedTuple):
    """Intervals as in `Histogram`, with the number of values `before` each one."""

    low: Array
    high: Array
    before: Array
    counts: Array
    owner: Array

    @classmethod
    def of(cls, whole: Histogram) -> Self:
        """Return the cells of a histogram of all the values."""
        before = np.cumsum(whole.counts, axis=1) - whole.counts
        return cls(whole.low, whole.high, before, whole.counts, whole.owner)

    @property
    def sizes(self) -> Array:
        return self.counts.sum(axis=0)

    def take(self, index: Array) -> Self:
        return type(self)(*(column[..., index] for column in self))

    def divided(self, inside: Histogram) -> Self:
        """Return finer cells, given a histogram of just the values in these."""
        self.check_totals(inside.counts.sum(axis=1))
        finer = self.of(inside)
        skipped = self.before - (np.cumsum(self.counts, axis=1) - self.counts)
        parent = np.searchsorted(self.low, finer.low, side="right") - 1
        return finer._replace(before=finer.before + skipped[:, parent])

    def joined(self) -> Self:
        """Join the neighbours that have one owner and no value between them."""
        if not len(self.low):
            return self
        apart = (self.before + self.counts)[:, :-1] != self.before[:, 1:]
        breaks = apart.any(axis=0) | (self.owner[:-1] != self.owner[1:])
        starts = np.flatnonzero(np.append(True, breaks))
        return self.take(starts)._replace(
            high=self.high[np.append(breaks, True)],
            counts=np.add.reduceat(self.counts, starts, axis=1),
        )

    def select(self, ordered: Array) -> Array:
        """Return a copy of those sorted values that lie in the cells."""
        starts: Array = np.searchsorted(ordered, self.low)
        stops: Array = np.searchsorted(ordered, self.high, side="right")
        if not len(starts):
            return ordered[:0].copy()
        lengths = np.diff(np.column_stack([starts, stops]).ravel())
        is_inside = np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)
        return ordered[starts[0] : stops[-1]][is_inside]

    def check_totals(self, found: Array) -> None:
        """Raise unless as many values were `found` in the cells as the last time."""
        if not np.array_equal(found, self.counts.sum(axis=1)):
            raise RuntimeError(
                "The Dask array gave different values when it was computed again, and "
                "this test reads it more than once. Seed its random numbers, or call "
                "`persist()` on it first."
            )
