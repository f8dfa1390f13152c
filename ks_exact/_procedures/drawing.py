"""Drawing step functions of any length with a bounded number of points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays.namespace import Floats

_POINTS = 1500
_MARGIN = 0.06
# The share of a sample, at each end, that may be left out of view.
_OUTLIERS = 0.02


def axes_or_current(ax: Any) -> Any:
    """Return `ax`, or Matplotlib's current axes if it is None."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plotting needs Matplotlib. Install it, or ks_exact with the `plot` extra."
        ) from error
    return pyplot.gca()


def step_points(samples: Sequence[Floats], extra: Sequence[float] = ()) -> Floats:
    """Return where to evaluate the steps of sorted samples, margins included.

    Points evenly spaced in rank bound the vertical error, and points evenly spaced in
    value the horizontal one. Both are below a pixel.
    """
    chosen = [np.array(extra, dtype=np.float64)]
    for x in samples:
        finite = x[np.searchsorted(x, -np.inf, "right") : np.searchsorted(x, np.inf)]
        ranks = np.linspace(0, finite.size - 1, min(finite.size, _POINTS))
        chosen.append(finite[np.rint(ranks).astype(np.int64)])
    points = np.concatenate(chosen)
    points = points[np.isfinite(points)]
    first, last = (points.min(), points.max()) if points.size else (0.0, 0.0)
    margin = _MARGIN * ((last - first) or max(abs(first), 1))
    grid = np.linspace(first - margin, last + margin, _POINTS)
    return np.union1d(points, grid)


def look_past_outliers(ax: Any, samples: Sequence[Floats], keep: float) -> None:
    """Narrow the view if a few values would squeeze the rest. `keep` stays in it."""
    cuts = [(x, int(_OUTLIERS * x.size)) for x in samples]
    first = min(keep, *(float(x[cut]) for x, cut in cuts))
    last = max(keep, *(float(x[-1 - cut]) for x, cut in cuts))
    if 0 < 10 * (last - first) < ax.dataLim.width:
        margin = _MARGIN * (last - first)
        ax.set_xlim(first - margin, last + margin)


def draw_band(
    ax: Any,
    points: Floats,
    heights: Floats,
    bounds: tuple[Floats, Floats],
    label: str,
    band_label: str,
) -> None:
    """Draw an empirical CDF, and a band in the same colour."""
    (line,) = ax.step(points, heights, where="post", label=label)
    style = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
    ax.fill_between(points, *bounds, step="post", label=band_label, **style)
    ax.set_ylabel("cumulative probability")
