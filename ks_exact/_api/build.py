"""`is_compiled`."""

from .. import _statistics
from .._laws import band, one_sample, table, two_sample
from .._statistics import fitted


def is_compiled() -> bool:
    """Say whether the compiled loops are in use for arrays on the CPU.

    Returns
    -------
    bool
        False if the package was installed without a C compiler. The answers are
        the same either way, but the array-API fallback is slower.
    """
    parts = one_sample, two_sample, band, table, _statistics, fitted
    return all(part.compiled for part in parts)
