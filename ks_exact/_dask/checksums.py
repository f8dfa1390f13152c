"""One pass that rules out cells of samples so regular that no bound ever could.

In perfect quantiles, a Latin hypercube, or a sample against its own copy, every value
is in contention. But there the order within a cell can be guessed, and a checksum
confirms the guess. A wrong guess passes with a chance of about 2**-64 a cell.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays.namespace import Array
from .cells import Cells
from .distances import BetweenSamples, Distance, ToLaw
from .keys import Keys
from .passes import Pass, Steps

_BLOCK = 2**16
_ROUNDING = 1e-3  # of a rank


def still_open(cells: Cells, distance: Distance, keys: Keys) -> Steps[Array]:
    """Say which cells remain. No pass is made unless they look regular."""
    if isinstance(distance, BetweenSamples):
        return (yield from _without_copies(cells, keys))
    return (yield from _without_evenly_spaced(cells, distance, keys))


def _without_copies(cells: Cells, keys: Keys) -> Steps[Array]:
    """Where both samples have the same values, the gap is extreme at the ends."""
    is_even = cells.counts[0] == cells.counts[1]
    if is_even.mean() < 0.5 or cells.low.itemsize > 8:
        return np.ones(len(cells.low), bool)
    found = yield Pass(_Visit(keys, cells.low, cells.high, None), _merge)
    is_first = ~cells.before.any(axis=0)  # which has the location if D is 0
    return ~is_even | (found.checksums != 0) | is_first


def _without_evenly_spaced(cells: Cells, distance: ToLaw, keys: Keys) -> Steps[Array]:
    """Where ``n F(x)`` gives each value's rank, the deviations need no sorting."""
    before, through = cells.before[0], cells.before[0] + cells.counts[0]
    phases = distance.n * distance.cdf(cells.low) - before
    least, most = phases.min(), phases.max()
    if not most - least < 1 + _ROUNDING:
        return np.ones(len(cells.low), bool)
    is_stratified = -_ROUNDING < least < most - 0.5 < 0.5 + _ROUNDING
    ranks = _Ranks(distance, 0.5 if is_stratified else (least + most) / 2)
    found = yield Pass(_Visit(keys, cells.low, cells.high, ranks), _merge)
    # The terms telescope if, and only if, each rank in the cell occurs once.
    remains = found.checksums != _hash(through) - _hash(before)
    remains[np.argmax(np.where(remains, -np.inf, found.peaks), axis=1)] = True
    return remains


@dataclass(frozen=True)
class _Ranks:
    distance: ToLaw
    phase: float

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """Return each value's term of the checksum, and its two deviations."""
        n, cdf = self.distance.n, self.distance.cdf(values)
        with np.errstate(invalid="ignore"):
            ranks = np.rint(n * cdf - self.phase).astype(np.int64)
        deviations = np.stack([(ranks + 1) / n - cdf, cdf - ranks / n])
        return _hash(ranks + 1) - _hash(ranks), deviations


class _Found(NamedTuple):
    checksums: Array
    peaks: Array


@dataclass(frozen=True)
class _Visit:
    keys: Keys
    low: Array
    high: Array
    ranks: _Ranks | None

    def __call__(self, chunk: Array, sample: int, _: int) -> _Found:
        ordered = self.keys.ordered_between(chunk, self.low[0], self.high[-1])
        checksums = np.zeros(len(self.low), np.uint64)
        peaks = np.full((2 if self.ranks else 0, len(self.low)), -np.inf)
        for start in range(0, len(ordered), _BLOCK):
            values = ordered[start : start + _BLOCK]
            cell = np.searchsorted(self.low, values, side="right") - 1
            is_inside = values <= self.high[cell]
            values, cell = values[is_inside], cell[is_inside]
            if not len(values):
                continue
            if self.ranks is None:
                terms = -_hash(values) if sample else _hash(values)
            else:
                terms, deviations = self.ranks(values)
                for side, sizes in zip(peaks, deviations, strict=True):
                    np.fmax.at(side, cell, sizes)
            np.add.at(checksums, cell, terms)
        return _Found(checksums, peaks)


def _merge(parts: Sequence[_Found]) -> _Found:
    checksums, peaks = zip(*parts, strict=True)
    return _Found(np.add.reduce(checksums), np.maximum.reduce(peaks))


def _hash(values: Array) -> Array:
    """Scramble 64 bits, with the constants of SplitMix64 (Steele, Lea and Flood)."""
    if values.dtype.kind == "f":
        values = (values.astype(np.float64) + 0.0).view(np.int64)  # -0.0 becomes 0.0
    bits = values.astype(np.uint64) + 0x9E3779B97F4A7C15
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB
    return bits ^ bits >> 31
