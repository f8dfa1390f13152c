"""The later passes: branch and bound over cells, in bounded memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays.namespace import Array
from .cells import SHARED, Cells, Histogram, add_histograms, histogram
from .distances import Distance, Peak, contenders
from .edges import subdivide
from .keys import Keys, sort
from .passes import Pass, Steps

_FEWEST_PIECES = 16
_ALWAYS_FETCHABLE = 2**18  # values. Beyond that, a quarter of them at most.
_STRIDE = 128  # of the cells into which values at hand are cut
_CELLS_AT_ONCE = 512


class Limits(NamedTuple):
    """The most cells that a pass counts, values that it fetches, and values tallied."""

    cells: int
    values: int
    distinct: int = 2**21


def search(
    cells: Cells,
    distance: Distance,
    keys: Keys,
    limits: Limits,
    best: Peak | None = None,
) -> Steps[Peak]:
    """Return the largest deviation in `cells`, or `best` if that is larger.

    Each pass deals with the cells that are still in contention, the likeliest first.

    =======================================  =====================================
    Cells                                    Treatment
    =======================================  =====================================
    all of whose values are in one chunk     settled by the task that reads it
    too full to fetch                        cut finer, counted, and searched
    otherwise                                their values are fetched and settled
    =======================================  =====================================
    """
    if best is None:  # the cells hold all the values
        share = max(int(cells.sizes.sum()) // 4, _ALWAYS_FETCHABLE)
        limits = limits._replace(values=min(limits.values, share))
    peak, reach = distance(cells)
    best = max(best or peak, peak)
    is_open = contenders(cells, reach, best)
    while is_open.any():
        cells, reach = cells.take(is_open), reach[is_open]
        is_open = cells.owner == SHARED
        owned = cells.take(~is_open).joined()
        queue = np.flatnonzero(is_open)[np.argsort(-reach[is_open], kind="stable")]
        index, edges = _choose(cells, queue, limits)
        chosen = cells.take(index).joined()
        found = yield Pass(_Visit(keys, distance, best, owned, chosen, edges), _merge)
        best = max(best, found.best)
        if edges is None:
            best = settle(chosen, list(map(sort, found.values)), distance, best)
        else:
            finer = chosen.divided(found.table)
            best = yield from search(finer, distance, keys, limits, best)
        del found
        is_open[index] = False
        is_open &= contenders(cells, reach, best)
    return best


def _choose(cells: Cells, queue: Array, limits: Limits) -> tuple[Array, Array | None]:
    """Return the cells for the next pass, and edges if cutting gets further."""
    totals = np.cumsum(cells.sizes[queue])
    fetchable = int(np.searchsorted(totals, limits.values, side="right"))
    divisible = min(len(queue), max(1, limits.cells // _FEWEST_PIECES))
    index = np.sort(queue[: max(fetchable, divisible)])
    if fetchable >= divisible:
        return index, None
    pieces = limits.cells // divisible
    return index, subdivide(cells.low[index], cells.high[index], pieces)


def settle(
    cells: Cells, samples: Sequence[Array], distance: Distance, best: Peak
) -> Peak:
    """Finish the search of `cells`, given each sample's sorted values in them."""
    if not len(cells.low):
        return best
    cells = _cut(cells, samples, _STRIDE)
    peak, reach = distance(cells)
    best = max(best, peak)
    cells = cells.take(contenders(cells, reach, best))
    for start in range(0, len(cells.low), _CELLS_AT_ONCE):
        some = cells.take(slice(start, start + _CELLS_AT_ONCE)).joined()
        atoms = _cut(some, [some.select(values) for values in samples], 1)
        best = max(best, distance(atoms)[0])
    return best


def _cut(cells: Cells, samples: Sequence[Array], stride: int) -> Cells:
    edges = np.unique(np.concatenate([cells.low, *(x[::stride] for x in samples)]))
    parts = [histogram(x, edges, i, len(samples)) for i, x in enumerate(samples)]
    return cells.divided(add_histograms(parts))


class _Found(NamedTuple):
    """What a pass finds in a chunk.

    `best` is the largest deviation in the cells that lie wholly in it. For the cells
    that span chunks, it has either their `values` or finer counts, in `table`.
    """

    best: Peak
    values: list[Array]
    table: Histogram | None


@dataclass(frozen=True)
class _Visit:
    keys: Keys
    distance: Distance
    best: Peak
    owned: Cells
    chosen: Cells
    edges: Array | None

    def __call__(self, chunk: Array, sample: int, number: int) -> _Found:
        own = self.owned.take(self.owned.owner == number)
        samples = len(own.counts)
        ends = np.concatenate([own.low, own.high, self.chosen.low, self.chosen.high])
        ordered = ends
        if len(ends):
            ordered = self.keys.ordered_between(chunk, ends.min(), ends.max())

        def by_sample(values: Array) -> list[Array]:
            return [values if i == sample else values[:0] for i in range(samples)]

        best = settle(own, by_sample(own.select(ordered)), self.distance, self.best)
        values = self.chosen.select(ordered)
        if self.edges is None:
            return _Found(best, by_sample(values), None)
        table = histogram(values, self.edges, sample, samples, number)
        return _Found(best, [], table)


def _merge(parts: Sequence[_Found]) -> _Found:
    best, values, tables = zip(*parts, strict=True)
    return _Found(
        max(best),
        [np.concatenate(pieces) for pieces in zip(*values, strict=True)],
        None if tables[0] is None else add_histograms(tables),
    )
