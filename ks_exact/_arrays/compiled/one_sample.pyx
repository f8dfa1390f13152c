# cython: language_level=3, boundscheck=False, wraparound=False
"""The one-sample laws, point by point. The twin is `_laws.one_sample.regions`."""

cdef extern from "one_sample_regions.h" nogil:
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
