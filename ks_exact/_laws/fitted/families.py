"""What differs between the normal and the exponential law."""

from typing import NamedTuple


class Family(NamedTuple):
    """A null family.

    `estimated` counts its estimated parameters. `quadratic` is 1 / (2 v), where v is
    the largest variance of the limiting process, so that log sf is near
    ``-quadratic * n * d**2``. `quartic` roughly corrects that at larger d.
    """

    name: str
    estimated: int
    quadratic: float
    quartic: float

    @property
    def smallest_size(self) -> int:
        """The size at which the statistic starts to vary, and has a closed form."""
        return self.estimated + 1


NORMAL = Family("norm", 2, 5.504, 13.0)
EXPONENTIAL = Family("exp", 1, 3.351, 1.5)
FAMILIES = {family.name: family for family in (NORMAL, EXPONENTIAL)}
