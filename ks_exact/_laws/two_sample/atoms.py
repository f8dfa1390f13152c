"""The values that a two-sample statistic can take, and the chance of each."""

import math

import numpy as np

from ..._arrays.namespace import Floats
from .crossing import Crossing, Integers
from .hypergeometric import log_visit
from .lattice import start_walk

LARGEST_LATTICE = 2**61  # of m n, for arrays of values of h, which are int64


class Atoms:
    """The attainable values of the statistic, as numerators over ``lcm(m, n)``.

    With m / n = r / s in lowest terms, a numerator is attainable if it falls short of
    the top by a sum of r's and s's, and if a path fits in the band that it makes.
    """

    def __init__(self, m: int, n: int, two_sided: bool) -> None:
        self.gcd = math.gcd(m, n)
        self._r, self._s = sorted((m // self.gcd, n // self.gcd))
        self.top = m * n // self.gcd
        self.bottom = (self._r + self._s) // 2 if two_sided else 0

    def count(self) -> int:
        """Return the number of attainable numerators."""
        gaps = (self._r - 1) * (self._s - 1) // 2
        return self.top + 1 - self.bottom - gaps

    def at_or_above(self, numerator: int) -> int:
        """Return the first attainable one from `numerator` on, at most `top`."""
        numerator = max(numerator, self.bottom)
        r, s, shortfall = self._r, self._s, self.top - numerator
        if shortfall >= (r - 1) * (s - 1):
            return numerator
        return numerator + _least_residue(shortfall // s + 1, r, -s % r, shortfall % r)

    def numerators(self) -> Integers:
        """Return every attainable numerator, in increasing order."""
        r, s, most = self._r, self._s, self.top - self.bottom
        runs = [np.arange(start, most + 1, r) for start in range(0, r * s, s)]
        return np.sort(self.top - np.concatenate(runs))


def _least_residue(count: int, modulus: int, step: int, start: int) -> int:
    """Return the least of ``(start + step * t) % modulus`` for ``0 <= t < count``.

    The candidates lie next to the places where the sequence wraps, and form a
    sequence of the same kind with at most half the modulus.
    """
    least = start
    while count > 0 and step:
        if 2 * step > modulus:  # run backwards, so that the step is the small one
            start, step = (start + step * (count - 1)) % modulus, modulus - step
        least = min(least, start)
        count = (start + step * (count - 1)) // modulus
        start, step, modulus = (start - modulus) % step, -modulus % step, step
    return min(least, start) if count > 0 else least


def log_point_mass(event: Crossing) -> float:
    """Return the log chance that the statistic is exactly ``h > 0``, without ties.

    It sums over the point where a path first touches the boundary, so that an atom
    far smaller than its tail keeps its digits.
    """
    m, n, h, total = event.m, event.n, event.h, event.total
    gcd = math.gcd(m, n)
    i = np.arange(h // gcd * pow(n // gcd, -1, m // gcd) % (m // gcd), m + 1, m // gcd)
    i = i[i * n >= h]
    k = (i * total - h) // m
    from_x = np.ones_like(i)  # a path steps onto the upper boundary with an x
    if event.two_sided:
        k, i = np.append(k, total - k), np.append(i, m - i)
        from_x = np.append(from_x, 1 - from_x)
    share = np.where(from_x, i, k - i) / k
    before = _log_inside_at(event, h * event.two_sided, h, k - 1, i - from_x)
    after = _log_inside_at(event, h + 1, (h + 1) * event.two_sided, total - k, m - i)
    with np.errstate(divide="ignore", under="ignore"):
        logs = before + np.log(share) + log_visit(m, n, k, i) + after
        return float(np.logaddexp.reduce(logs))


def _log_inside_at(
    event: Crossing, below: int, above: int, k: Integers, i: Integers
) -> Floats:
    """Return, for each cell, the log chance that a path to it has stayed inside."""
    walk = start_walk(event.m, event.n, below, above, None, True)
    logs = np.empty(len(k))
    for index in np.argsort(k):
        walk.advance(min(1, int(k[index])))
        walk.advance(int(k[index]))
        logs[index] = walk.log_cell(int(i[index]))
    return logs
