"""Exact Kolmogorov-Smirnov tests and distributions."""

from ._arrays.compiled import is_compiled
from ._inference.result import KstestResult
from ._warnings import ApproximationWarning

__all__ = ["ApproximationWarning", "KstestResult", "is_compiled"]
