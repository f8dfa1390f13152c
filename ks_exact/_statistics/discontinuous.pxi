cdef struct Excess:  # whole / n + part, to within slack, at some run and side
    int64_t whole
    double part, slack
    Py_ssize_t run, side


cdef inline Excess first_largest(const Excess *gaps, Py_ssize_t size, double n) noexcept:
    """The twin is `discontinuous._first_largest`."""
    cdef Py_ssize_t i
    cdef Excess rough = gaps[0]
    cdef double most = 0
    for i in range(size):
        if gaps[i].whole / n + gaps[i].part > rough.whole / n + rough.part:
            rough = gaps[i]
    for i in range(size):
        most = max(most, lead(gaps[i], rough, n))
    for i in range(size):
        if lead(gaps[i], rough, n) + gaps[i].slack / 8 >= most:
            return gaps[i]
    return rough


cdef inline double lead(Excess gap, Excess other, double n) noexcept:
    return (gap.whole - other.whole) / n + (gap.part - other.part)


def largest_excesses(const double[:, :, ::1] levels, const int64_t[:, ::1] counts,
                     bint above, bint below):
    """The twin is `discontinuous._largest_excesses`."""
    cdef Py_ssize_t i, side, row = 0, start = 0, stop, size = counts.shape[1]
    cdef int64_t sign, n = counts[1, size - 1]
    cdef bint high
    cdef Excess best[2]
    cdef uint8_t[::1] memory = empty(size * sizeof(Excess), np.uint8)
    cdef Excess *gaps = <Excess *>&memory[0]
    results = empty((3, size), np.int64), empty((2, size))
    cdef int64_t[:, ::1] integers = results[0]
    cdef double[:, ::1] floats = results[1]
    for stop in range(1, size + 1):
        if stop < size and counts[2, stop] == row:
            continue
        for side in range(not below, 1 + above):
            sign = 2 * side - 1
            for i in range(start, stop):
                high = levels[side, 0, i] > 0.5
                gaps[i].whole = sign * (counts[side, i] - n * high)
                gaps[i].part = -sign * (-levels[side, 1, i] if high else levels[side, 0, i])
                gaps[i].slack, gaps[i].run, gaps[i].side = levels[side, 2, i], i, side
            best[side * below] = first_largest(gaps + start, stop - start, n)
        best[0] = first_largest(best, above + below, n)
        integers[0, row], integers[1, row] = best[0].whole, best[0].run
        integers[2, row] = 2 * best[0].side - 1
        floats[0, row], floats[1, row] = best[0].part, best[0].slack
        row, start = row + 1, stop
    return *results[0][:, :row], *results[1][:, :row]
