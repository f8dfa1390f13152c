# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The Lilliefors statistic, and the loops that compute the tables of its law."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int8_t, int64_t, uint32_t

import numpy as np


cdef extern from "lilliefors_statistic.h" nogil:
    ctypedef struct ks_search:
        const double* x
        ptrdiff_t n, rank
        int normal, sign
        double d, location
    void ks_statistic_of_sorted(ks_search*)


cdef extern from "lilliefors_buckets.h" nogil:
    bint ks_statistic_by_buckets(ks_search*)


cdef extern from "lilliefors_simulate.h" nogil:
    enum: KS_LANES
    ctypedef struct ks_streams
    ctypedef struct ks_row
    void ks_simulate(int, ptrdiff_t, ptrdiff_t, ks_streams*, ks_row*, float*)
    int64_t ks_walk(
        int, ptrdiff_t, ptrdiff_t, int, float, float, ks_streams*, ks_row*, ks_row*,
        float*
    )


cdef extern from "lilliefors_fourier.h" nogil:
    enum: KS_ABREAST, KS_MOST_PER_CELL
    void ks_spread(ptrdiff_t, ptrdiff_t, double, const double*, const double*, double*)


LANES = KS_LANES
COLUMN_MULTIPLE = KS_ABREAST // 2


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


cdef uint32_t[::1] _streams(rng):
    return rng.integers(2**32, size=4 * KS_LANES, dtype=np.uint32)


def simulate(bint normal, ptrdiff_t n, ptrdiff_t groups, rng):
    """Return the statistics of `groups` * LANES null samples of size `n`."""
    result = np.empty(groups * KS_LANES, np.float32)
    cdef float[::1] d = result
    cdef float[::1] work = np.empty(2 * (n + 1) * KS_LANES, np.float32)
    cdef uint32_t[::1] streams = _streams(rng)
    with nogil:
        ks_simulate(
            normal, n, groups, <ks_streams*>&streams[0], <ks_row*>&work[0], &d[0]
        )
    return result


def walk(
    bint normal, float[:, :, ::1] latent, float[::1] d, int moves, float step,
    float level, rng,
):
    """Move the samples in place, above `level`. Return the share of moves accepted.

    `latent` has the shape (groups, n + normal, LANES), and `d` their statistics.
    """
    cdef ptrdiff_t groups = latent.shape[0], n = latent.shape[1] - normal
    if latent.shape[2] != KS_LANES or d.shape[0] != groups * KS_LANES:
        raise ValueError("`latent` and `d` must hold whole groups of LANES samples.")
    cdef float[::1] work = np.empty(3 * (n + 1) * KS_LANES, np.float32)
    cdef uint32_t[::1] streams = _streams(rng)
    cdef double accepted
    with nogil:
        accepted = ks_walk(
            normal, n, groups, moves, step, level, <ks_streams*>&streams[0],
            <ks_row*>&work[0], <ks_row*>&latent[0, 0, 0], &d[0],
        )
    return accepted / moves / d.shape[0]


def spread(weights, mean, double scale):
    """Convolve each complex column with ``scale * mean**m / m!``, up to m = 14."""
    cdef const double[:, ::1] before = weights.view(np.float64)
    cdef const double[::1] means = mean.view(np.float64)
    cdef ptrdiff_t rows = before.shape[0], columns = before.shape[1] // 2
    if before.shape[1] % KS_ABREAST or means.shape[0] != before.shape[1]:
        raise ValueError("There must be a multiple of COLUMN_MULTIPLE columns.")
    result = np.empty((rows + KS_MOST_PER_CELL, columns), np.complex128)
    cdef double[:, ::1] after = result.view(np.float64)
    with nogil:
        ks_spread(rows, columns, scale, &means[0], &before[0, 0], &after[0, 0])
    return result
