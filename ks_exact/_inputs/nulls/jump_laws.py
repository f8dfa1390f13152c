"""Null laws with jumps, however the user gave them, behind one interface."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np
import scipy.stats

from ..._arrays.namespace import Floats
from ..._distributions.two_sample_discrete import (
    TwoSampleDistribution,
    atoms_and_masses,
)
from ..._laws.band.discontinuous import (
    CdfValues,
    LatticeSearch,
    Threshold,
    join,
    mixed_cdf_values,
)
from ..numbers import (
    as_floats,
    checked_cdf,
    methods_of,
    named_law,
    require,
    require_probabilities,
)
from ..options import as_parameters
from .discrete_tails import COMPLEMENT_NOISE, MAX_SUMMED_ATOMS, Tails, defines, tails_of

# Adding up this few atoms costs no more than a search, and gives both tails in full.
_FEW_ATOMS = 256
# How far from a listed jump to look for it, relative to 1 + |x|. The shortest strides
# come first, so that a steep but continuous rise beside it is not taken for the jump.
_PROBES = (0.0, 1e-200, 1e-100, 1e-50, 1e-30, 1e-20, 1e-15, 1e-13, 1e-11, 1e-9)


class JumpLaw(Protocol):
    """A distribution function that has jumps."""

    kind: str

    def around(self, points: np.ndarray) -> tuple[CdfValues, CdfValues]:
        """Return F just below and at sorted points."""

    def cdf_values(self, threshold: Threshold) -> CdfValues:
        """Return the values of F on which the chance of `threshold` depends."""


def is_discontinuous(cdf: object) -> bool:
    """Say whether `cdf` is a discrete distribution object: SciPy's, or one of ours."""
    family = scipy.stats.rv_discrete, TwoSampleDistribution
    if isinstance(cdf, family) or isinstance(getattr(cdf, "dist", None), family):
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
    if isinstance(cdf, TwoSampleDistribution):
        cdf, args = cdf(*args), ()
    if args:
        raise TypeError("`args` must be empty when `cdf` already has its parameters.")
    if isinstance(getattr(cdf, "dist", None), TwoSampleDistribution):
        _support(cdf.support())
        return _Finite(*atoms_and_masses(cdf))
    if hasattr(cdf, "dist"):
        return _classic(cdf.dist, cdf.args, cdf.kwds)
    return _Lattice(Tails(cdf.cdf, cdf.ccdf), *_support(cdf.support()), loc=0.0)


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

    args = args[:count]
    low, high = _support(family.support(*args, **keywords))
    if not defines(family, "_cdf"):
        most_atoms = MAX_SUMMED_ATOMS
    else:
        most_atoms = 0 if defines(family, "_sf") else _FEW_ATOMS
    if high - low < most_atoms:
        atoms = np.arange(low, high + 1)
        return _Finite(atoms, np.ravel(family.pmf(atoms, *args, **keywords)), loc)
    return _Lattice(tails_of(family, args, keywords, low), low, high, loc)


@np.errstate(all="ignore")  # SciPy warns at the ends of some parameters' ranges
def _levels_at(tails: Tails, points: Floats) -> CdfValues:
    """Take each level from its smaller tail."""
    time, finite = (points > 0).astype(np.float64), np.isfinite(points)
    if finite.any():
        time[finite] = tails.cdf(points[finite])
    rest, high = 1 - time, finite & (time > 0.5)
    if tails.sf is not None and high.any():
        rest[high] = tails.sf(points[high])
    require_probabilities("cdf", rest)
    return CdfValues.of(time.clip(0, 1), rest.clip(0, 1), tails.noise)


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

    def __init__(self, tails: Tails, low: float, high: float, loc: float) -> None:
        self._search, self._loc = (
            LatticeSearch(partial(_levels_at, tails), low, high),
            loc,
        )

    def around(self, points: np.ndarray) -> tuple[CdfValues, CdfValues]:
        unshifted = points.astype(np.float64) - self._loc
        is_atom = _is_at(points, np.rint(unshifted), self._loc)
        last = np.where(is_atom, np.rint(unshifted), np.floor(unshifted))
        levels = self._search.at(np.concatenate([last - is_atom, last]))
        return levels.take(slice(points.size)), levels.take(slice(points.size, None))

    def cdf_values(self, threshold: Threshold) -> CdfValues:
        return self._search.cdf_values(threshold)


class _Finite:
    """A law with listed atoms, in increasing order, shifted by `loc`."""

    kind = "discrete"

    def __init__(self, atoms: Any, masses: Any, loc: float) -> None:
        self._atoms, self._loc = np.asarray(atoms, dtype=np.float64), loc
        total = np.sum(masses, dtype=np.float64)
        if not abs(total - 1) < 1e-4:
            raise ValueError(f"The probabilities of `cdf` must sum to 1, not {total}.")
        masses = np.asarray(masses, dtype=np.float64) / total
        self._levels = CdfValues.of(
            np.append(0.0, np.cumsum(masses)),
            np.append(np.cumsum(masses[::-1])[::-1], 0),
        )

    def around(self, points: np.ndarray) -> tuple[CdfValues, CdfValues]:
        shifted = self._atoms + self._loc
        nearest = _nearest(shifted, points)
        is_atom = _is_at(points, self._atoms[nearest], self._loc)
        below = np.where(is_atom, nearest, np.searchsorted(shifted, points))
        return self._levels.take(below), self._levels.take(below + is_atom)

    def cdf_values(self, threshold: Threshold) -> CdfValues:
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
        below, at = self._limits()
        if points.size and 0 < at[0] < below[0] + _PROBES[-1]:
            self._check_start(self._jumps[0], at[0])
        self._below, self._at = self._as_levels(below), self._as_levels(at)

    def _check_start(self, first: float, level: float) -> None:
        """Refuse a formula that holds only from its first jump on, and so hides it."""
        with np.errstate(all="ignore"):
            start = np.ravel(self._cdf(np.array([-np.inf])))[0]
        if abs(start) > _PROBES[-1]:
            raise ValueError(
                f"`cdf` must fall to 0 below its support, but it is {level:.6g} on "
                f"both sides of the jump listed at {first:g}, and {start:.6g} at -inf. "
                f"Wrap it, as in `np.where(x < {first:g}, 0, ...)`."
            )

    @np.errstate(under="ignore")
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
        right = np.maximum(x + strides, np.nextafter(x, np.inf))
        points = np.concatenate([left[::-1], [x], right])
        distinct, index = np.unique(points.ravel(), return_inverse=True)
        values = checked_cdf("cdf", self._cdf, distinct)[index].reshape(points.shape)
        at, columns = values[len(_PROBES)], np.arange(x.size)
        lower, higher = values[len(_PROBES) - 1 :: -1], values[len(_PROBES) + 1 :]
        below = lower[np.argmax(lower < at, axis=0), columns]
        above = higher[np.argmax(higher > at, axis=0), columns]
        is_late = above - at > 1000 * (at - below) + _PROBES[-1]
        return np.stack([np.where(is_late, at, below), np.where(is_late, above, at)])

    @staticmethod
    def _as_levels(values: Floats) -> CdfValues:
        return CdfValues.of(values, 1 - values, COMPLEMENT_NOISE)

    def around(self, points: np.ndarray) -> tuple[CdfValues, CdfValues]:
        levels = self._as_levels(
            checked_cdf("cdf", self._cdf, points.astype(np.float64))
        )
        if not self._jumps.size:
            return levels, levels
        nearest = _nearest(self._jumps, points)
        is_jump = _is_at(points, self._jumps[nearest], 0.0)
        index = np.where(is_jump, points.size + nearest, np.arange(points.size))
        return join(levels, self._below).take(index), join(levels, self._at).take(index)

    def cdf_values(self, threshold: Threshold) -> CdfValues:
        return mixed_cdf_values(threshold, self._below, self._at)
