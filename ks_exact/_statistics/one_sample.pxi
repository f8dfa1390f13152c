from libc.math cimport INFINITY


def largest_deviation(
    const double[:, :] values, Py_ssize_t start, Py_ssize_t n, bint above, bint below,
    double[::1] statistic, Py_ssize_t[::1] position, signed char[::1] sign,
):
    """The twin is `_statistics.one_sample.largest_deviation`."""
    cdef Py_ssize_t row, i, at_over, at_under
    cdef double value, step, next_step, over, under
    with nogil:
        for row in range(values.shape[0]):
            over = under = -INFINITY
            at_over = at_under = start
            next_step = start / <double>n
            for i in range(start, start + values.shape[1]):
                value, step = values[row, i - start], next_step
                next_step = (i + 1) / <double>n
                if value != value:
                    over, under, at_over, at_under = value, value, i, i
                    break
                if next_step - value > over:
                    over, at_over = next_step - value, i
                if value - step > under:
                    under, at_under = value - step, i
            if above and (not below or over > under):
                statistic[row], position[row], sign[row] = over, at_over, 1
            else:
                statistic[row], position[row], sign[row] = under, at_under, -1


def range_and_fall(const double[:, :] values):
    """The twin is `_statistics.one_sample.range_and_fall`."""
    cdef Py_ssize_t row, i
    cdef double peak, least = INFINITY, greatest = -INFINITY, fall = 0
    with nogil:
        for row in range(values.shape[0]):
            peak = -INFINITY
            for i in range(values.shape[1]):
                peak = max(peak, values[row, i])
                least = min(least, values[row, i])
                fall = max(fall, peak - values[row, i])
            greatest = max(greatest, peak)
    return least, greatest, fall
