"""Where to cut intervals of values, so that few rounds part any two of them."""

import numpy as np

from .._arrays.namespace import Array

_PIECES_OF_A_QUANTILE = 64
_LEAST_PILOT_STRIDE = 8


def edges_like(pilot: Array, count: int) -> Array:
    """Return about `count` edges that share out values like `pilot` evenly."""
    if not len(pilot):
        return pilot
    pilot = np.sort(pilot)
    stride = max(_LEAST_PILOT_STRIDE, -(-len(pilot) * _PIECES_OF_A_QUANTILE // count))
    knots = np.append(pilot[::stride], pilot[-1])
    low, high = knots[:-1], knots[1:]
    edges = subdivide(low, high, max(2, count // len(low)))
    run = max(2, 2 * len(pilot) // count)
    atoms = pilot[run::run][pilot[run::run] == pilot[:-run:run]]  # a bucket for each
    with np.errstate(all="ignore"):
        after = np.nextafter(atoms, np.inf) if atoms.dtype.kind == "f" else atoms + 1
    return np.unique(np.concatenate([edges, atoms, after]))


def subdivide(low: Array, high: Array, pieces: int) -> Array:
    """Return the sorted edges that cut each closed interval into `pieces`.

    The ends are among them, so no piece holds both ends of its interval.
    """
    cut = _cut_floats if low.dtype.kind == "f" else _cut_integers
    with np.errstate(all="ignore"):
        inner = cut(low[:, None], high[:, None], pieces).astype(low.dtype)
    return np.unique(np.concatenate([low, inner.ravel(), high]))


def _cut_integers(low: Array, high: Array, pieces: int) -> Array:
    start = low.astype(np.uint64)  # differences are right even if this wraps round
    width = high.astype(np.uint64) - start
    steps = np.arange(pieces, dtype=np.uint64) * (width // pieces + 1)
    return start + np.minimum(steps, width)


def _cut_floats(low: Array, high: Array, pieces: int) -> Array:
    """Cut evenly within a factor of 2, and otherwise evenly in the exponent."""
    limits = np.finfo(low.dtype)
    wide = np.result_type(low.dtype, np.float64)
    low, high = (np.clip(x, limits.min, limits.max).astype(wide) for x in (low, high))
    shares = np.arange(pieces, dtype=wide) / pieces
    edges = low + (high - low) * shares
    (far,) = np.nonzero((high - low > np.minimum(abs(low), abs(high)))[:, 0])
    floor = np.log2(limits.smallest_subnormal) - 1
    start, stop = (
        np.sign(x[far]) * np.maximum(np.log2(abs(x[far])) - floor, 0)
        for x in (low, high)
    )
    levels = start + (stop - start) * shares
    edges[far] = np.sign(levels) * np.exp2(abs(levels) + floor)
    return np.clip(edges, low, high)
