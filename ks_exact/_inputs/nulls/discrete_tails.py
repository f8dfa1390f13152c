"""Both tails of an `rv_discrete`, filling in those that SciPy lacks or rounds away."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.special
import scipy.stats

from ..._arrays.namespace import Floats

Function: TypeAlias = Callable[[Floats], Any]

# The most atoms to add up for a distribution that defines only its `pmf`.
MAX_SUMMED_ATOMS = 10**7
# The absolute error of a tail that is computed as 1 - cdf, or as 1 - a long sum.
COMPLEMENT_NOISE = 1e-15
_SUM_NOISE = 1e-14
_DIRECT_TERMS = 256


class TailFunctions(NamedTuple):
    """P(X <= k), and P(X > k) or else the absolute error of one minus the first."""

    cdf: Function
    sf: Function | None
    noise: float = 0.0


def defines(family: Any, hook: str) -> bool:
    """Say whether a family overrides one of the hooks of `rv_discrete`."""
    return getattr(type(family), hook) is not getattr(scipy.stats.rv_discrete, hook)


def tails_of(family: Any, shapes: Sequence[Any], low: float) -> TailFunctions:
    """Return the tails of a family with these shapes, whose least atom is `low`."""

    def bound(function: Callable[..., Any]) -> Function:
        return lambda k: np.ravel(function(k, *shapes))

    if type(family) is type(scipy.stats.zipfian):
        return TailFunctions(bound(_zipfian_cdf), bound(_zipfian_sf))
    cdf, sf, noise = bound(family.cdf), None, COMPLEMENT_NOISE
    if defines(family, "_sf"):
        sf = bound(family.sf)
    elif type(family) in _SURVIVAL_FUNCTIONS:
        sf = bound(_SURVIVAL_FUNCTIONS[type(family)])
    if not defines(family, "_cdf"):  # SciPy would add up the pmf afresh for each point
        cdf, noise = _RunningSum(bound(family.pmf), low), _SUM_NOISE
        if sf is not None:
            cdf = _complement(sf, cdf, low)
    return TailFunctions(cdf, sf, noise if sf is None else 0.0)


def _complement(sf: Function, summed: Function, low: float) -> Function:
    """Return a CDF that adds up atoms only where ``1 - sf`` would lose digits."""

    def cdf(k: Floats) -> Floats:
        values = 1 - sf(k)
        if (small := (values < 1e-3) & (k - low < MAX_SUMMED_ATOMS)).any():
            values[small] = summed(k[small])
        return values

    return cdf


class _RunningSum:
    """The CDF of a law on low, low + 1, ..., by a table that grows on demand."""

    def __init__(self, pmf: Function, low: float) -> None:
        self._pmf, self._low, self._sums = pmf, low, np.zeros(1)

    def __call__(self, points: Floats) -> Floats:
        counts = np.maximum(points - self._low + 1, 0)
        while (known := self._sums.size - 1) < counts.max() and not self._is_complete():
            if known >= MAX_SUMMED_ATOMS or self._low == -np.inf:
                raise ValueError(
                    f"`cdf` defines only its pmf, and this test needs a sum over more "
                    f"than {MAX_SUMMED_ATOMS:,} atoms. Give it a `_cdf` method."
                )
            stop = min(4 * known + 256, MAX_SUMMED_ATOMS)
            masses = self._pmf(self._low + np.arange(known, stop, dtype=np.float64))
            self._sums = np.append(self._sums, self._sums[-1] + np.cumsum(masses))
        return self._sums[np.minimum(counts, self._sums.size - 1).astype(np.int64)]

    def _is_complete(self) -> bool:
        return bool(self._sums[-1] > 1 - _SUM_NOISE)


def _boltzmann_sf(k: Floats, lambda_: Any, N: Any) -> Floats:
    seen, rate = np.clip(k + 1, 0, N), np.float64(lambda_)
    return np.exp(-rate * seen) * np.expm1(-rate * (N - seen)) / np.expm1(-rate * N)


def _dlaplace_sf(k: Floats, a: Any) -> Floats:
    return scipy.stats.dlaplace.cdf(-k - 1, a)


def _skellam_sf(k: Floats, mu1: Any, mu2: Any) -> Floats:
    return scipy.stats.skellam.cdf(-k - 1, mu2, mu1)


def _zipf_sf(k: Floats, a: Any) -> Floats:
    a = np.float64(a)
    return scipy.special.zeta(a, np.maximum(k, 0) + 1) / scipy.special.zeta(a, 1)


def _zipfian_cdf(k: Floats, a: float, n: float) -> Floats:
    """SciPy's own takes a time in proportion to n, which Ctrl-C cannot interrupt."""
    return _power_sum(1, np.minimum(k, n), a) / _power_sum(1, n, a)


def _zipfian_sf(k: Floats, a: float, n: float) -> Floats:
    return _power_sum(np.maximum(k + 1, 1), n, a) / _power_sum(1, n, a)


def _power_sum(first: Any, last: Any, a: float) -> Floats:
    """Sum ``k**-a`` from `first` to `last`, by Euler and Maclaurin past the start."""
    first, last = np.broadcast_arrays(np.atleast_1d(first), np.maximum(last, first - 1))
    terms = np.arange(1.0, _DIRECT_TERMS + 1) ** -a
    from_here = np.append(np.cumsum(terms[::-1])[::-1], 0.0)
    start, stop = np.minimum([first - 1, last], _DIRECT_TERMS).astype(np.int64)
    low, high = np.maximum([first, last + 1], _DIRECT_TERMS + 1.0)
    growth = np.log1p((high - low) / low)

    def fall(power: float) -> Floats:
        return -(low**-power) * np.expm1(-power * growth)

    total = low ** (1 - a) * growth * scipy.special.exprel((1 - a) * growth)
    total += fall(a) / 2
    for order, bernoulli in list(enumerate(scipy.special.bernoulli(10)))[2::2]:
        factor = bernoulli / math.factorial(order) * scipy.special.poch(a, order - 1)
        total += factor * fall(a + order - 1)
    return total + (from_here[start] - from_here[stop])


_SURVIVAL_FUNCTIONS: dict[type, Callable[..., Floats]] = {
    type(scipy.stats.boltzmann): _boltzmann_sf,
    type(scipy.stats.dlaplace): _dlaplace_sf,
    type(scipy.stats.skellam): _skellam_sf,
    type(scipy.stats.zipf): _zipf_sf,
}
