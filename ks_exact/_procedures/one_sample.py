"""From one-sample statistics to p-values, by the method that the user chose."""

import math

import numpy as np

from .._arrays.namespace import Array, Namespace, clip
from .._laws.one_sample import regions
from .._laws.one_sample.limit import limit_logsf


def log_pvalue(
    d: Array, n: int, alternative: str, method: str, xp: Namespace
) -> tuple[Array, str]:
    """Return the log p-values of 1-D float64 statistics, and how they were found."""
    if alternative != "two-sided" or method in ("auto", "exact"):
        return regions.logsf(d, n, alternative == "two-sided", xp), "exact"
    if method == "approx":
        return clip(xp, regions.logsf(d, n, False, xp) + math.log(2), max=0.0), method
    with np.errstate(all="ignore"):
        return limit_logsf(d * math.sqrt(n), xp), method
