"""The table of each method of a law, built on first use from its direct formulas."""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache, partial
from typing import Protocol

import numpy as np

from ..._arrays.namespace import Floats
from .fitting import Interval, fit, with_knot
from .layout import (
    COEFFICIENTS,
    FACTOR,
    LEAST_POINT,
    LIFT,
    ORIGIN,
    ROW_LENGTH,
    SCALE,
    Table,
)

_TABLES_KEPT = 128  # most take about 20 kB, and the largest 500 kB
# The errors allowed in the log of a tail, and in the log of a quantile.
_LOG_TOLERANCE, _QUANTILE_TOLERANCE = 1e-13, 1e-15
_DENSITY_SLACK = 8  # a density is a derivative, and so has fewer digits

Shapes = tuple[float, ...]


class Tabulable(Hashable, Protocol):
    """What a table needs of a law. `ContinuousLaw` provides it."""

    def on_host(self, method: str, x: Floats, shapes: Shapes) -> Floats: ...
    def support(self, *shapes: float) -> Interval: ...
    def knots(self, *shapes: float) -> Floats: ...
    def noise(self, *shapes: float) -> float: ...


@lru_cache(maxsize=_TABLES_KEPT)
def table_of(law: Tabulable, method: str, shapes: Shapes) -> Table:
    """Return the table of one of SciPy's eight methods, for valid `shapes`."""
    limits = None
    with np.errstate(all="ignore"):
        if method in ("ppf", "isf"):
            edges, rows = _quantiles(law, method, shapes)
            limits = law.support(*shapes)[:2]
        elif method in ("pdf", "logpdf"):
            edges, rows = _density(law, shapes)
        else:
            edges, rows = _smaller_tail(law, shapes)
            if method in ("sf", "logsf"):
                rows = rows.copy()
                rows[:, FACTOR] *= -1
    padding = np.full(2 ** len(edges).bit_length() - len(edges), np.inf)
    return Table(np.append(edges, padding), rows, method.startswith("log"), limits)


@lru_cache(maxsize=4)
def _smaller_tail(law: Tabulable, shapes: Shapes) -> tuple[Floats, Floats]:
    """Tabulate the cdf: itself up to the median, and as one minus sf beyond."""
    interval = law.support(*shapes)
    median = law.on_host("ppf", np.array([0.5]), shapes)[0]
    knots, median = with_knot(law.knots(*shapes), median, interval.lower)

    def sample(d: Floats) -> tuple[Floats, Floats]:
        below = d[:, 0] <= median
        logs = np.empty_like(d)
        logs[below] = law.on_host("logcdf", d[below], shapes)
        logs[~below] = law.on_host("logsf", d[~below], shapes)
        return logs, np.where(below, 1.0, -1.0)

    atom = law.on_host("logcdf", np.array([interval.lower]), shapes)[0]
    outside = [(-math.inf, 1), (atom, 1), (-math.inf, -1), (-math.inf, -1)]
    pieces = fit(sample, interval, knots, _LOG_TOLERANCE, law.noise(*shapes))
    return _with_ends(*pieces, interval, outside)


def _density(law: Tabulable, shapes: Shapes) -> tuple[Floats, Floats]:
    interval, logpdf = law.support(*shapes), partial(law.on_host, "logpdf")
    pieces = fit(
        lambda d: (logpdf(d, shapes), np.ones(len(d))),
        interval,
        law.knots(*shapes),
        _DENSITY_SLACK * _LOG_TOLERANCE,
        _DENSITY_SLACK**2 * law.noise(*shapes),
    )
    at_lower, at_upper = logpdf(np.array(interval[:2]), shapes)
    outside = [(-math.inf, 1), (at_lower, 1), (at_upper, 1), (-math.inf, 1)]
    return _with_ends(*pieces, interval, outside)


def _quantiles(law: Tabulable, method: str, shapes: Shapes) -> tuple[Floats, Floats]:
    def sample(q: Floats) -> tuple[Floats, Floats]:
        # The log of a ratio near 1 keeps the digits that log(d) would round away.
        d = law.on_host(method, q, shapes)
        typical = d[:, d.shape[1] // 2]
        return np.log(d / typical[:, None]), typical

    kinks = np.append(law.knots(*shapes), law.support(*shapes).lower)
    knots = law.on_host("cdf" if method == "ppf" else "sf", kinks, shapes)
    # Near 1 the floats are coarse, and a knot may round to the wrong side of its kink.
    knots = np.append(knots, np.nextafter(knots[knots > 1 - 1e-12], 0))
    unit = Interval(0.0, 1.0)
    pieces = fit(sample, unit, knots, _QUANTILE_TOLERANCE, law.noise(*shapes))
    at_zero, at_one = law.on_host(method, np.array([0.0, 1.0]), shapes)
    outside = [(math.nan, 1), (0, at_zero), (0, at_one), (math.nan, 1)]
    return _with_ends(*pieces, unit, outside)


def _with_ends(
    edges: Floats,
    rows: Floats,
    interval: Interval,
    outside: Sequence[tuple[float, float]],
) -> tuple[Floats, Floats]:
    """Add constant rows for below the interval, its two ends, and above it.

    `outside` holds the log and the factor of each.
    """
    constants = np.zeros((4, ROW_LENGTH))
    constants[:, [ORIGIN, SCALE]] = LEAST_POINT - 1, 1 / LIFT
    constants[:, [COEFFICIENTS, FACTOR]] = outside
    lower, upper, _ = interval
    return (
        np.concatenate([[np.nextafter(lower, -1), lower], edges, [upper]]),
        np.concatenate([constants[:2], rows, constants[2:]]),
    )
