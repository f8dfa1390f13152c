"""The two-sample laws in integers: path counts, all splits, and Hodges's formulas."""

import itertools
from fractions import Fraction
from math import comb

import flint


def count_inside(m, n, h, alternative, ends=None):
    """Count the paths on which the statistic stays below h / (m n)."""
    checked = None if ends is None else set(map(int, ends))
    counts = {0: 1}
    for k in range(1, m + n + 1):
        cells = range(max(min(counts), k - n), min(max(counts) + 1, m) + 1)
        if checked is None or k in checked:
            cells = [i for i in cells if score(i * n - (k - i) * m, alternative) < h]
        counts = {i: counts.get(i, 0) + counts.get(i - 1, 0) for i in cells}
        if not counts:
            return 0
    return counts.get(m, 0) if h > 0 else 0


def count_inside_by_blocks(m, n, h, alternative, ends):
    """The same count, by one product of polynomials for each block of ties."""
    counts, done = flint.fmpz_poly([1]), 0
    for k in [*map(int, ends), m + n]:
        counts = counts.mul_low(
            flint.fmpz_poly([1, 1]).pow_trunc(k - done, m + 1), m + 1
        )
        counts = flint.fmpz_poly(
            [
                count if score(i * n - (k - i) * m, alternative) < h else 0
                for i, count in enumerate(counts.coeffs())
            ]
        )
        done = k
    return int(counts[m])


def last_singles(m, n, h, alternative, count):
    """Return both log tails if all but the last `count` values are equal."""
    chances = {0: Fraction(1)}  # of each number of x's, going back from the end
    for k in range(count):
        after = dict.fromkeys(range(k + 2), 0)
        for i, chance in chances.items():
            after[i + 1] += chance * Fraction(m - i, m + n - k)
            after[i] += chance * Fraction(n - k + i, m + n - k)
        chances = {
            i: chance
            for i, chance in after.items()
            if score((k + 1 - i) * m - i * n, alternative) < h
        }
    inside, total = sum(chances.values()).as_integer_ratio()
    return log_ratio(inside, total), log_ratio(total - inside, total)


def score(gap, alternative):
    return {"two-sided": abs(gap), "greater": gap, "less": -gap}[alternative]


def log_ratio(count, total):
    """Return log(count / total), correctly rounded even when it is nearly 0."""
    if count == 0:
        return float("-inf")
    with flint.ctx.workprec(200):
        if 2 * count > total:
            return float((-flint.arb(total - count) / flint.arb(total)).log1p())
        return float((flint.arb(count) / flint.arb(total)).log())


def log_tails(m, n, inside):
    """Return the log chances of staying inside and of crossing, from a count."""
    total = binomial(m + n, m)
    return log_ratio(inside, total), log_ratio(total - inside, total)


def binomial(n, k):
    return int(flint.fmpz.bin_uiui(n, k)) if 0 <= k <= n else 0


def statistic(x, y, alternative):
    """Return h, the first location and its sign, for Python numbers."""
    gaps = {
        point: sum(v <= point for v in x) * len(y) - sum(v <= point for v in y) * len(x)
        for point in sorted({*x, *y})
    }
    location = max(gaps, key=lambda point: score(gaps[point], alternative))
    negative = alternative == "less" or gaps[location] < 0
    return score(gaps[location], alternative), location, -1 if negative else 1


def permutation_pvalue(x, y, alternative):
    """Return the share of all splits of the pooled sample that are as extreme."""
    pooled, observed, extreme = [*x, *y], statistic(x, y, alternative)[0], 0
    for chosen in itertools.combinations(range(len(pooled)), len(x)):
        rest = [value for index, value in enumerate(pooled) if index not in chosen]
        split = statistic([pooled[index] for index in chosen], rest, alternative)
        extreme += split[0] >= observed
    return Fraction(extreme, comb(len(pooled), len(x)))


def masses(m, n, alternative):
    """Return the chance of each attainable h."""
    below = [count_inside(m, n, h, alternative) for h in range(m * n + 2)]
    counts = enumerate(b - a for a, b in itertools.pairwise(below))
    return {h: Fraction(count, comb(m + n, m)) for h, count in counts if count}


# The closed forms, in ball arithmetic. Each returns the log chance of crossing.


def _ball_binomial(n, k):
    if not 0 <= k <= n:
        return flint.arb(0)
    logs = [flint.arb(x + 1).lgamma() for x in (n, k, n - k)]
    return (logs[0] - logs[1] - logs[2]).exp()


def _log_share(paths, m, n):
    value = (paths / _ball_binomial(m + n, m)).log()
    assert value.rad() < 1e-20
    return float(value)


def equal_sizes(n, a, two_sided):
    """Hodges's (2.3) and (2.4): D >= a / n."""
    with flint.ctx.workprec(256):
        paths = _ball_binomial(2 * n, n - a)
        if two_sided:
            images = range(1, n // a + 1)
            paths = -2 * sum(
                (-1) ** j * _ball_binomial(2 * n, n - j * a) for j in images
            )
        return _log_share(paths, n, n)


def whole_ratio(n, p, a):
    """Korolyuk's sum, in Hodges's section 2(c): m = p n and D+ >= a / m."""
    with flint.ctx.workprec(256):
        paths = sum(
            _ball_binomial((p + 1) * y + a, y)
            * _ball_binomial((p + 1) * (n - y) - a, n - y)
            * a
            / ((p + 1) * y + a)
            for y in range((p * n - a) // p + 1)
        )
        return _log_share(paths, p * n, n)


def one_apart(n, x, y):
    """Hodges's (4.4): m = n + 1, and the boundary passes through the point (x, y)."""
    m, a = n + 1, x - y

    def first_touches(a, y):
        return _ball_binomial(a + 2 * y, y) * a / (a + 2 * y)

    with flint.ctx.workprec(256):
        # The boundary meets the mirror x - y = a at that point, and no other mirror.
        paths = _ball_binomial(m + n, n + a + 1) + sum(
            first_touches(a, u) * first_touches(a, m - a - u) for u in range(y + 1)
        )
        return _log_share(paths, m, n)
