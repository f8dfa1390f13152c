"""Exact rational answers for bands and discontinuous laws."""

import math
from fractions import Fraction
from itertools import accumulate, combinations_with_replacement

from flint import arb, ctx, fmpq


def _rational(value):
    return fmpq(*Fraction(value).as_integer_ratio())


def log_of(probability):
    """Return the log of a rational of any size as a float."""
    if probability == 0:
        return -math.inf
    with ctx.workprec(200):
        return float(arb(probability).log())


def inside_probability(lower, upper):
    """Return P(lower[i] <= U_(i+1) <= upper[i] for all i) by Steck's determinant.

    The matrix is Hessenberg, so its leading minors follow by expansion along a column.
    """
    n = len(lower)
    lower = [_rational(min(max(v, 0), 1)) for v in accumulate(lower, max)]
    upper = [_rational(min(max(v, 0), 1)) for v in accumulate(upper[::-1], min)][::-1]
    minors = [fmpq(1)]
    for j in range(n):
        total = fmpq(0)
        for i in range(j, -1, -1):
            if upper[i] <= lower[j]:
                break
            size = j - i + 1
            entry = (upper[i] - lower[j]) ** size / math.factorial(size)
            total += (-1) ** (j - i) * entry * minors[i]
        minors.append(total)
    return minors[n] * math.factorial(n)


def discrete_statistic(counts, masses, alternative):
    """Return the supremum for a sample with `counts` on atoms of rational `masses`."""
    n = sum(counts)
    pairs = zip(accumulate(counts), accumulate(masses), strict=True)
    gaps = [Fraction(below, n) - level for below, level in pairs]
    sides = {"greater": max(gaps), "less": -min(gaps)}
    return sides.get(alternative, max(sides.values()))


def discrete_law(n, masses, alternative):
    """List (sample of atom indices, statistic, p-value) by enumerating multinomials."""
    outcomes, atoms = [], {}
    for sample in combinations_with_replacement(range(len(masses)), n):
        counts = [sample.count(k) for k in range(len(masses))]
        chance = Fraction(math.factorial(n))
        for count, mass in zip(counts, masses, strict=True):
            chance *= mass**count / math.factorial(count)
        d = discrete_statistic(counts, masses, alternative)
        outcomes.append((sample, d))
        atoms[d] = atoms.get(d, 0) + chance
    descending = sorted(atoms, reverse=True)
    tails = dict(zip(descending, accumulate(map(atoms.get, descending)), strict=True))
    return [(sample, d, tails[d]) for sample, d in outcomes]
