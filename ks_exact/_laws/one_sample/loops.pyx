# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The one-sample laws on the CPU. `regions.py` is the twin."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

cdef enum:
    POINTS_BETWEEN_SIGNAL_CHECKS = 8192

cdef extern from "regions.h" nogil:
    ctypedef struct ks_log_law:
        double cdf, sf, pdf
    void fill_common_tables()
    ks_log_law one_sided_law(double d, double n)
    ks_log_law two_sided_law(double d, double n, int density)

fill_common_tables()


def log_law(const double[:] d, const double[:] n, bint two_sides, double[:, ::1] out):
    """Fill the rows of `out` with log cdf, log sf and, if it has three, log pdf.

    The sizes must be valid, and each d strictly inside the support.
    """
    cdef Py_ssize_t i
    cdef bint density = out.shape[0] > 2
    cdef ks_log_law law
    with nogil:
        for i in range(d.shape[0]):
            if two_sides:
                law = two_sided_law(d[i], n[i], density)
            else:
                law = one_sided_law(d[i], n[i])
            out[0, i] = law.cdf
            out[1, i] = law.sf
            if density:
                out[2, i] = law.pdf


def logsf(const double[:] d, double n, bint two_sides, double[::1] out):
    """Fill `out` with log sf at one valid size, for any d."""
    cdef Py_ssize_t i, start
    for start in range(0, d.shape[0], POINTS_BETWEEN_SIGNAL_CHECKS):
        PyErr_CheckSignals()
        with nogil:
            for i in range(start, min(start + POINTS_BETWEEN_SIGNAL_CHECKS, d.shape[0])):
                if d[i] != d[i]:
                    out[i] = d[i]
                elif d[i] >= 1:
                    out[i] = -INFINITY
                elif d[i] <= (0.5 / n if two_sides else 0):
                    out[i] = 0
                elif two_sides:
                    out[i] = two_sided_law(d[i], n, False).sf
                else:
                    out[i] = one_sided_law(d[i], n).sf
