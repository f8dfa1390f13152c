"""The checks of `_procedures.assumptions`, from what a search has counted anyway."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._arrays.namespace import Array, Floats
from .._procedures.assumptions import Doubt
from .._procedures.assumptions.estimates import Suspect
from .._procedures.assumptions.ties import about_ties, step_doubts, ties_matter
from .._statistics.one_sample import Standardization, Ties, summarize
from .cells import Cells
from .distances import Peak, ToLaw
from .keys import unmasked
from .passes import Pass, Steps
from .survey import Survey

_CELLS_PROBED = 64


def tie_doubts(
    cells: Cells, peak: Peak, batch_size: int, is_fitted: bool = False
) -> tuple[Doubt, ...]:
    """Judge the cells that hold one value each, and the repeats at the `peak`."""
    low, high = cells.low, cells.high
    if not is_fitted:  # a null sees float64, which may merge values
        with np.errstate(all="ignore"):
            low, high = low.astype(np.float64), high.astype(np.float64)
    is_one = (low == high) & np.isfinite(low)
    which = np.unique(low[is_one], return_inverse=True)[1]
    runs = np.bincount(which, cells.sizes[is_one]).astype(np.float64)
    at_peak = peak.repeats if np.isfinite(peak.location) else 1
    pairs = max(float(runs @ (runs - 1)), at_peak * (at_peak - 1)) / 2
    ties = Ties(pairs, pairs, int(runs.max(initial=at_peak)))
    if not ties_matter(ties, int(cells.sizes.sum()), 1, batch_size, is_fitted):
        return ()
    return (about_ties(np.append(cells.low, cells.high), is_fitted),)


def doubts_about_steps(cells: Cells, distance: ToLaw) -> tuple[Doubt, ...]:
    """Probe a callable at points about as close together as the sample's own."""
    sizes = cells.sizes
    if sizes.sum() < 2 * len(sizes):  # the ends of the cells are most of the sample
        points = np.union1d(cells.low, cells.high).astype(np.float64)
    else:
        ranks = np.linspace(0, sizes.sum(), _CELLS_PROBED + 2)[1:-1]
        some = cells.take(np.unique(np.searchsorted(np.cumsum(sizes), ranks)))
        low, high = some.low.astype(np.float64), some.high.astype(np.float64)
        with np.errstate(all="ignore"):
            spacing = (high - low) / some.sizes / 2
            points = np.unique(low + spacing * np.arange(16)[:, None])
    points = points[np.isfinite(points)]
    return step_doubts(points, distance.cdf(points)) if len(points) else ()


def standard_sum(standardization: Standardization, ordered: Array) -> float:
    """Return a chunk's share of the sum behind `Summary`."""
    values = np.ascontiguousarray(ordered, np.float64)
    return len(values) and len(values) * summarize(values, standardization)[0]


def doubts_about_estimates(suspect: Suspect, found: Survey) -> Steps[Sequence[Doubt]]:
    """Judge a sample whose survey took the `standard_sum`. A match costs one pass."""
    n = int(found.sizes[0])
    if not suspect.may_match((found.sums / n, float(found.cells.high[-1])), n):
        return ()
    sums = yield Pass(partial(_sums, suspect), sum)
    return suspect.judge(sums, n)


def _sums(suspect: Suspect, chunk: Array, *_: int) -> Floats:
    values = unmasked(chunk)
    return suspect.sums(values[values == values])
