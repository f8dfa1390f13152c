"""The classical approximations, for teaching and for comparison with the exact laws.

Nothing else in the package depends on them. All arguments broadcast.
"""

from ._inference.classical import (
    hodges_formula_5_3,
    hodges_lower_bound,
    kolmogorov_limit,
    miller_formula_5,
    miller_formula_11,
    smirnov_limit,
)

__all__ = [
    "hodges_formula_5_3",
    "hodges_lower_bound",
    "kolmogorov_limit",
    "miller_formula_5",
    "miller_formula_11",
    "smirnov_limit",
]
