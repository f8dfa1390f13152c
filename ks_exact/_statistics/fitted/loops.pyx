# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The compiled fits. A model or a coordinate that is not listed takes the array code."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t

import numpy as np


cdef extern from "statistic.h" nogil:
    ctypedef enum ks_coordinate:
        KS_LINEAR, KS_SQUARE, KS_LOG
    ctypedef enum ks_model:
        KS_NORMAL, KS_EXPONENTIAL, KS_SHIFTED_EXPONENTIAL, KS_LEFT_GUMBEL
        KS_RIGHT_GUMBEL, KS_LOGISTIC, KS_LAPLACE, KS_UNIFORM, KS_LOG_GAMMA
    ctypedef struct ks_gamma:
        double shape
    ctypedef struct ks_fit:
        ks_model model
        ks_coordinate coordinate
        double loc, lower_end, least_allowed, anchor, unit, location, scale
        const double* x
        double* room
        ptrdiff_t n
        ks_gamma gamma
    ctypedef struct ks_peak:
        double d
        ptrdiff_t rank
        int sign
    void ks_start_gamma(ks_gamma*)
    bint ks_estimate(ks_fit*, ptrdiff_t, ptrdiff_t, ptrdiff_t)
    ks_peak ks_statistic_of_sorted(ks_fit*)


COORDINATES = {"linear": KS_LINEAR, "square": KS_SQUARE, "log": KS_LOG}
MODELS = {
    "normal": KS_NORMAL,
    "exponential": KS_EXPONENTIAL,
    "shifted_exponential": KS_SHIFTED_EXPONENTIAL,
    "left_gumbel": KS_LEFT_GUMBEL,
    "right_gumbel": KS_RIGHT_GUMBEL,
    "logistic": KS_LOGISTIC,
    "laplace": KS_LAPLACE,
    "uniform": KS_UNIFORM,
    "log_gamma": KS_LOG_GAMMA,
}


cdef object _start(ks_fit* fit, family, ptrdiff_t n):
    """Describe the family, and return the memory that `fit` borrows."""
    cdef double[::1] room = None
    if n < 2:
        raise ValueError("A sample must have at least two values.")
    fit.model, fit.coordinate = MODELS[family.model.name], COORDINATES[family.coordinate.name]
    fit.loc, fit.lower_end, fit.least_allowed = family.loc, family.lower_end, family.least_allowed
    fit.n = n
    if fit.model == KS_LOG_GAMMA:
        ks_start_gamma(&fit.gamma)
    if fit.coordinate != KS_LINEAR:
        room = np.empty(n)
        fit.room = &room[0]
    return room


cdef void _report(const ks_fit* fit, double[:, :, ::1] out, ptrdiff_t row) noexcept nogil:
    out[0, row, 0], out[1, row, 0] = fit.anchor, fit.unit
    out[2, row, 0], out[3, row, 0], out[4, row, 0] = fit.location, fit.scale, fit.gamma.shape


def fit_sorted(family, const double[:, ::1] ordered):
    """Return D, its position and its sign for each sorted row, and five columns.

    Those are the anchor, unit, location, scale and shape.
    """
    cdef ptrdiff_t row, count = ordered.shape[0]
    cdef ks_fit fit
    cdef ks_peak peak
    room = _start(&fit, family, ordered.shape[1])
    results = (
        np.empty(count), np.empty(count, np.intp), np.empty(count, np.int8),
        np.empty((5, count, 1)),
    )
    cdef double[::1] d = results[0]
    cdef ptrdiff_t[::1] position = results[1]
    cdef int8_t[::1] sign = results[2]
    cdef double[:, :, ::1] columns = results[3]
    with nogil:
        for row in range(count):
            fit.x = &ordered[row, 0]
            peak = ks_statistic_of_sorted(&fit)
            d[row], position[row], sign[row] = peak.d, peak.rank, peak.sign
            _report(&fit, columns, row)
    return results


def fit_unsorted(family, const double[::1] x, ptrdiff_t least, ptrdiff_t middle, ptrdiff_t most):
    """Return the columns of `fit_sorted`, given where three of the values are."""
    cdef ks_fit fit
    room = _start(&fit, family, x.shape[0])
    result = np.empty((5, 1, 1))
    cdef double[:, :, ::1] columns = result
    fit.x = &x[0]
    with nogil:
        ks_estimate(&fit, least, middle, most)
        _report(&fit, columns, 0)
    return result
