"""Each family's law, with SciPy's eight methods and their tables."""

from collections.abc import Sequence

import numpy as np

from ..._arrays.namespace import Array, Floats, Namespace
from ..continuous import ContinuousLaw
from . import law, surface
from .families import FAMILIES, Family
from .scaffold import scaffold


class FittedLaw(ContinuousLaw):
    """The law of Lilliefors's statistic for one family."""

    def __init__(self, family: Family) -> None:
        self.family, self.smallest_size = family, family.smallest_size

    def bounds(self, xp: Namespace, *shapes: Array) -> tuple[Array, Array]:
        return law.bounds(self.family, shapes[0], xp)

    def log_law(self, xp: Namespace, d: Array, *shapes: Array) -> Sequence[Array]:
        return law.log_law(self.family, d, shapes[0], xp)

    def first_guess(
        self, xp: Namespace, logcdf: Array, logsf: Array, *shapes: Array
    ) -> Array:
        return law.first_guess(self.family, logcdf - logsf, shapes[0], xp)

    def log_density_at_end(self, xp: Namespace, d: Array, *shapes: Array) -> Array:
        return law.log_density_at_end(self.family, d, shapes[0], xp)

    def kinks(self, *shapes: float) -> Floats:
        return law.kinks(self.family, shapes[0])

    def noise(self, *shapes: float) -> float:
        # The closed forms cancel near the ends of the support.
        return 1e-7 if shapes[0] == self.smallest_size else super().noise()

    def knots(self, *shapes: float) -> Floats:
        """Return the spline's knots, found by bisection on the bits of d."""
        (n,), (lower, upper, _) = shapes, self.support(*shapes)
        if n == self.smallest_size:
            return self.kinks(n)
        is_fine = n <= self.smallest_size + surface.FINE_SIZES
        count = surface.INTERVALS * (surface.FINENESS if is_fine else 1)
        v = np.linspace(0, surface.KNOT_STEP * surface.INTERVALS, count + 1)
        targets = surface.scaffold_at(surface.FIRST_KNOT + v)
        low, high = (np.full(v.shape, end).view(np.int64) for end in (lower, upper))
        while (high - low > 1).any():
            middle = (low + high) // 2
            w = scaffold(self.family, middle.view(float), n, lower, upper, np)[0]
            low, high = np.where(w > targets, (low, middle), (middle, high))
        return low.view(float)


LAWS = {family: FittedLaw(family) for family in FAMILIES.values()}
