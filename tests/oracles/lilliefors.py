"""Lilliefors's statistic by its definition, and its law at the smallest sizes."""

import math
from fractions import Fraction

import numpy as np
from flint import arb, ctx, fmpq
from scipy import special
from scipy.spatial import ConvexHull, HalfspaceIntersection


def exact_statistic(sample, dist):
    """Return D, location and sign, from exact moments and ball arithmetic."""
    ordered = sorted(sample)
    x = [Fraction(*value.as_integer_ratio()) for value in ordered]
    n = len(x)
    mean = sum(x) / n

    def ball(fraction):
        return arb(fmpq(fraction.numerator, fraction.denominator))

    with ctx.workprec(120):
        if dist == "norm":
            spread = ball(2 * sum((value - mean) ** 2 for value in x) / (n - 1)).sqrt()
            cdf = [(ball(mean - value) / spread).erfc() / 2 for value in x]
        else:
            cdf = [1 - ball(-value / mean).exp() for value in x]
        found = [(float(f - arb(i) / n), ordered[i], -1) for i, f in enumerate(cdf)]
        found += [(float(arb(i + 1) / n - f), ordered[i], 1) for i, f in enumerate(cdf)]
    return max(found, key=lambda one: one[0])


def plain_statistics(rows, dist):
    """Return D for each row, by the textbook formula."""
    x, n = np.sort(rows, axis=1), rows.shape[1]
    mean = x.mean(axis=1, keepdims=True)
    if dist == "norm":
        cdf = special.ndtr((x - mean) / x.std(axis=1, ddof=1, keepdims=True))
    else:
        cdf = -np.expm1(-x / mean)
    return np.abs(cdf - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n


def exponential_cdf(d, n):
    """Return the cdf as a polytope's volume: the scaled sample is flat on a simplex."""
    rank = np.arange(1, n + 1)
    low = -np.log1p(-np.maximum(rank / n - d, 0))
    high = -np.log1p(-np.minimum((rank - 1) / n + d, -math.expm1(-2 * n)))
    # Rows (a, b) of a x + b <= 0, for the sorted sample x.
    eye = np.eye(n)
    a = np.vstack([-eye, eye, eye[:-1] - eye[1:]])
    b = np.concatenate([low, -high, np.zeros(n - 1)])
    a, b = a[:, :-1] - a[:, -1:], b + n * a[:, -1]  # the sum is n
    inner = np.minimum(high, n) - np.linspace(1e-3, 0, n) * (np.minimum(high, n) - low)
    start = low + np.linspace(1e-6, 2e-6, n)
    inside = start + (inner - start) * (n - start.sum()) / (inner - start).sum()
    corners = HalfspaceIntersection(np.column_stack([a, b]), inside[:-1]).intersections
    simplex = n ** (n - 1) / math.factorial(n - 1)
    return ConvexHull(corners).volume * math.factorial(n) / simplex


def normal_quadruples(count):
    """Return standardised samples of 4 that cover their sphere evenly."""
    height = (2 * np.arange(count) + 1) / count - 1
    angle = np.arange(count) * math.pi * (3 - math.sqrt(5))
    radius = np.sqrt(1 - height**2)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
    return points @ np.linalg.svd(np.ones((1, 4)))[2][1:]
