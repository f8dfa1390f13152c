"""The p-value of weighted samples, from the Gaussian limit of their statistic.

With weights w that sum to one, the empirical CDF errs at t by the sum of
w (1[x <= t] - F(t)). In the limit each term is multiplied by its own standard normal.
That is W(t) - F(t) W(inf), where W has independent steps of variance w**2, and the
steps of two samples add up. It is simulated at about a hundred points t, the edges.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from ..._arrays.namespace import Array, Floats
from ..._inputs.nulls.jump_law import JumpLaw
from ..._inputs.samples.frequencies import Frequencies
from ..._laws.band.discontinuous import Threshold
from ..._laws.gaussian import OVERSHOOT, GaussianProcess
from ..._laws.two_sample.crossing import Integers
from ..._warnings import ApproximationWarning, warn

METHOD = "simulated Gaussian limit, given the weights"
SMALLEST_EFFECTIVE_SIZE = 50
# Shares of a total at which to put edges. They are irrational, so that no rounding of
# a simple sum of weights can move an edge.
_LEVELS = (np.arange(64) + 1 / math.sqrt(5)) / 64
# Kolmogorov's statistic falls short of its limit by a sixth of a step.
_STEP_SHORTFALL = 1 / 6
_ROUNDING = 1e-12  # of a sum of weights


class Limit(NamedTuple):
    """The process at the edges, and how far its peaks there fall short of D."""

    process: GaussianProcess
    shortfalls: Floats


def against_law(table: Frequencies, at: Floats, law: JumpLaw | None) -> Limit:
    """Return the limit for a null whose CDF is `at` the values. `law` has its jumps."""
    levels, squares = _LEVELS, table.shares()[1]
    if law is not None:
        event = Threshold(levels.size, "greater", 0, levels[0], 0.0)
        taken = np.unique(law.cdf_values(event).cdf)
        levels = taken[_edges_for(np.diff(taken, prepend=0))]
    levels = np.union1d(levels, at[_edges_for(squares)])
    levels = levels[(levels > 0) & (levels < 1)]
    rows = np.maximum.accumulate(at).searchsorted(levels, "right")
    absent = (levels - table.heights()[rows]) / table.effective_size
    return _limit(levels, rows, squares, table.counts, absent)


def between(x: Frequencies, y: Frequencies, rows: Integers) -> Limit:
    """Return the limit for two samples, whose `rows` lie up to each pooled value."""
    pooled = np.zeros((3, rows.shape[1]))
    for table, own in zip((x, y), rows, strict=True):
        shares, squares = table.shares()
        columns = np.abs(shares) * table.effective_size, squares, table.counts
        (places,) = np.nonzero(np.diff(own, prepend=0))
        for total, column in zip(pooled, columns, strict=True):
            total[places] += column
    masses, squares, counts = pooled
    edges = np.union1d(_edges_for(masses), _edges_for(squares))
    edges = edges[edges < counts.size - 1]
    heights = np.stack([x.heights()[rows[0, edges]], y.heights()[rows[1, edges]]])
    sizes = np.array([[x.effective_size], [y.effective_size]])
    levels = (heights * sizes).sum(axis=0) / sizes.sum()
    absent = ((levels - heights) / sizes).sum(axis=0)
    return _limit(levels, edges + 1, squares, counts, absent)


def log_pvalue(
    limit: Limit, tables: Sequence[Frequencies], d: float, alternative: str, method: str
) -> tuple[float, str]:
    """Return the log p-value of the statistic `d`, and how it was found."""
    if method not in ("auto", "asymp"):
        raise ValueError(
            f"`method={method!r}` needs an exact law, and unequal weights have none. "
            "Use `method='auto'`, or `Grouped` if the weights are counts."
        )
    size = min(table.effective_size for table in tables)
    if size < SMALLEST_EFFECTIVE_SIZE * (1 - _ROUNDING):
        warn(
            f"A sample has an effective size of {size:.3g}. Below "
            f"{SMALLEST_EFFECTIVE_SIZE}, a p-value for unequal weights is unreliable.",
            ApproximationWarning,
        )
    if not d > _ROUNDING:
        return d * 0.0, METHOD  # which keeps a NaN
    thresholds = d - limit.shortfalls
    return limit.process.log_exceedance(thresholds, alternative == "two-sided"), METHOD


def _edges_for(amounts: Floats) -> Integers:
    """Return the places that split `amounts` evenly, and those before large ones."""
    sums = np.cumsum(amounts)
    places = sums.searchsorted(_LEVELS * sums[-1])
    is_large = amounts[places] > _LEVELS[0] * sums[-1]
    return np.union1d(places, places[is_large & (places > 0)] - 1)


def _limit(
    levels: Floats, rows: Integers, squares: Floats, counts: Array, absent: Floats
) -> Limit:
    """Build the process at edges where the null's CDF is `levels`.

    `rows` of the distinct values lie up to each edge. Where observations are lacking by
    chance, so is their variance: `absent` is what that takes from W at each edge.
    """

    def by_cell(amounts: Floats) -> Floats:
        return np.diff(np.append(0, np.cumsum(amounts))[[0, *rows, -1]])

    seen = by_cell(squares)
    variances = isotonic_regression(np.cumsum(seen[:-1]) + absent).x.clip(0, seen.sum())
    spreads = np.sqrt(np.diff(variances, prepend=0, append=seen.sum()))
    is_before = np.arange(levels.size + 1)[:, None] <= np.arange(levels.size)
    process = GaussianProcess(spreads[:, None] * (is_before - levels))
    # The edges miss the peaks within cells, and D misses those within its own steps.
    # Many equal values make one step that hides none.
    steps = np.sqrt(squares) * (1 - (1 - _STEP_SHORTFALL / OVERSHOOT) / counts)
    one_step = by_cell(squares * steps) / np.maximum(seen**1.5, 1e-300)
    missed = OVERSHOOT * spreads * np.maximum(1 - one_step, 0)
    return Limit(process, (missed[:-1] + missed[1:]) / 2)
