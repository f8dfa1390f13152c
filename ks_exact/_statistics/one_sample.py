"""The distance from sorted samples to a continuous distribution function."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arrays.namespace import Array, Floats, Namespace, device_of, divide, to_host
from . import compiled
from .rows import along_rows, pick

# Whether an alternative looks at D+, and at D-.
SIDES = {"two-sided": (True, True), "greater": (True, False), "less": (False, True)}


class Deviation(NamedTuple):
    """For each row: the statistic, the first position that attains it, and its sign."""

    statistic: Array
    position: Array
    sign: Array


class Ties(NamedTuple):
    """The repeats of finite values in some rows.

    For a row that was never sorted, these count only where the statistic lies and
    where the sample is densest, which is where ties that matter show.
    """

    pairs: float  # of equal values within a row, over all rows
    most_pairs: float  # in any one row
    longest_run: int  # of equal values


class Standardization(NamedTuple):
    """The map from x to ``z = (x - loc) / scale``, or to ``log z`` if `logs`."""

    loc: float
    scale: float
    logs: bool


# Of one sample: its mean once standardized, and its greatest.
Summary: TypeAlias = tuple[float, float]


class Distance(NamedTuple):
    """Each row's statistic, and what was seen of the rows on the way to it.

    `ties` is None if none were seen. `summary` is the first row's, if it was asked for.
    """

    statistic: Array
    location: Array
    sign: Array
    ties: Ties | None = None
    summary: Summary | None = None

    @staticmethod
    def join(parts: Sequence["Distance"]) -> "Distance":
        """Put together the results for NumPy rows: blocks of them, or single ones."""
        statistic, location, sign, ties, summary = zip(*parts, strict=True)
        pairs, most_pairs, longest_run = zip(
            (0, 0, 0), *filter(None, ties), strict=True
        )
        return Distance(
            np.hstack(statistic),
            np.hstack(location),
            np.hstack(sign).astype(np.int8, copy=False),
            Ties(sum(pairs), max(most_pairs), max(longest_run)) if any(ties) else None,
            summary[0],
        )


def distance_of_sorted(
    ordered: Array,
    found: Deviation,
    xp: Namespace,
    standardization: Standardization | None = None,
) -> Distance:
    """Complete what was `found` in sorted rows."""
    statistic, position, sign = found
    location = pick(ordered, position, xp)
    if xp is not np:
        return Distance(statistic, location, sign)
    summary = summarize(ordered[0], standardization) if standardization else None
    return Distance(statistic, location, sign, count_ties(ordered), summary)


def largest_deviation(
    values: Array, start: int, n: int, alternative: str, xp: Namespace
) -> Deviation:
    """Return the statistics over some columns of sorted samples of size `n`.

    `values` is the float64 null CDF at the observations from position `start` on.
    """
    above, below = SIDES[alternative]
    if xp is np and compiled:
        return Deviation(*compiled.largest_deviation(values, start, n, above, below))
    stop = start + values.shape[1] + 1
    ranks = xp.arange(start, stop, dtype=xp.float64, device=device_of(values))
    steps = divide(ranks, n, xp)
    sides = []
    for sign in [-1] * below + [1] * above:
        gaps = steps[1:] - values if sign > 0 else values - steps[:-1]
        size, position = along_rows(xp.max, gaps), along_rows(xp.argmax, gaps) + start
        sides.append(Deviation(size, position, xp.full_like(size, sign, dtype=xp.int8)))
    return largest_of(sides, xp)


def largest_of(parts: Sequence[Deviation], xp: Namespace) -> Deviation:
    """Choose as SciPy would: a NaN wins, and in a tie D-, and then the first."""
    if len(parts) == 1:
        return parts[0]
    columns = [xp.stack(column, axis=1) for column in zip(*parts, strict=True)]
    sizes, _, signs = columns
    attains = (sizes == xp.max(sizes, axis=1, keepdims=True)) | xp.isnan(sizes)
    best = xp.argmax(xp.astype(attains, xp.int8) * (2 - signs), axis=1)
    return Deviation(*(pick(column, best, xp) for column in columns))


def range_and_fall(values: Array, xp: Namespace) -> tuple[float, float, float]:
    """Return the least and greatest of float64 rows, and the largest fall in one.

    A fall is measured from the highest earlier value, however gradual. NaN is ignored.
    """
    if xp is np and compiled:
        return compiled.range_and_fall(values)

    def without_nan(x: Array) -> Array:
        return xp.where(xp.isnan(x), -xp.inf, x)

    peaks = without_nan(values)
    descents = xp.astype(xp.any(peaks[:, 1:] < peaks[:, :-1]), xp.float64)
    figures = [-xp.max(without_nan(-values)), xp.max(peaks), descents]
    least, greatest, descends = to_host(xp.stack(figures)).tolist()
    if not descends:
        return least, greatest, 0.0
    # The array API has no running maximum, so double its reach step by step.
    for power in range((values.shape[1] - 1).bit_length()):
        reach = 2**power
        later = xp.maximum(peaks[:, reach:], peaks[:, :-reach])
        peaks = xp.concat([peaks[:, :reach], later], axis=1)
    with np.errstate(all="ignore"):
        return least, greatest, max(0.0, float(xp.max(without_nan(peaks - values))))


def count_ties(ordered: Floats) -> Ties | None:
    """Count the ties in sorted, contiguous float64 rows, if there are any."""
    if compiled:
        return (found := compiled.count_ties(ordered)) and Ties(*found)
    is_repeat = ordered[:, 1:] == ordered[:, :-1]
    if is_repeat.any():
        is_repeat &= np.isfinite(ordered[:, 1:])
    if not is_repeat.any():
        return None
    ranks = np.arange(1, ordered.shape[1])
    earlier = ranks - np.maximum.accumulate(np.where(is_repeat, 0, ranks), axis=1)
    pairs = earlier.sum(axis=1, dtype=np.float64)
    return Ties(pairs.sum(), pairs.max(), int(earlier.max()) + 1)


def summarize(ordered: Floats, standardization: Standardization) -> Summary:
    """Summarize one sorted, contiguous float64 sample."""
    if compiled:
        return compiled.summarize(ordered, standardization)
    loc, scale, logs = standardization
    with np.errstate(all="ignore"):
        z = (ordered - loc) / scale
        mean = np.mean(np.log(np.abs(z), out=z) if logs else z)
    return float(mean), float(ordered[-1])
