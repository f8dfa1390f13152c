"""Moments, entropy and expectations of a continuous law, by quadrature."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.integrate

from .._arrays.namespace import Floats
from .._arrays.special import log1mexp

# Panels end at these tail probabilities, so they follow the mass at any n.
_PANEL_TAILS = np.array(
    [0.5, 0.3, 0.1, *10.0 ** -np.array([2, 3, 5, 7, 10, 14, 20, 30, 50, 90, 170, 300])]
)


@cache
def _legendre_rule() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(24)


def panel_edges(
    dist: Any, shapes: tuple[float, ...], start: float, stop: float
) -> Floats:
    """Return points from `start` to `stop` that follow the mass between the two.

    No kink lies between neighbours.
    """
    lower = np.log(_PANEL_TAILS) + dist.logcdf(stop, *shapes)
    upper = np.log(_PANEL_TAILS) + dist.logsf(start, *shapes)
    logcdf = np.concatenate([lower, log1mexp(upper, np)])
    logsf = np.concatenate([log1mexp(lower, np), upper])
    quantiles = dist._quantile(
        np, logcdf, logsf, *(np.full_like(logsf, s) for s in shapes)
    )
    edges = np.concatenate([[start, stop], quantiles, dist._kinks(*shapes)])
    return np.unique(np.clip(edges, start, stop))


def discretize(dist: Any, shapes: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """Return quadrature nodes, the probability that each carries, and its log pdf."""
    edges = panel_edges(dist, shapes, *dist.support(*shapes))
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
    law: Any,
    function: Callable[[float], Any],
    limits: tuple[float, float],
    conditional: bool,
    options: dict[str, Any],
) -> Any:
    """Integrate `function` against a frozen `law` between `limits`, adaptively."""
    loc, scale, *sizes = law.dist._bind(law.args, law.kwds)
    start, stop = np.clip(sorted(limits), *law.support())
    if start < law.median():
        outer, inner = law.logcdf([start, stop])
    else:
        inner, outer = law.logsf([start, stop])
    if not inner > outer:
        return np.nan if conditional else 0.0
    # Dividing by the mass keeps quad's absolute tolerance meaningful in a far tail.
    log_mass = inner + log1mexp(outer - inner, np)
    edges = panel_edges(
        law.dist, tuple(sizes), (start - loc) / scale, (stop - loc) / scale
    )

    def integrand(x: float) -> Any:
        return function(x) * np.exp(law.logpdf(x) - log_mass)

    # quad complains of a panel that is only a few roundings wide.
    edges = loc + scale * edges
    room = np.minimum(np.diff(edges[:-1]), stop - edges[1:-1])
    wide = room > 1e-11 * np.abs(edges[1:-1]) + 1e-30 * (stop - start)
    panels = pairwise([start, *edges[1:-1][wide], stop])
    mean = sum(scipy.integrate.quad(integrand, a, b, **options)[0] for a, b in panels)
    orientation = np.sign(limits[1] - limits[0])
    return mean if conditional else orientation * mean * np.exp(log_mass)
