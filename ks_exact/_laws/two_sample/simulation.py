"""Draws of a two-sample statistic under the null hypothesis."""

import numpy as np

from .crossing import Integers

_CELLS_IN_A_BLOCK = 2**18


def simulate(
    m: int, n: int, two_sided: bool, count: int, rng: np.random.Generator
) -> Integers:
    """Return `count` draws of h, for m <= n, each at a cost in proportion to m.

    The extremes of a path lie just before and just after its x-steps, so it is enough
    to draw how many y's fall between one x and the next.
    """
    draws, rows = [np.empty(0, np.int64)], max(1, _CELLS_IN_A_BLOCK // m)
    for done in range(0, count, rows):
        spacings = rng.dirichlet(np.ones(m + 1), min(rows, count - done))
        j = rng.multinomial(n, spacings)[:, :-1].cumsum(axis=1)
        after = np.arange(1, m + 1) * n - j * m
        highest = np.maximum(after.max(axis=1), 0)
        draws.append(
            np.maximum(highest, n - after.min(axis=1)) if two_sided else highest
        )
    return np.concatenate(draws)
