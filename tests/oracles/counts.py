"""Tails of huge counts, in ball arithmetic."""

from flint import arb, ctx


def _log_choose(n, k):
    return (n + 1).lgamma() - (k + 1).lgamma() - (n - k + 1).lgamma()


def _log_tail(log_chance, first, mean, deviation):
    """Sum the chances from `first` up, by Euler and Maclaurin's formula.

    The first term left out is below ``(z / deviation) ** 6`` of the sum.
    """
    start, z = arb(first) - 0.5, (first - mean) / deviation
    top = log_chance(start)

    def chance(x):
        return (log_chance(start + x) - top).exp()

    length = int(13 * deviation / max(1, z / 4))
    rule = (arb.legendre_p_root(100, k, weight=True) for k in range(100))
    total = sum(w * chance((x + 1) * length / 2) for x, w in rule) * length / 2
    near = [chance(arb(x)) for x in (-1.5, -0.5, 0.5, 1.5)]
    total += (near[2] - near[1]) / 24
    total -= 17 * (near[3] - 3 * near[2] + 3 * near[1] - near[0]) / 5760
    return float(total.log() + top)


def binomial_tail(n, p, first):
    """Return the log chance of `first` or more."""
    with ctx.workprec(300):
        log_p, log_q = arb(p).log(), (1 - arb(p)).log()
        return _log_tail(
            lambda x: _log_choose(arb(n), x) + x * log_p + (n - x) * log_q,
            first,
            n * p,
            (n * p * (1 - p)) ** 0.5,
        )


def hypergeometric_tail(m, n, k, first):
    """Return the log chance of `first` or more x's among the first k."""
    with ctx.workprec(300):
        whole = _log_choose(arb(m + n), arb(k))
        return _log_tail(
            lambda x: _log_choose(arb(m), x) + _log_choose(arb(n), k - x) - whole,
            first,
            k * m / (m + n),
            (m * n * k * (m + n - k) / (m + n) ** 3) ** 0.5,
        )
