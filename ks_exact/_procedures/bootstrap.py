"""Lilliefors's test for a family without a shipped law, by SciPy's bootstrap."""

import inspect
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from .._arrays.namespace import Array, Floats, constant, to_host
from .._inputs.nulls.families import ScipyFamily
from .._inputs.samples.missing import Group
from .._inputs.samples.reader import Samples
from .._statistics.one_sample import count_ties, largest_deviation
from .._statistics.rows import sort_rows
from .assumptions.ties import tie_doubts
from .batch import Outcome, run_batch
from .lilliefors import CONSTANT, INFINITE, UNCONVERGED, warn_unfit, with_params
from .result import KstestResult

_VALUES_AT_ONCE = 2**22  # SciPy holds all its resamples in memory, several times over


class Bootstrap(NamedTuple):
    """A family, and how to resample it. A seed as `rng` starts afresh for each row."""

    family: ScipyFamily
    resamples: int
    rng: Any

    @property
    def method(self) -> str:
        return f"parametric bootstrap, {self.resamples} samples"

    @property
    def smallest_size(self) -> int:
        return self.family.estimated + 1


class _UnfitError(Exception):
    """A sample has no test. The message says why."""


def bootstrap_test(samples: Samples, bootstrap: Bootstrap) -> KstestResult:
    """Test each row on the host, one at a time."""

    def test(group: Group) -> Outcome:
        return outcome_of_rows(group.rows[0], bootstrap, samples)

    result = run_batch(test, samples, bootstrap.smallest_size)
    return with_params(result, len(bootstrap.family.parameters))


def outcome_of_rows(rows: Array, bootstrap: Bootstrap, samples: Samples) -> Outcome:
    """Test some complete rows of the batch `samples`."""
    xp, ordered = samples.xp, sort_rows(to_host(rows), np).astype(np.float64)
    found = np.full((4 + len(bootstrap.family.parameters), rows.shape[0]), np.nan)
    found[2], method = 0, "undefined"
    for column, row in zip(found.T, ordered, strict=True):
        try:
            with np.errstate(all="ignore"):
                column[:] = _test_one(row, bootstrap)
            method = bootstrap.method
        except _UnfitError as cause:
            warn_unfit(str(cause))
    d, location, sign, pvalue, *params = (constant(x, rows, xp) for x in found)
    location, sign = xp.astype(location, samples.dtype), xp.astype(sign, xp.int8)
    ordered = ordered[found[2] != 0]
    doubts = (
        tie_doubts(count_ties(ordered), ordered, samples.batch_shape, True)
        if len(ordered)
        else ()
    )
    return Outcome(d, location, sign, xp.log(pvalue), method, pvalue, params, doubts)


def _test_one(ordered: Floats, bootstrap: Bootstrap) -> list[float]:
    """Return the statistic, its location and sign, the p-value and the parameters."""
    stats, (dist, _, known) = import_module("scipy.stats"), bootstrap.family
    if not np.isfinite(ordered[[0, -1]]).all():
        raise _UnfitError(INFINITE)
    if ordered[0] == ordered[-1]:
        raise _UnfitError(CONSTANT)
    outside = f"holds a value outside the support of {dist.name}"
    try:
        lower, upper = dist.support(*dist.fit(ordered, **_as_fixed(known)))
    except stats.FitError:
        raise _UnfitError(UNCONVERGED) from None
    except ValueError:  # which is how SciPy's closed forms refuse such a value
        raise _UnfitError(outside) from None
    slack = 1e-12 * (ordered[-1] - ordered[0])  # an estimated end may round inwards
    if ordered[0] < lower - slack or ordered[-1] > upper + slack:
        raise _UnfitError(f"{outside}, as SciPy fits it")

    has_rng = "rng" in inspect.signature(stats.goodness_of_fit).parameters
    seed = {"rng" if has_rng else "random_state": np.random.default_rng(bootstrap.rng)}
    at_once, exceeding = max(1, _VALUES_AT_ONCE // len(ordered)), 0
    for start in range(0, bootstrap.resamples, at_once):
        count = min(at_once, bootstrap.resamples - start)
        options = {"known_params": known, "statistic": "ks", "n_mc_samples": count}
        try:
            result = stats.goodness_of_fit(dist, ordered, **options, **seed)
        except (stats.FitError, ValueError):
            raise _UnfitError(UNCONVERGED) from None
        if np.isnan(result.statistic + result.null_distribution.sum()):
            raise _UnfitError(UNCONVERGED)
        exceeding += round(result.pvalue * (count + 1)) - 1
    params = result.fit_result.params
    cdf = dist.cdf(ordered[None], *params)
    (d,), (position,), (sign,) = largest_deviation(
        cdf, 0, len(ordered), "two-sided", np
    )
    pvalue = (exceeding + 1) / (bootstrap.resamples + 1)
    return [d, ordered[position], sign, pvalue, *params]


def _as_fixed(known: Any) -> dict[str, float]:
    return {f"f{name}": value for name, value in known.items()}
