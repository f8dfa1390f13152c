"""The steps of a confidence band, and whether a law lies within them."""

from functools import lru_cache

import numpy as np

from .._arrays.namespace import Floats
from .._inputs.nulls.jump_law import jump_law
from .._inputs.nulls.null import Null
from .._laws.band import equal_local_levels
from .planning import statistic_law


@lru_cache(maxsize=256)
def _half_width(n: int, level: float, alternative: str) -> float:
    return float(statistic_law(alternative).ppf(level, n))


def lower_steps(n: int, level: float, alternative: str, shape: str) -> Floats:
    """Return the lower bounds after 0 to n observations. The upper ones mirror them."""
    if shape == "constant":
        return np.maximum(np.arange(n + 1) / n - _half_width(n, level, alternative), 0)
    if n > equal_local_levels.MAX_SIZE:
        raise ValueError(
            f"`x` may hold {equal_local_levels.MAX_SIZE:,} observations at most for "
            f"shape='equal_local_levels', not {n:,}."
        )
    two_sided = alternative == "two-sided"
    return np.append(0.0, equal_local_levels.lower_bounds(n, level, two_sided))


def lies_within(null: Null, ordered: np.ndarray, lower: Floats, upper: Floats) -> bool:
    """Say whether a CDF keeps to the bounds after 0 to n of the `ordered` values."""
    (first,) = np.nonzero(np.append(True, ordered[1:] != ordered[:-1]))
    if null.is_discrete:
        below, at = (values.cdf for values in jump_law(null).around(ordered[first]))
    else:
        points = ordered[first].astype(np.float64)
        at = null.checked(points)
        # Only a CDF that seems too high needs its left limit.
        below, doubt = at.copy(), at > upper[first]
        if doubt.any():
            below[doubt] = null.checked(np.nextafter(points[doubt], -np.inf))
    up_to = np.append(first[1:], ordered.size)
    return bool(np.all((at >= lower[up_to]) & (below <= upper[first])))
