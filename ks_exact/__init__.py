"""Exact Kolmogorov-Smirnov tests and distributions."""
