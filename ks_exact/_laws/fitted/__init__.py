"""The laws of Lilliefors's statistic, for normal and for exponential samples."""

from .families import EXPONENTIAL, FAMILIES, NORMAL, Family
from .law import bounds, first_guess, kinks, log_density_at_end, log_law, log_pvalue

__all__ = [
    "EXPONENTIAL",
    "FAMILIES",
    "NORMAL",
    "Family",
    "bounds",
    "first_guess",
    "kinks",
    "log_density_at_end",
    "log_law",
    "log_pvalue",
]
