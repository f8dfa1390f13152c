"""From evidence to rows of spline coefficients, by penalised least squares."""

from collections.abc import Mapping

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander
from scipy import interpolate, linalg

from ...._arrays.namespace import Array, Floats
from ..families import Family
from ..surface import (
    FIRST_KNOT,
    FIRST_POOLED_SIZE,
    KNOT_STEP,
    POOLED_STEPS,
    ROW_LENGTH,
    scaffold_at,
)
from .evidence import POOLED_GRID, Evidence, points

_KNOTS = FIRST_KNOT + KNOT_STEP * np.arange(-3, ROW_LENGTH + 1)
_CENTRES = _KNOTS[2:-2]
# The coefficients of the spline that interpolates the scaffold itself.
_SCAFFOLD = scaffold_at(_CENTRES) * 3 / (2 + np.cosh(KNOT_STEP))
_STIFFNESSES = 10 ** np.arange(1, 5.01, 0.25)
# Prior standard deviations of the coefficients of the powers of n^(-1/2), which is
# scaled to be 1 at the first pooled size.
_POOLED_PRIOR = 30 * 0.3 ** np.arange(9)


def _fit_row(evidence: Evidence, stiffnesses: Floats) -> Floats:
    """Fit the correction to the scaffold, with the likeliest of the stiffnesses.

    Third differences are penalised, which keeps noise out of the density. Past the
    evidence first differences are too, so that the correction levels off.
    """
    v, logit, covariance = evidence
    basis = interpolate.BSpline.design_matrix(v, _KNOTS, 3).toarray()
    system = np.column_stack([basis, logit - scaffold_at(v)])
    system = linalg.solve_triangular(np.linalg.cholesky(covariance), system, lower=True)
    unknowns = np.eye(ROW_LENGTH, ROW_LENGTH + 1)
    past = np.maximum(v.min() - _CENTRES[1:], _CENTRES[:-1] - v.max()).clip(min=0)
    levelling = 3 * past[:, None] ** 2 * np.diff(unknowns, axis=0)

    def solve(stiffness: float) -> tuple[float, Floats]:
        penalty = stiffness * np.vstack([np.diff(unknowns, 3, axis=0), levelling])
        r = linalg.qr(np.vstack([system, penalty]), mode="r")[0][: ROW_LENGTH + 1]
        volume = np.log(np.abs(np.diag(r)[:-1])).sum()
        score = r[-1, -1] ** 2 / 2 + volume - (ROW_LENGTH - 1) * np.log(stiffness)
        return score, linalg.solve_triangular(r[:-1, :-1], r[:-1, -1])

    return _SCAFFOLD + min(map(solve, stiffnesses), key=lambda found: found[0])[1]


def _pool(
    family: Family, evidence: Mapping[int, Evidence], steps: Floats
) -> list[Evidence]:
    """At each coordinate, fit a polynomial in n^(-1/2), and evaluate it at `steps`."""
    found = []
    for n, (v, logit, covariance) in evidence.items():
        if n >= FIRST_POOLED_SIZE:
            # The law ripples with the fractional part of n d, as no polynomial does.
            ripple = 0.1 * np.exp(-2 * n * points(family, n, v))
            error = np.sqrt(np.diag(covariance) + ripple**2)
            x = np.full_like(v, np.sqrt(FIRST_POOLED_SIZE / n))
            found.append([v, x, logit - scaffold_at(v), error])
    everything, degree = np.hstack(found), len(_POOLED_PRIOR) - 1
    values = []
    for v in POOLED_GRID:
        _, x, correction, error = everything[:, everything[0] == v]
        design = polyvander(x, degree) * _POOLED_PRIOR / error[:, None]
        target = np.append(correction / error, np.zeros(degree + 1))
        scaled = np.linalg.lstsq(np.vstack([design, np.eye(degree + 1)]), target)[0]
        values.append(scaffold_at(v) + polyval(steps, scaled * _POOLED_PRIOR))
    covariance = np.diag(1e-12 * np.cosh(scaffold_at(POOLED_GRID) / 2))
    return [Evidence(POOLED_GRID, row, covariance) for row in np.transpose(values)]


def spline_table(family: Family, evidence: Mapping[int, Evidence]) -> Array:
    """Return the rows that `surface` reads, given the evidence at each n."""
    own = [one for n, one in sorted(evidence.items()) if n < FIRST_POOLED_SIZE]
    pooled = _pool(family, evidence, np.linspace(1, 0, POOLED_STEPS + 1))
    rows = [_fit_row(one, _STIFFNESSES) for one in own]
    # One stiffness for all of these keeps the surface smooth in n.
    rows += [_fit_row(one, np.array([3e3])) for one in pooled]
    table = np.array(rows, dtype=np.float32)
    if not (np.diff(table, axis=1) > 0).all():
        raise ArithmeticError("The fitted law does not increase. Raise the effort.")
    return table
