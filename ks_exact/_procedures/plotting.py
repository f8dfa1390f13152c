"""Pictures of tests and bands, of any size, with a bounded number of points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays.namespace import Floats
from .._distributions.one_sample import kolmogn_exact
from .._distributions.two_sample import smirnov2_exact
from .._inputs.nulls.jump_law import jump_law
from .._inputs.nulls.null import Null
from .result import KstestResult

_ALPHA = 0.05
# Past this product of two sizes, the one-sample law gives the band to within a pixel.
_MAX_EXACT_LATTICE = 10**7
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


def draw_test(ax: Any, sample: np.ndarray, other: Any, result: KstestResult) -> Any:
    """Draw the two-sided test of a sorted sample against another, or a `Null`."""
    is_sample = not isinstance(other, Null)
    where = float(result.statistic_location)
    samples = [sample, other] if is_sample else [sample]
    samples = [one.astype(np.float64, copy=False) for one in samples]
    points = step_points(samples, extra=[where])
    heights = _empirical(samples[0], points)
    width = _half_width(*map(len, samples))
    bounds = np.maximum(heights - width, 0), np.minimum(heights + width, 1)
    draw_band(ax, points, heights, bounds, f"sample (n = {sample.size:,})", "95% band")

    if is_sample:
        label = f"second sample (n = {other.size:,})"
        ax.step(points, _empirical(samples[1], points), where="post", label=label)
    elif other.is_discrete:
        curve = jump_law(other).around(points)[1].cdf
        ax.step(points, curve, where="post", label="null distribution")
    else:
        with np.errstate(all="ignore"):  # the margins may lie off a formula's domain
            curve = np.clip(other(points), 0, 1)
        ax.plot(points, curve, label="null distribution")

    # A one-sample CDF falls shortest just before an observation.
    side: Any = "right" if is_sample or result.statistic_sign > 0 else "left"
    height = np.searchsorted(samples[0], where, side) / sample.size
    ends = [height, height - float(result.statistic_sign * result.statistic)]
    at = [np.clip(where, points[0], points[-1])] * 2
    ax.plot(at, ends, color="black", linewidth=2, marker="_", label="gap D")
    ax.set_title(f"D = {result.statistic:.3g}, {_describe_pvalue(result)}")
    look_past_outliers(ax, samples, keep=float(at[0]))
    rises_late = _empirical(samples[0], np.mean(ax.get_xlim())) < 0.5
    ax.legend(loc="upper left" if rises_late else "lower right")
    return ax


def _empirical(ordered: Floats, points: Floats) -> Floats:
    return np.searchsorted(ordered, points, side="right") / ordered.size


def _half_width(n: int, m: int | None = None) -> float:
    if m is None:
        return float(kolmogn_exact.isf(_ALPHA, n))
    if m * n <= _MAX_EXACT_LATTICE:
        return float(smirnov2_exact.isf(_ALPHA, n, m))
    return float(kolmogn_exact.isf(_ALPHA, round(m * n / (m + n))))


def _describe_pvalue(result: KstestResult) -> str:
    if result.pvalue == 0:
        return f"p < {np.finfo(result.pvalue.dtype).smallest_normal:.0e}"
    relation = "=" if result.method.startswith("exact") else "\N{ALMOST EQUAL TO}"
    return f"p {relation} {result.pvalue:.2g}"
