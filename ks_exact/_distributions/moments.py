"""Moments, entropy and expectations of a continuous law, by quadrature."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy.integrate

from .._arrays.namespace import Floats

# Panels end at these tail probabilities, so they follow the mass at any n.
_PANEL_TAILS = np.array(
    [0.5, 0.3, 0.1, *10.0 ** -np.array([2, 3, 5, 7, 10, 14, 20, 30, 50, 90, 170, 300])]
)


@cache
def _legendre_rule() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(24)


def panel_edges(dist: Any, shapes: tuple[float, ...]) -> Floats:
    """Return points, from one end of the support to the other, with no kink between."""
    lower, upper = dist.support(*shapes)
    quantiles = dist.ppf(_PANEL_TAILS, *shapes), dist.isf(_PANEL_TAILS[1:], *shapes)
    edges = np.concatenate([[lower, upper], *quantiles, dist._kinks(*shapes)])
    return np.unique(np.clip(edges, lower, upper))


def discretize(dist: Any, shapes: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """Return quadrature nodes, the probability that each carries, and its log pdf."""
    edges = panel_edges(dist, shapes)
    nodes, weights = _legendre_rule()
    half_widths = np.diff(edges)[:, None] / 2
    points = (edges[:-1, None] + half_widths * (1 + nodes)).ravel()
    log_density = dist.logpdf(points, *shapes)
    masses = (half_widths * weights).ravel() * np.exp(log_density)
    carries = masses > 0
    return points[carries], masses[carries] / masses.sum(), log_density[carries]


def summarize(points: Floats, masses: Floats) -> tuple[Any, ...]:
    """Return the mean, variance, skewness and excess kurtosis."""
    mean = masses @ points
    second, third, fourth = (masses @ (points - mean) ** k for k in (2, 3, 4))
    return mean, second, third / second**1.5, fourth / second**2 - 3


def expectation(
    dist: Any,
    function: Callable[[float], Any],
    shapes: tuple[float, ...],
    limits: tuple[float, float],
    conditional: bool,
    options: dict[str, Any],
) -> Any:
    """Integrate `function` against the law between `limits`, adaptively."""
    edges = panel_edges(dist, shapes)
    start, stop = np.clip(sorted(limits), edges[0], edges[-1])
    if start < dist.median(*shapes):
        outer, inner = dist.logcdf([start, stop], *shapes)
    else:
        inner, outer = dist.logsf([start, stop], *shapes)
    if not inner > outer:
        return np.nan if conditional else 0.0
    # Dividing by the mass keeps quad's absolute tolerance meaningful in a far tail.
    log_mass = inner + np.log(-np.expm1(outer - inner))
    if "weight" not in options:
        breaks = np.append(edges, options.get("points", []))
        options = {"limit": 4 * breaks.size + 50, **options, "points": breaks}
    mean = scipy.integrate.quad(
        lambda d: function(d) * np.exp(dist.logpdf(d, *shapes) - log_mass),
        start,
        stop,
        **options,
    )[0]
    orientation = np.sign(limits[1] - limits[0])
    return mean if conditional else orientation * mean * np.exp(log_mass)
