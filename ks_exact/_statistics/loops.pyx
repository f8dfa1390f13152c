# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The compiled statistics. Each part mirrors the module of the same name."""

include "one_sample.pxi"
include "two_sample.pxi"
include "lilliefors.pxi"
