"""Sums of a smooth function over billions of whole numbers, from a few of its values.

The numbers are cut into panels, on each of which the function is a polynomial to
working precision. Gauss's rule for sums then adds it up exactly. A panel of at most
`ORDER` numbers keeps them all, so nothing need be smooth there.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._arrays.namespace import Floats
from .checkpoints import Counts

ORDER = 32

# A count with a smaller standard deviation comes near 0, where its law is not smooth.
_LEAST_SMOOTH_SCALE = 12.0


class Panels(NamedTuple):
    """A function that is 0 but from ``breaks[0]`` to ``breaks[-1] - 1``.

    Each row of `values` holds it at the `sample_points` of one panel.
    """

    breaks: Counts
    values: Floats

    def terms(self, breaks: Counts) -> tuple[Floats, Floats, Floats]:
        """Return Gauss's nodes and weights between finer `breaks`, and the values.

        The nodes are offsets from the start of each of the finer panels.
        """
        nodes, weights, _, _ = _rules(breaks)
        panel = self.breaks.searchsorted(breaks[:-1], side="right") - 1
        is_held = (panel >= 0) & (panel < len(self.values))
        panel, values = panel[is_held], np.zeros_like(nodes)
        _, _, points, factors = _rules(self.breaks)
        wanted = (breaks[:-1][is_held] - self.breaks[panel])[:, None] + nodes[is_held]
        # Lagrange's formula, in barycentric form. At a sample point one term rules.
        inverses = wanted[:, :, None] - points[panel, None, :]
        inverses += 1e-100
        np.reciprocal(inverses, out=inverses)
        sums = inverses @ np.stack([factors * self.values, factors], axis=2)[panel]
        values[is_held] = sums[..., 0] / sums[..., 1]
        return nodes, weights, values


def sample_points(breaks: Counts) -> Counts:
    """Return the whole numbers at which to sample each panel, one panel a row."""
    points = breaks[:-1, None] + _rules(breaks)[2].astype(np.int64)
    return np.minimum(points, breaks[1:, None] - 1)


def refined(
    breaks: Counts, first: Floats, last: Floats, scale: Floats, length: float
) -> Counts:
    """Add breaks until no panel in a range is longer than `length` times its `scale`.

    Their spacings differ by powers of two, so that ranges which overlap share them.
    """
    is_smooth = scale >= _LEAST_SMOOTH_SCALE
    longest = length * (scale - _LEAST_SMOOTH_SCALE / 3)  # a narrow law is also skew
    fraction, bits = math.frexp(longest[is_smooth & (first <= last)].min(initial=1e16))
    unit = math.ldexp(int(16 * fraction), bits - 4)  # few sizes, so that rules recur
    size = np.where(is_smooth, np.ldexp(unit, np.frexp(longest / unit)[1] - 1), ORDER)
    start = np.floor(first / size)
    counts = (np.floor(last / size) - start + 2) * (first <= last)
    which, index = index_pairs(counts.astype(np.int64))
    new = ((start[which] + index) * size[which]).astype(np.int64)
    lengths = np.diff(breaks, prepend=breaks[0], append=breaks[-1])
    return np.union1d(breaks, new[lengths[breaks.searchsorted(new)] > size[which]])


def index_pairs(counts: Counts) -> tuple[Counts, Counts]:
    """List the pairs (k, i) with ``0 <= i < counts[k]``, as two arrays."""
    which = np.repeat(np.arange(counts.size), counts)
    return which, np.arange(which.size) - (counts.cumsum() - counts)[which]


def _rules(breaks: Counts) -> Floats:
    lengths, index = np.unique(np.diff(breaks), return_inverse=True)
    rules = np.stack([_rule(length) for length in lengths.tolist()], axis=1)
    return rules.take(index, axis=1)


@lru_cache(maxsize=256)
def _rule(length: int) -> Floats:
    """Return nodes, weights, sample points and barycentric factors for 0 to length - 1.

    The nodes are the zeros of Gram's polynomial, by Golub and Welsch's method. They
    lie more than 1 apart, so they round to distinct sample points.
    """
    k = np.arange(float(ORDER))
    nodes, weights = np.minimum(k, length - 1), (k < length).astype(float)
    points = k
    if length > ORDER:
        couplings = k[1:] * np.sqrt((length**2 - k[1:] ** 2) / (16 * k[1:] ** 2 - 4))
        zeros, vectors, _ = lapack.dstev(np.zeros(ORDER), couplings)
        nodes, weights = zeros + (length - 1) / 2, length * vectors[0] ** 2
        points = np.rint(nodes)
    differences = (points[:, None] - points) / points[-1] + np.eye(ORDER)
    return np.array([nodes, weights, points, 1 / differences.prod(axis=1)])
