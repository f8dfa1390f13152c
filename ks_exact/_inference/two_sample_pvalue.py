"""From two-sample statistics to p-values. Only distinct cases go to the host."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import stats

from .._arrays.namespace import Array, Floats, Namespace, constant, to_host
from .._laws.two_sample.crossing import Crossing, Tails
from .._laws.two_sample.tails import (
    log_tails,
    past_budget_message,
    probability,
    underflows,
)
from .._statistics.two_sample import Gap
from .._warnings import ApproximationWarning, warn
from .slices import Outcome


def outcome_of_gap(
    gap: Gap, m: int, n: int, alternative: str, method: str, xp: Namespace
) -> Outcome:
    """Complete the tests of a batch of samples of sizes `m` and `n`."""
    events, index = _distinct_events(gap, m, n, alternative, xp)

    def spread(values: Sequence[float] | Floats) -> Array:
        array = constant(values, gap.h, xp)
        return array if index is None else xp.take(array, index)

    statistics = [event.h / (m * n) for event in events]
    found = spread(statistics), gap.location, gap.sign
    if method == "asymp":
        logs, pvalues = _scipy_asymptotic(np.array(statistics), m, n, alternative)
        return Outcome(*found, spread(logs), "asymptotic", spread(pvalues))

    solve = partial(_solve, insist=method == "exact")
    tails = solve([None if underflows(event) else event for event in events])
    pvalue = spread([probability(t.crossing, m, n) if t else 0.0 for t in tails])

    def logpvalue() -> Array:
        pairs = zip(events, tails, strict=True)
        rest = solve([None if known else event for event, known in pairs])
        return spread(
            [t.crossing for both in zip(tails, rest, strict=True) for t in both if t]
        )

    name = "exact" if all(t.is_exact for t in tails if t) else "corrected asymptotic"
    name += "" if gap.is_end is None else ", given the ties"
    return Outcome(*found, logpvalue() if all(tails) else logpvalue, name, pvalue)


def _solve(events: Sequence[Crossing | None], insist: bool) -> list[Tails | None]:
    """Return the tails of each event that is given, with at most one warning."""
    tails = [event and log_tails(event, insist) for event in events]
    for event, found in zip(events, tails, strict=True):
        if event and found and not found.is_exact:
            warn(past_budget_message(event.m, event.n), ApproximationWarning)
            break
    return tails


def _distinct_events(
    gap: Gap, m: int, n: int, alternative: str, xp: Namespace
) -> tuple[list[Crossing], Array | None]:
    """Return the distinct events, and each row's index among them (None for 0, 1, ...)."""
    describe = partial(Crossing.of, m, n)
    if gap.is_end is not None:
        return _distinct_tied_events(gap, m, n, alternative, xp)
    if gap.h.shape[0] == 1:
        return [describe(int(gap.h[0]), alternative)], None
    distinct, index = xp.unique_inverse(gap.h)
    return [describe(h, alternative) for h in to_host(distinct).tolist()], index


def _distinct_tied_events(
    gap: Gap, m: int, n: int, alternative: str, xp: Namespace
) -> tuple[list[Crossing], Array]:
    # Only the places where blocks end are transferred: four a row for five ratings.
    places = to_host(xp.nonzero(xp.reshape(gap.is_end, (-1,)))[0]).astype(np.int64)
    ends = places % (m + n) + 1
    stops = np.flatnonzero(ends == m + n).tolist()
    numbers: dict[tuple[int, bytes], int] = {}
    events, index, start = [], [], 0
    for h, stop in zip(to_host(gap.h).tolist(), stops, strict=True):
        row, start = ends[start:stop], stop + 1
        index.append(numbers.setdefault((h, row.tobytes()), len(numbers)))
        if len(numbers) > len(events):
            events.append(Crossing.of(m, n, h, alternative, row))
    return events, constant(index, gap.h, xp, xp.int64)


def _scipy_asymptotic(
    d: Floats, m: int, n: int, alternative: str
) -> tuple[Floats, Floats]:
    """Return the logs and the values of the p-values of SciPy's ``method='asymp'``."""
    size = m * n / (m + n)
    with np.errstate(under="ignore", divide="ignore"):
        if alternative != "two-sided":  # Hodges's formula (5.3)
            logs = -2 * size * d * d - 2 * d * (1 + min(m, n) / (m + n)) / 3
            return logs, np.exp(logs)
        pvalues = np.clip(stats.kstwo.sf(d, round(size)), 0, 1)
        return np.log(pvalues), pvalues
