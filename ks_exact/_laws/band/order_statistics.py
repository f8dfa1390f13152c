"""The quantiles of all n uniform order statistics, at one probability after another."""

import numpy as np
from scipy import special

from ..._arrays.namespace import Floats
from ..._arrays.special import reach

_LARGEST_INVERTED = 300  # up to this size `betaincinv` is the quicker
_MOST_STEPS = 100
# Halley's step leaves an error in the log of a tail below the cube of its own size.
_SMALL_STEP = 2e-4


class Quantiles:
    """Halley's method on `betainc`, starting from the quantiles that it last found."""

    def __init__(self, n: int) -> None:
        self._ranks = np.arange(1.0, n + 1)
        self._log_beta = special.betaln(self._ranks, self._ranks[::-1])
        self._last: tuple[Floats, Floats | float] | None = None

    def at(self, log_odds: float) -> Floats:
        """Return the quantiles at the probability that has these odds."""
        if log_odds > 0:
            return 1 - self.at(-log_odds)[::-1]
        a, n, tail = self._ranks, self._ranks.size, special.expit(log_odds)
        if n <= _LARGEST_INVERTED:
            return special.betaincinv(a, a[::-1], tail)
        x, log_tail = self._last or _rough(a, tail)
        x, moving, aim = x.copy(), np.arange(n), np.log(tail)
        for _ in range(_MOST_STEPS):
            # As a function of log x, the log of the tail is nearly straight.
            b, t = n + 1 - a, x[moving]
            log_front = a * np.log(t) + (b - 1) * np.log1p(-t) - self._log_beta[moving]
            slope, gap = np.exp(log_front - log_tail), log_tail - aim
            bend = (a - (b - 1) * t / (1 - t)) / slope - 1
            step = -gap / slope / np.maximum(1 - gap * bend / 2, 0.5)
            x[moving] = t = np.minimum(t * np.exp(step), (1 + t) / 2)
            is_far = np.broadcast_to(np.abs(gap) > _SMALL_STEP, a.shape)
            if not is_far.any():
                break
            a, moving = a[is_far], moving[is_far]
            log_tail = np.log(special.betainc(a, n + 1 - a, t[is_far]))
        self._last = x, aim
        return x


def _rough(a: Floats, tail: float) -> tuple[Floats, Floats]:
    """Return Abramowitz and Stegun's quantiles (26.5.22), and their true log tails."""
    z, b, inverse = -special.ndtri(tail), a[::-1], 1 / (2 * a - 1)
    h, skew = 2 / (inverse + inverse[::-1]), (z * z - 3) / 6
    w = z * np.sqrt(h + skew) / h
    w -= (inverse[::-1] - inverse) * (skew + 5 / 6 - 2 / (3 * h))
    # Far out that overshoots for the last few ranks, so Bernstein's bound steps in.
    x = a / (a + b * np.exp(2 * w))
    x = np.maximum(x, 1 - (b + 2 * reach(b, -np.log(tail))) / a.size)
    return x, np.log(special.betainc(a, b, x))
