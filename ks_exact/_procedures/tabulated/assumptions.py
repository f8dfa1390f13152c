"""The checks of `_procedures.assumptions`, for tables of exact values."""

from typing import Any

import numpy as np

from ..._arrays.namespace import Floats
from ..._inputs.nulls.null import Null
from ..._inputs.samples.frequencies import Frequencies
from ..._statistics.one_sample import Ties
from ..._statistics.two_sample import is_near_tie
from ..assumptions import Doubt
from ..assumptions.estimates import suspect_in
from ..assumptions.near_ties import judge_cells
from ..assumptions.ties import about_ties, step_doubts, ties_matter


def tie_doubts(table: Frequencies, is_fitted: bool = False) -> tuple[Doubt, ...]:
    """Judge the repeats in a table that meets a continuous law."""
    n = table.effective_size
    is_tied = np.isfinite(table.floats) & (table.counts > 1)
    # With weights, a tie counts for what it would in a sample of the effective size.
    runs = np.minimum(table.shares()[0, is_tied] * n, table.counts[is_tied])
    pairs = float(np.sum(runs * np.maximum(runs - 1, 0))) / 2
    ties = Ties(pairs, pairs, round(runs.max(initial=1)))
    matter = ties_matter(ties, round(n), 1, 1, is_fitted)
    return (about_ties(table.values, is_fitted),) if matter else ()


def null_doubts(
    table: Frequencies, null: Null, at: Floats, dtype: Any
) -> tuple[Doubt, ...]:
    """Judge the test of a continuous `null`, whose CDF is `at` the values."""
    doubts = tie_doubts(table)
    if null.owner is None:
        return doubts + step_doubts(table.floats, at)
    if suspect := suspect_in(null, dtype):
        n = table.size
        sums = suspect.sums(table.values, table.shares()[0] * n)
        if suspect.may_match((sums[0] / n + suspect.mean, table.floats[-1]), n):
            return doubts + suspect.judge(sums, n)
    return doubts


def near_tie_doubts(
    x: Frequencies, y: Frequencies, location: np.ndarray, peak: float
) -> tuple[Doubt, ...]:
    """Judge two tables whose signed statistic is `peak`, at `location`."""
    if x.cells is not None or location.dtype.kind != "f":
        return ()
    at = location.astype(np.float64)
    following = np.concatenate(
        [t.floats.take(t.floats.searchsorted(at, "right"), mode="clip") for t in (x, y)]
    )
    with np.errstate(all="ignore"):
        if not (is_near_tie(at, following) & (following > at)).any():
            return ()
    values = np.union1d(x.floats, y.floats)
    through = [
        t.heights()[t.floats.searchsorted(values, "right")] * t.size for t in (x, y)
    ]
    return judge_cells(values, values, np.diff(through, prepend=0), at[0], peak)
