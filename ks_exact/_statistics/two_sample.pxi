from libc.stdint cimport int8_t, int64_t, uint8_t, uint64_t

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
