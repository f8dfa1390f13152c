"""A two-sample statistic as a discrete variable: its steps, masses and quantiles."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import kolmogi

from ..._arrays.namespace import Floats
from ..band.budget import AUTO_BUDGET
from .atoms import LARGEST_LATTICE, Atoms, log_point_mass
from .crossing import Crossing, Integers, LogTails, log_complement
from .lattice import whole_band_work
from .tails import all_log_tails, log_tails, probability, underflows

_LOG_MOST_CANCELLATION = math.log(1e-2)
# A probability within these errors of a step counts as that step.
_RELATIVE_SLACK = 4e-15
_ABSOLUTE_SLACK = 8e-17


@lru_cache(maxsize=2**14)
def _cached_tails(m: int, n: int, h: int, two_sided: bool) -> LogTails:
    return log_tails(Crossing(m, n, h, two_sided))


class Staircase(Atoms):
    """The law of the statistic's numerator. `is_exact` turns False past the budget."""

    def __init__(self, m: int, n: int, two_sided: bool) -> None:
        super().__init__(m, n, two_sided)
        self.m, self.n, self._two_sided = min(m, n), max(m, n), two_sided
        self.is_exact = True

    def tails(self, numerator: int) -> LogTails:
        """Return the log chances of a lower numerator, and of this or a higher one."""
        if not self.bottom < numerator <= self.top:
            return LogTails.from_crossing(-math.inf if numerator > self.top else 0.0)
        h = self.at_or_above(numerator) * self.gcd
        tails = _cached_tails(self.m, self.n, h, self._two_sided)
        self.is_exact &= tails.is_exact
        return tails

    def underflows(self, numerator: int) -> bool:
        """Say whether this numerator or more is surely less likely than any float."""
        event = Crossing(self.m, self.n, numerator * self.gcd, self._two_sided)
        return numerator > 0 and underflows(event)

    def mass(self, numerator: int) -> float:
        """Return the chance of this numerator, however small beside its tail."""
        if (
            not self.bottom <= numerator <= self.top
            or self.at_or_above(numerator) != numerator
        ):
            return 0.0
        if self.underflows(numerator):
            return 0.0
        log_tail, log_share = self._step(numerator)
        log_mass = log_tail + log_share
        if log_share < _LOG_MOST_CANCELLATION and self.m != self.n:
            event = Crossing(self.m, self.n, numerator * self.gcd, self._two_sided)
            if (
                self.m * self.n < LARGEST_LATTICE
                and whole_band_work(event) <= AUTO_BUDGET
            ):
                log_mass = log_point_mass(event)
            else:
                self.is_exact = False
        return probability(log_mass, self.m, self.n)

    def log_masses(self) -> tuple[Integers, Floats]:
        """Return every numerator and its log chance, accurate relative to its tail."""
        numerators = self.numerators()
        tails = all_log_tails(
            self.m, self.n, self._two_sided, numerators[1:] * self.gcd
        )
        inside, crossing = np.pad(tails, [(0, 0), (1, 1)], constant_values=-np.inf)
        inside[-1] = crossing[0] = 0.0
        is_upper = crossing[:-1] < inside[1:]
        tail = np.where(is_upper, crossing[:-1], inside[1:])
        beyond = np.where(is_upper, crossing[1:], inside[:-1])
        with np.errstate(divide="ignore", under="ignore"):
            return numerators, tail + np.log(-np.expm1(np.minimum(beyond - tail, 0.0)))

    def _step(self, numerator: int) -> tuple[float, float]:
        """Return the logs of the smaller tail that holds it, and of its share."""
        here, beyond = self.tails(numerator), self.tails(numerator + 1)
        if here.crossing < beyond.inside:
            return here.crossing, log_complement(beyond.crossing - here.crossing)
        return beyond.inside, log_complement(here.inside - beyond.inside)

    def quantiles(self, q: Floats, from_above: bool) -> list[int]:
        """Return the least numerators with cdf >= q, or sf <= q if `from_above`."""
        logs = np.log(q)
        slack = _ABSOLUTE_SLACK - _RELATIVE_SLACK * logs
        targets = (-logs if from_above else logs) - slack

        def height(numerator: int) -> float:
            tails = self.tails(numerator + 1)
            return -tails.crossing if from_above else tails.inside

        order = np.argsort(targets)
        ends = [p if from_above else 1 - p for p in q[order[[0, -1]]].tolist()]
        least, most = float(targets.min()), float(targets.max())
        low = self._gallop(ends[0], -1, lambda numerator: height(numerator) < least)
        high = self._gallop(ends[1], 1, lambda numerator: height(numerator) >= most)
        # One bisection serves all: each numerator looked at splits the sorted targets.
        found, pending = [0] * len(q), [(low, high, order)]
        while pending:
            low, high, wanted = pending.pop()
            if high - low == 1:
                for index in wanted.tolist():
                    found[index] = high
            elif len(wanted):
                middle = (low + high) // 2
                split = targets[wanted].searchsorted(height(middle), side="right")
                pending += [
                    (low, middle, wanted[:split]),
                    (middle, high, wanted[split:]),
                ]
        return found

    def _gallop(self, sf: float, direction: int, is_past: Callable[[int], bool]) -> int:
        """Step away from the asymptotic quantile until `is_past` or at an end."""
        m, n = self.m, self.n
        z = kolmogi(sf) if self._two_sided else math.sqrt(-math.log(sf) / 2)
        h = min(z, 40.0) * math.sqrt(m * n * (m + n)) - (n + 2 * m) / 6
        numerator, stride = int(h) // self.gcd, max(1, (m + n) // (16 * self.gcd))
        while True:
            numerator = min(
                max(numerator + direction * stride, self.bottom - 1), self.top
            )
            if numerator == (self.top if direction > 0 else self.bottom - 1):
                return numerator
            if numerator >= self.bottom and is_past(numerator):
                return numerator
            stride *= 2
