"""D from few evaluations of the null CDF (Birnbaum 1952, section 4.3).

Between sorted positions i < j a monotone F lies between F(x_i) and F(x_j), which
bounds every deviation there. So evaluate a coarse grid, and refine only the gaps
whose bound reaches the largest deviation so far.
"""

from collections.abc import Callable

import numpy as np

from .._arrays.namespace import Array, Floats

_BRANCHING = 16
_GAPS_AT_ONCE = 512
_CHEAP = 4096  # evaluations, which cost less than starting again
# A gap is refined even if it misses by this much, since a computed CDF has noise.
_SLACK = 1e-7


class _GiveUpError(Exception):
    """Evaluating every point is necessary, or would be quicker."""


class _Search:
    def __init__(
        self, cdf_at: Callable[[Array], Floats], n: int, alternative: str
    ) -> None:
        self.cdf_at, self.n = cdf_at, n
        self.sides = {"greater": (0,), "less": (1,)}.get(alternative, (0, 1))
        self.best = [(-np.inf, 0), (-np.inf, 0)]  # size, and minus the position

    def refine(self, positions: Array, values: Floats, stride: int) -> None:
        """Search between the grid points of each row, which are `stride` apart."""
        n = self.n
        for side in self.sides:
            sizes = values - positions / n if side else (positions + 1) / n - values
            first = np.argmax(sizes)
            found = sizes.flat[first], -positions.flat[first]
            self.best[side] = max(self.best[side], found)
        if stride == 1:
            return
        starts, ends = positions[:, :-1], positions[:, 1:]
        bounds = ends / n - values[:, :-1], values[:, 1:] - (starts + 1) / n
        bound = np.maximum.reduce([bounds[side] for side in self.sides])
        starts = starts[(bound >= max(self.best)[0] - _SLACK) & (ends > starts + 1)]
        if len(starts) * stride > max(n // 2, _CHEAP):  # as when the fit is too good
            raise _GiveUpError
        finer = max(stride // _BRANCHING, 1)
        offsets = np.arange(0, stride + 1, finer)
        for i in range(0, len(starts), _GAPS_AT_ONCE):
            grid = np.minimum(starts[i : i + _GAPS_AT_ONCE, None] + offsets, n - 1)
            values = self.cdf_at(grid.ravel()).reshape(grid.shape)
            if np.isnan(values).any():
                raise _GiveUpError
            self.refine(grid, values, finer)


def skip_ahead(
    cdf_at: Callable[[Array], Floats],
    n: int,
    alternative: str,
    is_cdf: Callable[[Floats], bool],
) -> tuple[float, int, int] | None:
    """Return one sample's statistic, position and sign, as `largest_deviation` does.

    ``cdf_at(positions)`` evaluates the null CDF at those sorted observations. The
    result is None if its values are NaN or fail `is_cdf`, as the bounds then fail, and
    also if they rule out too little.
    """
    stride = 1 << max(0, (n.bit_length() - 1) // 2 - 2)  # a power of 2 near sqrt(n)/4
    grid = np.minimum(np.arange(0, n - 1 + stride, stride), n - 1)
    values = cdf_at(grid)
    if np.isnan(values).any() or not is_cdf(values):
        return None
    search = _Search(cdf_at, n, alternative)
    try:
        search.refine(grid[None, :], values[None, :], stride)
    except _GiveUpError:
        return None
    (above, above_at), (below, below_at) = search.best
    return (above, -above_at, 1) if above > below else (below, -below_at, -1)
