"""The one-sample laws in exact or ball arithmetic, sharing nothing with the package.

Each function takes d as a float or a Fraction, and treats it as exact.
"""

import math
from fractions import Fraction

from flint import arb, arb_poly, ctx, fmpq


def _ball(value):
    value = Fraction(value)
    return arb(fmpq(value.numerator, value.denominator))


def _logs(cdf, sf):
    """Return both log tails as floats, or None if the balls are too wide."""
    if min(cdf.rel_accuracy_bits(), sf.rel_accuracy_bits()) < 70:
        return None
    if cdf < sf:
        return float(cdf.log()), float((-cdf).log1p())
    return float((-sf).log1p()), float(sf.log())


def _with_enough_bits(compute, bits):
    while True:
        with ctx.workprec(bits):
            if (result := compute()) is not None:
                return result
        bits *= 2


def _one_sided_tails(n, d):
    """Birnbaum and Tingey's sum, or its complement if that is shorter."""
    c = n * Fraction(d)
    short = c < n / 2
    total, ball = arb(0), _ball(c)
    for k in range(math.floor(c) + 1) if short else range(math.floor(c) + 1, n + 1):
        j = n - k
        binomial = arb.fac_ui(n) / (arb.fac_ui(k) * arb.fac_ui(j))
        total += binomial * _ball((k - c) / n) ** k * ((ball + j) / n) ** (j - 1)
    total *= ball / n
    return (total, 1 - total) if short else (1 - total, total)


def _two_sided_tails(n, d):
    """The coefficient of Durbin's rational function, by Bostan and Mori's halving."""
    if d >= 0.5:
        sf = 2 * _one_sided_tails(n, d)[1]
        return 1 - sf, sf

    def scale_function(x):
        terms = range(math.floor(x) + 1)
        return arb_poly([_ball(k - x) ** k / arb.fac_ui(k) for k in terms])

    c = n * Fraction(d)
    numerator, denominator, index = scale_function(c) ** 2, scale_function(2 * c), n
    while index:
        mirror = arb_poly([(-1) ** k * a for k, a in enumerate(denominator.coeffs())])
        numerator = arb_poly((numerator * mirror).coeffs()[index % 2 :: 2])
        denominator = arb_poly((denominator * mirror).coeffs()[::2])
        index //= 2
    cdf = numerator[0] / denominator[0] * arb.fac_ui(n) / arb(n) ** n
    return cdf, 1 - cdf


_TAILS = {1: _one_sided_tails, 2: _two_sided_tails}


def _starting_bits(n, d):
    return 256 + int(8 * min(n * d, 500))


def log_tails(sides, n, d):
    """Return log cdf and log sf of the one- or two-sided law."""
    return _with_enough_bits(lambda: _logs(*_TAILS[sides](n, d)), _starting_bits(n, d))


def log_density(sides, n, d):
    """Return log pdf, from a difference far below double precision."""
    step = Fraction(d) / 2**140

    def compute():
        left, right = (_TAILS[sides](n, Fraction(d) + s) for s in (-step, step))
        rise = right[0] - left[0] if left[0] < 0.5 else left[1] - right[1]
        density = rise / _ball(2 * step)
        return float(density.log()) if density.rel_accuracy_bits() > 70 else None

    return _with_enough_bits(compute, 256 + _starting_bits(n, d))


def tail_error(computed, exact):
    """Return the error that the documentation bounds by 1e-11.

    It is the relative error of the smaller tail, down to 1e-300. Beyond that it is
    100 times the relative error of the log.
    """
    tail = 0 if exact[0] < exact[1] else 1
    error = abs(computed[tail] - exact[tail])
    return error if exact[tail] > math.log(1e-300) else 100 * error / -exact[tail]


def pelz_good_cdf(n, d):
    """Return Pelz and Good's (1976) expansion of P(D_n < d), with error O(n^-2)."""
    with ctx.workprec(400):
        z, pi2 = _ball(d) * arb(n).sqrt(), arb.pi() ** 2
        k0 = k1 = k2 = k3 = arb(0)
        for k in range(1, 200):
            a = pi2 * arb(2 * k - 1) ** 2 / 4
            odd = (-a / (2 * z**2)).exp()
            b = pi2 * k**2
            even = (-b / (2 * z**2)).exp()
            k0 += odd / z
            k1 += odd * (a - z**2) / (6 * z**4)
            k2 += odd * (
                6 * z**6 + 2 * z**4 + (2 * z**4 - 5 * z**2) * a + (1 - 2 * z**2) * a**2
            ) / (72 * z**7) - even * b / (36 * z**3)
            k3 += odd * (
                (5 - 30 * z**2) * a**3
                + (212 * z**4 - 60 * z**2) * a**2
                + (135 * z**4 - 96 * z**6) * a
                - 30 * z**6
                - 90 * z**8
            ) / (6480 * z**10) + even * (3 * z**2 - b) * b / (216 * z**6)
        root = arb(n).sqrt()
        cdf = (2 * arb.pi()).sqrt() * (k0 + k1 / root + k2 / n + k3 / (n * root))
        return _logs(cdf, 1 - cdf)


def strided_one_sided_logsf(n, d):
    """Return log P(D^+ >= d) for huge n, from every k-th term of the positive sum.

    The terms trace a smooth bump, so a stride of 1/16 of its width leaves the
    sum unchanged. The bump must be clear of both ends: d sqrt(n) >= 3 will do.
    """
    with ctx.workprec(300):
        c = _ball(n * Fraction(d))

        def log_term(j):
            binomial = (
                arb(n + 1).lgamma() - arb(j + 1).lgamma() - arb(n - j + 1).lgamma()
            )
            return binomial + (n - j) * (n - c - j).log() + (j - 1) * (c + j).log()

        last = math.ceil(n - n * Fraction(d)) - 1
        low, high = 0, last
        while high - low > 1:
            j = (low + high) // 2
            low, high = (j, high) if log_term(j + 1) > log_term(j) else (low, j)
        top = log_term(high)
        curvature = float(2 * top - log_term(high - 1) - log_term(high + 1))
        stride = max(1, int(curvature**-0.5 / 16))
        reach = range(max(high % stride, high - 400 * stride), last + 1, stride)[:801]
        total = sum((log_term(j) - top).exp() for j in reach)
        return float((stride * total * c).log() + top - n * arb(n).log())


def steck_cdf(n, d):
    """Return P(D_n < d) as a Fraction, from Steck's (1971) determinant."""
    d = Fraction(d)
    lower = [max(Fraction(i + 1, n) - d, 0) for i in range(n)]
    upper = [min(Fraction(i, n) + d, 1) for i in range(n)]
    minors = [Fraction(1)]
    for j in range(n):
        spans = (max(upper[i] - lower[j], 0) for i in range(j + 1))
        minors.append(
            sum(
                (-1) ** (j - i)
                * span ** (j - i + 1)
                * minors[i]
                / math.factorial(j - i + 1)
                for i, span in enumerate(spans)
            )
        )
    return math.factorial(n) * minors[n]
