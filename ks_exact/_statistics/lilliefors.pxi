from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t, int64_t

import numpy as np


cdef extern from "lilliefors.h" nogil:
    ctypedef struct ks_search:
        const double* x
        ptrdiff_t n, rank
        int normal, sign
        double d, location
    void ks_statistic_of_sorted(ks_search*)


cdef extern from "buckets.h" nogil:
    bint ks_statistic_by_buckets(ks_search*)


def statistic(bint normal, const double[:, ::1] ordered):
    """Return D, its position and its sign for each sorted row. D is NaN if unfit."""
    cdef ptrdiff_t row, count = ordered.shape[0]
    if ordered.shape[1] < 2:
        raise ValueError("`ordered` must have at least two columns.")
    results = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int8)
    cdef double[::1] d = results[0]
    cdef int64_t[::1] index = results[1]
    cdef int8_t[::1] sign = results[2]
    cdef ks_search search
    search.normal, search.n = normal, ordered.shape[1]
    with nogil:
        for row in range(count):
            search.x = &ordered[row, 0]
            ks_statistic_of_sorted(&search)
            d[row], index[row], sign[row] = search.d, search.rank, search.sign
    return results


def statistic_unsorted(bint normal, const double[:, ::1] rows):
    """Return D, its location and its sign for each row, or None if a sort is due."""
    cdef ptrdiff_t row, count = rows.shape[0]
    results = np.empty(count), np.empty(count), np.empty(count, np.int8)
    cdef double[::1] d = results[0], location = results[1]
    cdef int8_t[::1] sign = results[2]
    cdef bint solved
    cdef ks_search search
    search.normal, search.n = normal, rows.shape[1]
    for row in range(count):
        search.x = &rows[row, 0]
        with nogil:
            solved = ks_statistic_by_buckets(&search)
        if not solved:
            return None
        d[row], location[row], sign[row] = search.d, search.location, search.sign
    return results
