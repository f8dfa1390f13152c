"""Null laws with jumps, however the user gave them, behind one interface."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import scipy.special
import scipy.stats

from .._laws.band.checkpoints import Floats
from .._laws.discontinuous import LatticeSearch, Levels, Threshold, join, mixed_levels
from .band_arguments import (
    as_floats,
    as_parameters,
    checked_cdf,
    methods_of,
    named_law,
    require,
)

# The most atoms to add up for a distribution that defines only its `pmf`.
_MAX_SUMMED_ATOMS = 10**7
# The absolute error of a tail that is computed as 1 - cdf.
_COMPLEMENT_NOISE = 1e-15
_SUM_NOISE = 1e-14
# How far from a listed jump to look for it, relative to 1 + |x|.
_PROBES = (0.0, 1e-15, 1e-13, 1e-11, 1e-9)


class JumpLaw(Protocol):
    """A distribution function that has jumps."""

    kind: str

    def around(self, points: np.ndarray) -> tuple[Levels, Levels]:
        """Return F just below and at sorted points."""

    def levels(self, threshold: Threshold) -> Levels:
        """Return the values of F on which the chance of `threshold` depends."""


def is_discontinuous(cdf: object) -> bool:
    """Say whether `cdf` is a discrete SciPy distribution object, of any kind."""
    if isinstance(getattr(cdf, "dist", cdf), scipy.stats.rv_discrete):
        return True
    # SciPy does not export the base class of its newer discrete distributions.
    return any(base.__name__ == "DiscreteDistribution" for base in type(cdf).__mro__)


def jump_law(cdf: Any, args: Any, jumps: Any = None) -> JumpLaw:
    """Wrap a discrete distribution, which knows its jumps, or a CDF and its `jumps`."""
    cdf, args = named_law("cdf", cdf), as_parameters(args)
    if not is_discontinuous(cdf):
        return _Mixed(methods_of("cdf", cdf, args).cdf, jumps)
    if isinstance(cdf, scipy.stats.rv_discrete):
        return _classic(cdf, args, {})
    if args:
        raise TypeError("`args` must be empty when `cdf` already has its parameters.")
    if hasattr(cdf, "dist"):
        return _classic(cdf.dist, cdf.args, cdf.kwds)
    return _Lattice(
        _by_tails(cdf.cdf, cdf.ccdf, 0.0), *_support(cdf.support()), loc=0.0
    )


def _support(ends: Any) -> tuple[float, float]:
    if np.size(ends[0]) != 1:
        raise ValueError("`cdf` must be one distribution, with scalar parameters.")
    low, high = (float(np.ravel(end)[0]) for end in ends)
    if not (low <= high and low < np.inf and high > -np.inf):
        raise ValueError("`cdf` has invalid parameters.")
    return low, high


def _classic(family: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> JumpLaw:
    """Wrap an `rv_discrete`. `loc` is kept apart, to allow for its rounding."""
    try:
        _support(family.support(*args, **keywords))
    except TypeError:
        raise TypeError(
            f"`args` must give the parameters of `cdf` ({family.shapes or 'none'}), "
            f"then `loc` if wanted, but got {args!r}."
        ) from None
    count, keywords = family.numargs, dict(keywords)
    loc = args[count] if len(args) > count else keywords.pop("loc", 0)
    loc = float(np.ravel(loc)[0])
    if hasattr(family, "xk"):
        return _Finite(family.xk, family.pk, loc)

    def method(name: str) -> Callable[[Floats], Any]:
        return lambda k: np.ravel(getattr(family, name)(k, *args[:count], **keywords))

    def defines(hook: str) -> bool:
        return getattr(type(family), hook) is not getattr(scipy.stats.rv_discrete, hook)

    low, high = _support(family.support(*args[:count], **keywords))
    if type(family) is type(scipy.stats.zipf):
        exponent = float(np.ravel(args[0] if args else keywords["a"])[0])
        return _Lattice(_zipf_levels(exponent), low, high, loc)
    cdf, noise = method("cdf"), _COMPLEMENT_NOISE
    if not defines("_cdf"):  # SciPy would add up the pmf afresh for every point
        if high - low < _MAX_SUMMED_ATOMS:
            atoms = np.arange(low, high + 1)
            return _Finite(atoms, method("pmf")(atoms), loc)
        cdf, noise = _RunningSum(method("pmf"), low), _SUM_NOISE
    if defines("_sf"):
        return _Lattice(_by_tails(cdf, method("sf"), 0.0), low, high, loc)
    return _Lattice(_by_tails(cdf, None, noise), low, high, loc)


def _by_tails(
    cdf: Callable[[Floats], Any], sf: Callable[[Floats], Any] | None, noise: float
) -> Callable[[Floats], Levels]:
    """Return a function that takes each level from its smaller tail."""

    def levels(points: Floats) -> Levels:
        time, finite = (points > 0).astype(np.float64), np.isfinite(points)
        if finite.any():
            time[finite] = cdf(points[finite])
        rest, high = 1 - time, finite & (time > 0.5)
        if sf is not None and high.any():
            rest[high] = sf(points[high])
        require("cdf", points, ~np.isnan(rest), "not be NaN at any point")
        return Levels.of(np.clip(time, 0, 1), np.clip(rest, 0, 1), noise)

    return levels


def _zipf_levels(a: float) -> Callable[[Floats], Levels]:
    """SciPy has only the pmf of this law, whose tail is too heavy to add up."""

    def sf(k: Floats) -> Floats:
        return scipy.special.zeta(a, np.maximum(k, 0) + 1) / scipy.special.zeta(a, 1)

    return _by_tails(lambda k: 1 - sf(k), sf, 0.0)


class _RunningSum:
    """The CDF of a law on low, low + 1, ..., by a table that grows on demand."""

    def __init__(self, pmf: Callable[[Floats], Any], low: float) -> None:
        self._pmf, self._low, self._sums = pmf, low, np.zeros(1)

    def __call__(self, points: Floats) -> Floats:
        counts = np.maximum(points - self._low + 1, 0)
        while (known := self._sums.size - 1) < counts.max() and not self._is_complete():
            if known >= _MAX_SUMMED_ATOMS or self._low == -np.inf:
                raise ValueError(
                    f"`cdf` defines only its pmf, and this test needs a sum over more "
                    f"than {_MAX_SUMMED_ATOMS:,} atoms. Give it a `_cdf` method."
                )
            stop = min(4 * known + 256, _MAX_SUMMED_ATOMS)
            masses = self._pmf(self._low + np.arange(known, stop, dtype=np.float64))
            self._sums = np.append(self._sums, self._sums[-1] + np.cumsum(masses))
        return self._sums[np.minimum(counts, self._sums.size - 1).astype(np.int64)]

    def _is_complete(self) -> bool:
        return bool(self._sums[-1] > 1 - _SUM_NOISE)


def _is_at(points: np.ndarray, atoms: Floats, loc: float) -> np.ndarray:
    """Say which points are the shifted `atoms`, as far as their dtype can tell."""
    dtype = points.dtype if points.dtype.kind == "f" else np.dtype(np.float64)
    with np.errstate(over="ignore", invalid="ignore"):
        same = (points == (atoms + loc).astype(dtype)) & np.isfinite(points)
        if loc == 0 or (loc.is_integer() and np.all(atoms == np.floor(atoms))):
            return same
        rounding = 2 * np.finfo(dtype).eps * (np.abs(atoms) + abs(loc))
        return same | (np.abs(points - (atoms + loc)) <= rounding)


def _nearest(atoms: Floats, points: Floats) -> np.ndarray:
    return np.searchsorted(atoms[:-1] / 2 + atoms[1:] / 2, points)


class _Lattice:
    """A law on the whole numbers from `low` to `high`, shifted by `loc`."""

    kind = "discrete"

    def __init__(
        self, cdf: Callable[[Floats], Levels], low: float, high: float, loc: float
    ) -> None:
        self._cdf, self._loc = cdf, loc
        self._search = LatticeSearch(cdf, low, high)

    def around(self, points: np.ndarray) -> tuple[Levels, Levels]:
        unshifted = points.astype(np.float64) - self._loc
        is_atom = _is_at(points, np.rint(unshifted), self._loc)
        last = np.where(is_atom, np.rint(unshifted), np.floor(unshifted))
        needed, index = np.unique([last - is_atom, last], return_inverse=True)
        levels, (below, at) = self._cdf(needed), index.reshape(2, -1)
        return levels.take(below), levels.take(at)

    def levels(self, threshold: Threshold) -> Levels:
        return self._search.levels(threshold)


class _Finite:
    """A law with listed atoms, in increasing order, shifted by `loc`."""

    kind = "discrete"

    def __init__(self, atoms: Any, masses: Any, loc: float) -> None:
        self._atoms, self._loc = np.asarray(atoms, dtype=np.float64), loc
        total = np.sum(masses, dtype=np.float64)
        if not abs(total - 1) < 1e-4:
            raise ValueError(f"The probabilities of `cdf` must sum to 1, not {total}.")
        masses = np.asarray(masses, dtype=np.float64) / total
        self._levels = Levels.of(
            np.append(0.0, np.cumsum(masses)),
            np.append(np.cumsum(masses[::-1])[::-1], 0),
        )

    def around(self, points: np.ndarray) -> tuple[Levels, Levels]:
        shifted = self._atoms + self._loc
        nearest = _nearest(shifted, points)
        is_atom = _is_at(points, self._atoms[nearest], self._loc)
        below = np.where(is_atom, nearest, np.searchsorted(shifted, points))
        return self._levels.take(below), self._levels.take(below + is_atom)

    def levels(self, threshold: Threshold) -> Levels:
        return self._levels


class _Mixed:
    """A law whose CDF is continuous except at the points `jumps`."""

    kind = "mixed"

    def __init__(self, cdf: Callable[[Floats], Any], jumps: Any) -> None:
        points = np.atleast_1d(as_floats("jumps", jumps))
        if points.ndim != 1:
            raise ValueError(
                f"`jumps` must list points, not have shape {points.shape}."
            )
        require("jumps", points, np.isfinite(points), "be finite")
        self._cdf, self._jumps = cdf, np.unique(points)
        self._below, self._at = map(self._as_levels, self._limits())

    def _limits(self) -> Floats:
        """Return the left limit and the value of F at each jump."""
        x = self._jumps
        if not x.size:
            return np.empty((2, 0))
        # A CDF that shifts or scales its argument may see the jump a little to one
        # side, so step away until its value changes.
        room = np.minimum(np.diff(x, prepend=-np.inf), np.diff(x, append=np.inf)) / 2
        strides = np.minimum(np.outer(_PROBES, 1 + np.abs(x)), room)
        left = np.minimum(x - strides, np.nextafter(x, -np.inf))
        points = np.concatenate([left[::-1], [x], x + strides]).T
        values = checked_cdf("cdf", self._cdf, points.ravel()).reshape(points.shape).T
        at, columns = values[len(_PROBES)], np.arange(x.size)
        lower, higher = values[len(_PROBES) - 1 :: -1], values[len(_PROBES) + 1 :]
        below = lower[np.argmax(lower < at, axis=0), columns]
        above = higher[np.argmax(higher > at, axis=0), columns]
        is_late = above - at > 1000 * (at - below) + _PROBES[-1]
        return np.stack([np.where(is_late, at, below), np.where(is_late, above, at)])

    @staticmethod
    def _as_levels(values: Floats) -> Levels:
        return Levels.of(values, 1 - values, _COMPLEMENT_NOISE)

    def around(self, points: np.ndarray) -> tuple[Levels, Levels]:
        levels = self._as_levels(
            checked_cdf("cdf", self._cdf, points.astype(np.float64))
        )
        if not self._jumps.size:
            return levels, levels
        nearest = _nearest(self._jumps, points)
        is_jump = _is_at(points, self._jumps[nearest], 0.0)
        index = np.where(is_jump, points.size + nearest, np.arange(points.size))
        return join(levels, self._below).take(index), join(levels, self._at).take(index)

    def levels(self, threshold: Threshold) -> Levels:
        return mixed_levels(threshold, self._below, self._at)
