# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The loops that compute the tables of the Lilliefors laws."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint32_t

import numpy as np


cdef extern from "simulate.h" nogil:
    enum: KS_LANES
    ctypedef struct ks_streams
    ctypedef struct ks_row
    void ks_simulate(int, ptrdiff_t, ptrdiff_t, ks_streams*, ks_row*, float*)
    int64_t ks_walk(
        int, ptrdiff_t, ptrdiff_t, int, float, float, ks_streams*, ks_row*, ks_row*,
        float*
    )


cdef extern from "fourier.h" nogil:
    enum: KS_ABREAST, KS_MOST_PER_CELL
    void ks_spread(ptrdiff_t, ptrdiff_t, double, const double*, const double*, double*)


LANES = KS_LANES
COLUMN_MULTIPLE = KS_ABREAST // 2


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
