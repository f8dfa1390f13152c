"""Exact Kolmogorov-Smirnov tests and distributions."""

from ._arrays.compiled import is_compiled
from ._distributions.one_sample import kolmogn_exact, ksone_bt
from ._inference.kstest import kstest
from ._inference.one_sample import ks_1samp
from ._inference.result import KstestResult
from ._warnings import ApproximationWarning

__version__ = "0.1.0"

__all__ = [
    "ApproximationWarning",
    "KstestResult",
    "is_compiled",
    "kolmogn_exact",
    "ks_1samp",
    "ksone_bt",
    "kstest",
]
