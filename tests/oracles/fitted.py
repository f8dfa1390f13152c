"""Tight fits that share no code with ours, and the uniform's law in fractions."""

import math
from fractions import Fraction

import numpy as np
from flint import arb, ctx, fmpq
from scipy import optimize, special

# Every shipped choice: `dist`, `known_params`, and SciPy's parameters of one member.
CHOICES = {
    "norm": ("norm", None, (3, 2)),
    "lognorm": ("lognorm", None, (0.7, 0, 2)),
    "expon": ("expon", None, (0, 2)),
    "rayleigh": ("rayleigh", None, (0, 2)),
    "pareto, known scale": ("pareto", {"loc": 0, "scale": 2}, (3, 0, 2)),
    "expon, any origin": ("expon", {}, (3, 2)),
    "pareto": ("pareto", None, (3, 0, 2)),
    "gumbel_r": ("gumbel_r", None, (3, 2)),
    "gumbel_l": ("gumbel_l", None, (3, 2)),
    "weibull_min": ("weibull_min", None, (1.7, 0, 2)),
    "invweibull": ("invweibull", None, (4, 0, 2)),
    "logistic": ("logistic", None, (3, 2)),
    "fisk": ("fisk", None, (4, 0, 2)),
    "laplace": ("laplace", None, (3, 2)),
    "uniform": ("uniform", None, (3, 2)),
    "gamma": ("gamma", None, (1.7, 0, 2)),
}


def _root(function, low, high):
    return optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=500)


def _gumbel(y):
    rate = _root(lambda r: special.softmax(r * y) @ y - y.mean() - 1 / r, 1e-2, 1e9)
    return -np.expm1(-len(y) * special.softmax(rate * y))


def _logistic(y):
    def z(rate):
        shift = _root(lambda s: np.tanh((rate * y - s) / 2).sum(), -rate, 2 * rate)
        return rate * y - shift

    rate = _root(lambda r: np.mean(z(r) * np.tanh(z(r) / 2)) - 1, 1e-2, 1e6)
    return special.expit(z(rate))


def _laplace(y):
    z = (y - np.median(y)) / np.mean(abs(y - np.median(y)))
    return 0.5 - np.sign(z) * np.expm1(-abs(z)) / 2


def _gamma(x):
    mean = sum(x) / len(x)
    s = mean.log() - sum(value.log() for value in x) / len(x)
    a = arb(_root(lambda a: float(arb(a).log() - arb(a).digamma() - s), 1e-4, 1e40))
    if a > 150:  # where the series fails, and the density has no mass past 12 sd
        start, (nodes, weights) = a - 12 * a.sqrt(), special.roots_legendre(80)

        def integral(stop):
            half = (stop - start) / 2
            points = (start + half * (1 + arb(node)) for node in nodes)
            logs = ((a - 1) * t.log() - t - a.lgamma() for t in points)
            return weights @ [float(half * log.exp()) for log in logs]

        return np.array([integral(a * v / mean) for v in x])
    return np.array([float((a * v / mean).gamma_lower(a, regularized=1)) for v in x])


_STANDARD = {
    "norm": lambda y: special.ndtr((y - y.mean()) / y.std(ddof=1)),
    "expon": lambda y: -np.expm1(-y / y.mean()),
    "gumbel_l": _gumbel,
    "gumbel_r": lambda y: 1 - _gumbel(-y),
    "logistic": _logistic,
    "laplace": _laplace,
    "uniform": lambda y: y,
}
_OF_THE_LOG = {
    "lognorm": "norm",
    "pareto": "expon",
    "weibull_min": "gumbel_l",
    "invweibull": "gumbel_r",
    "fisk": "logistic",
}


def statistic(sample, choice):
    """Return D for one of CHOICES, by bracketed roots of the likelihood equations."""
    dist, known, _ = CHOICES[choice]
    with ctx.workprec(400):
        x = [arb(fmpq(*value.as_integer_ratio())) for value in sorted(sample.tolist())]
        if dist == "gamma":
            cdf = _gamma(x)
        else:
            y = [v.log() for v in x] if dist in _OF_THE_LOG else x
            y, origin = [v * v for v in x] if dist == "rayleigh" else y, y[0]
            if choice in ("expon", "rayleigh", "pareto, known scale"):
                origin = arb(known["scale"]).log() if known else 0
            y = np.array([float((v - origin) / (y[-1] - origin)) for v in y])
            cdf = _STANDARD[_OF_THE_LOG.get(dist, dist).replace("rayleigh", "expon")](y)
    return np.abs(cdf - (np.arange(len(x)) + 0.5) / len(x)).max() + 0.5 / len(x)


def uniform_cdf(d, n):
    """Return P(D <= d) as a fraction, by Steck's determinant for the inner points."""
    d, m = Fraction(d), n - 2
    d = fmpq(d.numerator, d.denominator)
    low = [max(fmpq(i + 1, n) - d, 0) for i in range(1, m + 1)]
    high = [min(fmpq(i, n) + d, 1) for i in range(1, m + 1)]
    minors = [fmpq(1)]
    for k in range(1, m + 1):
        total = fmpq(0)
        for i in range(k - 1, -1, -1):
            if (width := high[i] - low[k - 1]) <= 0:
                break
            total -= math.comb(k, i) * (-fmpq(width)) ** (k - i) * minors[i]
        minors.append(total)
    return Fraction(int(minors[m].p), int(minors[m].q))
