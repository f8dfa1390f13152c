"""What a table holds. `look_up.h` reads the same layout."""

from dataclasses import dataclass, field
from typing import Any

from ..._arrays.namespace import Floats

# The columns of a row. With t = log((x - origin) * LIFT * scale - offset), and y the
# polynomial in t, the value is factor * exp(y), or 1 - exp(y) for a negative factor.
ORIGIN, SCALE, OFFSET, FACTOR, COEFFICIENTS = 0, 1, 2, 3, 4
LIFT = 2.0**64  # keeps the scale of a subnormal distance finite
TERMS = 12
ROW_LENGTH = COEFFICIENTS + TERMS
# Every law is constant beyond these, so points are clipped to keep t finite.
LEAST_POINT, GREATEST_POINT = -1.0, 2.0


@dataclass(frozen=True, eq=False)
class Table:
    """A function of x. Row i serves the piece ``edges[i - 1] < x <= edges[i]``."""

    edges: Floats  # padded with infinity to a power of two, for the binary search
    rows: Floats
    in_logs: bool  # whether to return the log of the value
    limits: tuple[float, float] | None  # which rounding must not take a value past
    on_devices: dict[Any, Any] = field(default_factory=dict)
