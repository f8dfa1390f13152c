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

from ..._arrays.namespace import Floats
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
    levels = _LEVELS
    if law is not None:
        event = Threshold(levels.size, "greater", 0, levels[0], 0.0)
        taken = np.unique(law.cdf_values(event).cdf)
        levels = taken[_around(np.append(0, taken))]
    variances = np.append(0, np.cumsum(table.shares()[1]))
    levels = np.union1d(levels, at[_around(variances)])
    levels = levels[(levels > 0) & (levels < 1)]
    rows = np.maximum.accumulate(at).searchsorted(levels, "right")
    return _limit(levels, [table], [rows])


def between(x: Frequencies, y: Frequencies, rows: Integers) -> Limit:
    """Return the limit for two samples, whose `rows` lie up to each pooled value."""

    def pooled(columns: Sequence[Floats]) -> Floats:
        sums = (np.append(0, np.cumsum(column)) for column in columns)
        return np.append(0, sum(one[i] for one, i in zip(sums, rows, strict=True)))

    sizes = np.array([x.effective_size, y.effective_size])
    (first, first_squares), (second, second_squares) = x.shares(), y.shares()
    masses = first * (sizes[0] / sizes.sum()), second * (sizes[1] / sizes.sum())
    edges = np.union1d(
        _around(pooled([first_squares, second_squares])),
        _around(pooled([np.abs(column) for column in masses])),
    )
    edges = edges[edges < rows.shape[1] - 1]
    return _limit(pooled(masses)[edges + 1], [x, y], list(rows[:, edges]))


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


def _around(sums: Floats) -> Integers:
    """Return the steps in which sums from 0 pass the levels, and those before leaps."""
    steps = sums.searchsorted(_LEVELS * sums[-1]).clip(1, sums.size - 1) - 1
    is_leap = sums[steps + 1] - sums[steps] > _LEVELS[0] * sums[-1]
    return np.union1d(steps, steps[is_leap & (steps > 0)] - 1)


def _limit(
    levels: Floats, tables: Sequence[Frequencies], rows: Sequence[Integers]
) -> Limit:
    """Build the process from the null's CDF, and each table's `rows`, at the edges."""
    sums = np.zeros((3, levels.size + 2))
    for table, own in zip(tables, rows, strict=True):
        squares, ends = (
            table.shares()[1],
            np.concatenate([[0], own, [table.counts.size]]),
        )
        # Equal values make one large step, and then the statistic has no shortfall.
        steps = np.sqrt(squares) * (
            1 - (1 - _STEP_SHORTFALL / OVERSHOOT) / table.counts
        )
        for total, column in zip(sums[1:], (squares, squares * steps), strict=True):
            total += np.append(0, np.cumsum(column))[ends]
        # Where observations are missing by chance, so is their variance. Put it back.
        sums[0, 1:-1] += (levels - table.heights()[own]) / table.effective_size
    restored, seen, weighted_steps = sums
    clock = isotonic_regression((seen + restored)[1:-1]).x.clip(0, seen[-1])
    variances = np.diff(clock, prepend=0, append=seen[-1])
    steps = np.diff(weighted_steps) / np.maximum(np.diff(seen), 1e-300)
    spreads = np.sqrt(variances)
    unseen = OVERSHOOT * np.maximum(spreads - steps, 0)
    is_before = np.arange(levels.size + 1)[:, None] <= np.arange(levels.size)
    process = GaussianProcess(spreads[:, None] * (is_before - levels))
    return Limit(process, (unseen[:-1] + unseen[1:]) / 2)
