"""Moments, entropy and expectations of a continuous law, by quadrature."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.integrate

from .._arrays.namespace import Floats
from .._arrays.special import log1mexp
from .._laws.continuous import ContinuousLaw, Shapes

# Panels end at these tail probabilities, so they follow the mass at any n.
_PANEL_TAILS = np.array(
    [0.5, 0.3, 0.1, *10.0 ** -np.array([2, 3, 5, 7, 10, 14, 20, 30, 50, 90, 170, 300])]
)


@cache
def _legendre_rule() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(24)


def panel_edges(
    law: ContinuousLaw, shapes: Shapes, start: float, stop: float
) -> Floats:
    """Return points from `start` to `stop` that follow the mass between the two.

    No kink lies between neighbours.
    """
    lower = np.log(_PANEL_TAILS) + law.at_point("logcdf", stop, *shapes)
    upper = np.log(_PANEL_TAILS) + law.at_point("logsf", start, *shapes)
    logcdf = np.concatenate([lower, log1mexp(upper, np)])
    logsf = np.concatenate([log1mexp(lower, np), upper])
    quantiles = law.quantile(
        np, logcdf, logsf, *(np.full_like(logsf, s) for s in shapes)
    )
    edges = np.concatenate([[start, stop], quantiles, law.kinks(*shapes)])
    return np.unique(np.clip(edges, start, stop))


def discretize(law: ContinuousLaw, shapes: Shapes) -> tuple[Floats, Floats, Floats]:
    """Return quadrature nodes, the probability that each carries, and its log pdf.

    An atom is one more node, whose density is its mass.
    """
    lower, upper, _ = law.support(*shapes)
    edges = panel_edges(law, shapes, lower, upper)
    nodes, weights = _legendre_rule()
    half_widths = np.diff(edges)[:, None] / 2
    points = (edges[:-1, None] + half_widths * (1 + nodes)).ravel()
    log_atom = law.at_point("logcdf", lower, *shapes)
    log_density = np.append(law.on_host("logpdf", points, shapes), log_atom)
    masses = np.append(half_widths * weights, 1) * np.exp(log_density)
    carries = masses > 0
    points = np.append(points, lower)
    return points[carries], masses[carries] / masses.sum(), log_density[carries]


def summarize(points: Floats, masses: Floats) -> tuple[Any, ...]:
    """Return the mean, variance, skewness and excess kurtosis."""
    mean = masses @ points
    second, third, fourth = (masses @ (points - mean) ** k for k in (2, 3, 4))
    return mean, second, third / second**1.5, fourth / second**2 - 3


def expectation(
    law: ContinuousLaw,
    parameters: tuple[float, ...],
    function: Callable[[float], Any],
    limits: tuple[float, float],
    conditional: bool,
    options: dict[str, Any],
) -> Any:
    """Integrate `function` against `law` between `limits`, adaptively.

    `parameters` is ``(loc, scale, *shapes)``.
    """
    loc, scale, shapes = *parameters[:2], parameters[2:]

    def at(method: str, x: float) -> float:
        return law.at_point(method, (x - loc) / scale, *shapes)

    lower, upper = loc + scale * np.array(law.support(*shapes)[:2])
    start, stop = np.clip(sorted(limits), lower, upper)
    log_atom = law.at_point("logcdf", law.support(*shapes).lower, *shapes)
    log_atom = log_atom if min(limits) <= lower <= max(limits) else -np.inf
    if start == lower:
        outer, inner = (
            -np.inf,
            max(at("logcdf", stop) if stop > lower else -np.inf, log_atom),
        )
    elif at("cdf", start) < 0.5:
        outer, inner = at("logcdf", start), at("logcdf", stop)
    else:
        outer, inner = at("logsf", stop), at("logsf", start)
    if not inner > outer:
        return np.nan if conditional else 0.0
    # Dividing by the mass keeps quad's absolute tolerance meaningful in a far tail.
    log_mass = inner + log1mexp(np.float64(outer - inner), np)
    edges = panel_edges(law, shapes, (start - loc) / scale, (stop - loc) / scale)

    def integrand(x: float) -> Any:
        return function(x) * np.exp(at("logpdf", x) - log_mass) / scale

    # quad complains of a panel that is only a few roundings wide.
    edges = loc + scale * edges
    room = np.minimum(np.diff(edges[:-1]), stop - edges[1:-1])
    wide = room > 1e-11 * np.abs(edges[1:-1]) + 1e-30 * (stop - start)
    panels = pairwise([start, *edges[1:-1][wide], stop])
    mean = sum(scipy.integrate.quad(integrand, a, b, **options)[0] for a, b in panels)
    if log_atom > -np.inf:
        mean += function(lower) * np.exp(log_atom - log_mass)
    orientation = -1 if limits[1] < limits[0] else 1
    return mean if conditional else orientation * mean * np.exp(log_mass)
