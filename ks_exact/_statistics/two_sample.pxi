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


cdef inline int64_t last_below(const value *values, int64_t start, int64_t stop,
                               value limit) noexcept nogil:
    """Gallop to the last index that holds less than `limit`, or else stay at `start`."""
    cdef int64_t step = 1
    while start + step < stop and values[start + step] < limit:
        start, step = start + step, 2 * step
    return count_below(values, start + 1, min(start + step, stop), limit) - 1


cdef inline int64_t past_equal(const value *values, int64_t start, int64_t stop,
                               value equal) noexcept nogil:
    while start < stop and values[start] == equal:
        start += 1
    return start


cdef inline int64_t count_near_ties(const value *values, int64_t size,
                                    double a) noexcept nogil:
    """Count the leading values that are `two_sample.is_near_tie` with `a`."""
    cdef int64_t count = 0
    cdef double b, reach
    while (value is float or value is double) and count < size:
        b = values[count]
        reach = (2.0**-21 if <float>a == a or <float>b == b else 2.0**-40) * abs(a)
        if not (b - a <= (reach if a and b else 2.0**-43) < INFINITY):
            break
        count += 1
    return count


def merge(const value[:, :] x, const value[:, :] y, int64_t m, int64_t n, bint above,
          bint below, double share, const int64_t[:, :] stretches,
          uint8_t[:, ::1] is_end):
    """Find where ``i n - j m`` is first furthest `above` or `below` 0, in sorted rows.

    Each row is contiguous. It holds a whole sample, or only some `stretches` of one,
    each given by where it stops in x and in y, and by what the values left out before
    it add to the gap. `is_end`, unless None, is set where a block of equal values ends
    in the pooled row. The last result is `Gap.near_ties`.
    """
    cdef int64_t row, part, i, j, i_stop = m, j_stop = n, base = 0, gap, high, low
    cdef int64_t from_x, i_safe, j_safe, i_best = 0, j_best = 0
    cdef const value *xs
    cdef const value *ys
    cdef value taken
    cdef bint marks = is_end is not None, whole = stretches is None
    cdef bint long_x = m // 16 > n and not marks, long_y = n // 16 > m and not marks
    cdef Py_ssize_t count = x.shape[0]
    cdef list near_ties = []
    h, location, sign = (
        empty(count, np.int64), empty(count, x.base.dtype), empty(count, np.int8)
    )
    cdef int64_t[::1] sizes = h
    cdef value[::1] locations = location
    cdef int8_t[::1] signs = sign
    with nogil:
        for row in range(count):
            xs, ys = &x[row, 0], &y[row, 0]
            i = j = 0
            high, low = -1 if above else m * n, 1 if below else -m * n
            for part in range(1 if whole else stretches.shape[0]):
                if not whole:
                    i_stop, j_stop = stretches[part, 0], stretches[part, 1]
                    base = stretches[part, 2]
                gap = base + i * n - j * m
                while i < i_stop or j < j_stop:
                    if i < i_stop and j < j_stop:
                        if not marks and gap < high - 32 * n and gap > low + 32 * m:
                            # Birnbaum's skip: no record is set before these two.
                            i_safe = i + (high - gap) // n if above else i_stop
                            j_safe = j + (gap - low) // m if below else j_stop
                            i_safe = min(i_safe, i_stop - 1)
                            j_safe = min(j_safe, j_stop - 1)
                            taken = min(xs[i_safe], ys[j_safe])
                            i = count_below(xs, i, i_safe, taken)
                            j = count_below(ys, j, j_safe, taken)
                        # Of a run from one sample, only the last can set a record.
                        if long_x:
                            i = last_below(xs, i, i_stop, ys[j])
                        elif long_y:
                            j = last_below(ys, j, j_stop, xs[i])
                        # No branch on the comparison: it is a coin toss.
                        from_x = xs[i] <= ys[j]
                        taken = xs[i] if xs[i] < ys[j] else ys[j]
                    elif i < i_stop:
                        i = i if marks else i_stop - 1
                        from_x, taken = 1, xs[i]
                    else:
                        j = j if marks else j_stop - 1
                        from_x, taken = 0, ys[j]
                    i = past_equal(xs, i + from_x, i_stop, taken)
                    j = past_equal(ys, j + 1 - from_x, j_stop, taken)
                    gap = base + i * n - j * m
                    if gap > high or gap < low:
                        signs[row] = 1 if above and gap >= 0 else -1
                        sizes[row], locations[row] = signs[row] * gap, taken
                        i_best, j_best = i, j
                        if above:
                            high = sizes[row]
                        if below:
                            low = -sizes[row]
                    if marks:
                        is_end[row, i + j - 1] = 1
            gap = (n * count_near_ties(xs + i_best, i - i_best, locations[row])
                   - m * count_near_ties(ys + j_best, j - j_best, locations[row]))
            if -signs[row] * gap > share * sizes[row]:
                with gil:
                    near_ties.append(row)
    return h, location, sign, near_ties
