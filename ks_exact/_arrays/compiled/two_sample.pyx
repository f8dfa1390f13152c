# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The lattice walk, and the merge of two sorted samples."""

from cpython.exc cimport PyErr_Occurred
from libc.math cimport log
from libc.stdint cimport int8_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free


cdef extern from "two_sample_stride.h" nogil:
    const int KS_RESCALE_BITS

    ctypedef struct ks_window:
        double *buffer

    ctypedef struct ks_cursor:
        double log_unit

    ctypedef struct ks_walk:
        int64_t m, n, below, above, rescalings
        const int64_t *end
        int inside
        int (*interrupted)() noexcept nogil
        ks_window window
        ks_cursor cursor
        double exits

    void ks_begin(ks_walk *walk)
    int ks_advance(ks_walk *walk, int64_t stop)
    double ks_cell(const ks_window *window, int64_t i)
    double ks_log_mean(const ks_walk *walk, int mirrored)


cdef extern from "Python.h":
    # Declared without `except`, so that the error stays set while C unwinds.
    int pending_signal "PyErr_CheckSignals"()


cdef int interrupted() noexcept with gil:
    return pending_signal()


cdef int raise_failure() except -1:
    if PyErr_Occurred() == NULL:
        raise MemoryError
    return -1


cdef class Walk:
    """The compiled twin of `ks_exact._laws.two_sample.walk.Walk`."""

    cdef ks_walk walk
    cdef const int64_t[::1] ends

    def __cinit__(self, int64_t m, int64_t n, int64_t below, int64_t above,
                  const int64_t[::1] ends, bint inside, double log_unit=0.0):
        self.walk.m, self.walk.n = m, n
        self.walk.below, self.walk.above = below, above
        self.walk.inside = inside
        self.walk.cursor.log_unit = log_unit
        self.walk.interrupted = interrupted
        if ends is not None:
            self.ends = ends
            self.walk.end = &ends[0]
        ks_begin(&self.walk)

    def __dealloc__(self):
        free(self.walk.window.buffer)

    def advance(self, int64_t stop):
        cdef int done
        with nogil:
            done = ks_advance(&self.walk, stop)
        if not done:
            raise_failure()

    def log_cell(self, int64_t i):
        cdef double log_scale = self.walk.rescalings * KS_RESCALE_BITS * log(2.0)
        return log(ks_cell(&self.walk.window, i)) - log_scale

    def log_exits(self):
        return log(self.walk.exits) + self.walk.cursor.log_unit

    def log_mean(self, bint mirrored):
        return ks_log_mean(&self.walk, mirrored)


ctypedef fused value:
    float
    double
    int64_t
    uint64_t


cdef inline int64_t count_below(const value *values, int64_t start, int64_t stop,
                                value limit) noexcept nogil:
    """Bisect for the first index from `start` to `stop` that holds `limit` or more."""
    cdef int64_t middle
    while start < stop:
        middle = start + (stop - start) // 2
        if values[middle] < limit:
            start = middle + 1
        else:
            stop = middle
    return start


def merge(const value[:, ::1] x, const value[:, ::1] y, bint above, bint below,
          int64_t[::1] sizes, value[::1] locations, int8_t[::1] signs,
          uint8_t[:, ::1] is_end):
    """Find where ``i n - j m`` is first furthest `above` or `below` 0, in sorted rows.

    `is_end`, unless None, is set where a block of equal values ends in the pooled row.
    """
    cdef int64_t m = x.shape[1], n = y.shape[1]
    cdef int64_t row, i, j, gap, high, low, from_x, i_safe, j_safe
    cdef const value *xs
    cdef const value *ys
    cdef value taken
    cdef bint marks = is_end is not None
    with nogil:
        for row in range(x.shape[0]):
            xs, ys = &x[row, 0], &y[row, 0]
            i = j = gap = 0
            high, low = -1 if above else m * n, 1 if below else -m * n
            while i < m or j < n:
                if (not marks and i < m and j < n
                        and gap < high - 32 * n and gap > low + 32 * m):
                    # Birnbaum's skip: no record can be set before i_safe or j_safe.
                    i_safe = min(m - 1, (high + j * m) // n if above else m)
                    j_safe = min(n - 1, (i * n - low) // m if below else n)
                    taken = min(xs[i_safe], ys[j_safe])
                    i = count_below(xs, i, i_safe, taken)
                    j = count_below(ys, j, j_safe, taken)
                if i < m and j < n:
                    # No branch on the comparison: it is a coin toss.
                    from_x = xs[i] <= ys[j]
                    taken = xs[i] if xs[i] < ys[j] else ys[j]
                else:
                    from_x = i < m
                    taken = xs[i] if from_x else ys[j]
                i += from_x
                j += 1 - from_x
                while i < m and xs[i] == taken:
                    i += 1
                while j < n and ys[j] == taken:
                    j += 1
                gap = i * n - j * m
                if gap > high or gap < low:
                    signs[row] = 1 if above and gap >= 0 else -1
                    sizes[row], locations[row] = signs[row] * gap, taken
                    if above:
                        high = sizes[row]
                    if below:
                        low = -sizes[row]
                if marks:
                    is_end[row, i + j - 1] = 1
