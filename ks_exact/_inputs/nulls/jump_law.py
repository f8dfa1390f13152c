"""What a test needs of a null law that has jumps, whether discrete or mixed."""

from typing import Protocol

import numpy as np

from ..._laws.band.discontinuous import CdfValues, Threshold
from .discrete import discrete_law
from .mixed import Mixed
from .null import Null


class JumpLaw(Protocol):
    """A distribution function that has jumps. `method` describes its test."""

    method: str

    def around(self, points: np.ndarray) -> tuple[CdfValues, CdfValues]:
        """Return F just below and at sorted points."""

    def cdf_values(self, threshold: Threshold) -> CdfValues:
        """Return the values of F on which the chance of `threshold` depends."""


def jump_law(null: Null) -> JumpLaw:
    """Return the law of a `null` that is not continuous, and is one for all tests."""
    law = discrete_law(null) if null.jumps is None else Mixed(null.on(np), null.jumps)
    if law is None:
        raise ValueError(f"`{null.argument}` has invalid parameters.")
    return law
