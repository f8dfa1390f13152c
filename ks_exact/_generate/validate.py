"""Check the Lilliefors laws against fresh computations, and print their errors.

    python -m ks_exact._generate.validate

The random streams and the points are not those of the fit, nor are the sizes from 45
up. The exit status is 1 if an error exceeds its bound by four standard errors.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays.namespace import Floats
from .._laws.fitted.families import FAMILIES, Family
from .._laws.fitted.law import log_pvalue
from . import counting, evidence, jobs, splitting
from .jobs import Job

SIZES = (3, 4, 5, 6, 7, 10, 17, 27, 39, 45, 83, 300, 2000, 10_000)
# Coordinates midway between those of the fit. Inversion affords only a few.
GRID = np.arange(-23, 36) / 10 + 0.025
# Counting is as cheap at many points, so it also looks between the knots.
COUNTED_GRID = np.arange(-2.4, 2.4, 0.0061)
INVERTED_GRIDS = {
    300: GRID[::4],
    2000: GRID[[12, 18, 24, 32, 41, 48, 56]],
    10_000: GRID[[12, 18, 22, 33, 37, 41, 48, 55]],
}
OBSERVATIONS_PER_JOB, COUNTING_JOBS, SPLITTING_JOBS = 2**28, 10, 8
# A job holds few long samples, so the largest sizes get more jobs.
MORE_COUNTING_JOBS = {2000: 40, 10_000: 125}


class Range(NamedTuple):
    """A promise about the error of sf."""

    title: str
    smallest: float
    largest: float
    bound: float
    relative: bool = True
    smallest_size: int = 0


RANGES = (
    Range("anywhere, absolute", 0.0, 1.0, 2e-4, relative=False),
    Range("p from 0.1 to 1e-3", 1e-3, 0.1, 0.005),
    Range("p to 1e-6", 1e-6, 1e-3, 0.03),
    Range("p to 1e-12, n ≥ 10", 1e-12, 1e-6, 0.2, smallest_size=10),
)


def fresh_counts(dist: str, n: int, seed: int, number: int) -> Floats:
    """Return sf on the grid by plain simulation."""
    rng = jobs.generator("fresh counts", dist, n, seed, number)
    d = _counted_points(dist, n)
    return counting.exceeding(dist, n, d, _samples(n), rng) / _samples(n)


def fresh_splitting(dist: str, n: int, seed: int, number: int) -> Floats:
    """Return sf on the grid by splitting."""
    rng = jobs.generator("fresh splitting", dist, n, seed, number)
    d = evidence.points(FAMILIES[dist], n, GRID)
    groups = 32 if n < 100 else 16 if n <= 300 else 4
    return splitting.tail(dist, n, d, 3e-13, groups, rng)


@lru_cache(maxsize=4)
def _counted_points(dist: str, n: int) -> Floats:
    return evidence.points(FAMILIES[dist], n, COUNTED_GRID)


def _samples(n: int) -> int:
    return 64 * (OBSERVATIONS_PER_JOB // (64 * max(n, 8)))


def _plan(dist: str, n: int, seed: int, effort: float) -> Iterator[list[Job]]:
    """Yield the jobs of each method at this size."""
    # The smallest sizes are cheap to split, and inversion fails in their far tail.
    runs = SPLITTING_JOBS * (8 if n <= 5 else 1)
    for function, count, least in (
        (fresh_counts, MORE_COUNTING_JOBS.get(n, COUNTING_JOBS), 1),
        (fresh_splitting, runs, 8),  # enough for a standard error
    ):
        numbers = range(max(least, round(count * effort)))
        yield [Job(function, (dist, n, seed, number)) for number in numbers]
    # A size that is not listed gets the points of the largest listed size below it.
    grids = [grid for size, grid in INVERTED_GRIDS.items() if size <= n]
    grid = grids[-1] if grids else GRID[::2]
    yield [Job(evidence.inverted, (dist, n, float(v))) for v in grid]


def _estimates(own: Sequence[Job], found: Floats) -> tuple[str, Floats, Floats, Floats]:
    """Return a method's name, coordinates, estimates of sf and their errors."""
    function, (_, n, *_) = own[0]
    if function is evidence.inverted:
        sf = special.expit(-found[:, 0])
        v = np.array([job.arguments[2] for job in own])
        noise = found[:, 1] * sf * (1 - sf)
        converged = (found[:, 1] < 0.01) & (noise < 5e-5)
        return "inversion", v, np.where(converged, sf, np.nan), noise
    sf = found.mean(axis=0)
    if function is fresh_counts:
        noise = np.sqrt(sf * (1 - sf) / (len(own) * _samples(n)))
        return "plain", COUNTED_GRID, sf, noise
    sf = np.where(sf < 1e-3, sf, np.nan)
    return "splitting", GRID, sf, found.std(axis=0, ddof=1) / math.sqrt(len(own))


def worst_error(
    promise: Range, law: Floats, sf: Floats, noise: Floats
) -> tuple[float, float, bool] | None:
    """Return the largest error in a range, its noise, and whether the promise holds."""
    scale = law if promise.relative else np.ones_like(law)
    # Estimates that rest on a handful of samples have no reliable standard error.
    used = noise < 0.2 * np.minimum(sf, 1 - sf)
    used &= (promise.smallest <= law) & (law <= promise.largest)
    if not used.any():
        return None
    error, noise = (np.abs(sf - law) / scale)[used], (noise / scale)[used]
    holds = bool((error < promise.bound + 4 * noise).all())
    # Every point can fail, but the noisiest would hide the others in the table.
    shown = noise <= max(promise.bound, 2 * noise.min()) if promise.relative else True
    worst = np.argmax(error * shown)
    return error[worst], noise[worst], holds


def _cells(family: Family, own: Sequence[Job], found: Floats) -> tuple[list[str], bool]:
    """Return one row of the table, and whether it keeps every promise."""
    n = own[0].arguments[1]
    method, v, sf, noise = _estimates(own, found)
    law = np.exp(log_pvalue(family, evidence.points(family, n, v), n, np))
    cells, passed = [family.name, f"{n:,}", method], True
    for promise in RANGES:
        worst = worst_error(promise, law, sf, noise)
        beside_the_point = method == "splitting" and promise.largest > 1e-3
        if worst is None or n < promise.smallest_size or beside_the_point:
            cells.append("")
            continue
        style = ".2%" if promise.relative else ".1e"
        verdict = "" if worst[2] else " FAILS"
        cells.append(f"{worst[0]:{style}} ± {worst[1]:{style}}{verdict}")
        passed &= worst[2]
    return cells, passed


def main(arguments: list[str] | None = None) -> int:
    parser = jobs.command_line(__doc__)
    parser.add_argument(
        "--sizes", type=int, nargs="+", default=SIZES, help="the sample sizes to check"
    )
    options = parser.parse_args(arguments)
    plans = [
        (family, own)
        for family in FAMILIES.values()
        for n in options.sizes
        if n > family.smallest_size
        for own in _plan(family.name, n, options.seed, options.effort)
    ]
    if not plans:
        parser.error("--sizes needs a size of 3 or more")
    work = [job for _, own in plans for job in own]
    results = jobs.run(work, options.folder, options.workers)
    rows = [
        _cells(family, own, np.array([results[job] for job in own]))
        for family, own in plans
    ]
    bounds = [f"{r.bound:.1%}" if r.relative else f"{r.bound:.0e}" for r in RANGES]
    print("Largest difference ± the standard error of the check at that point\n")
    print("| Law | n | Check |", " | ".join(r.title for r in RANGES), "|")
    print("|---|--:|---|" + "--:|" * len(RANGES))
    for cells in [["bound", "", "", *bounds], *(cells for cells, _ in rows)]:
        print("|", " | ".join(cells), "|")
    return 0 if all(passed for _, passed in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
