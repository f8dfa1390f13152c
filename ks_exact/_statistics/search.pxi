def narrow_once(
    const double[:] points, const double[:] values, const Py_ssize_t[::1] index,
    const Py_ssize_t[::1] ranks, Py_ssize_t stride, Py_ssize_t finer, double n,
    bint above, bint below, double slack, list best,
):
    """The twin is `search._narrow_once`."""
    cdef Py_ssize_t i, place, count = 0, size = index.shape[0]
    cdef Largest found = nothing_yet()
    for i in range(size):
        if values[i] != values[i]:
            return None
        offer(&found, (ranks[i] + 1) / n - values[i], values[i] - ranks[i] / n, i)
    if above:
        i = found.at_over
        best[0] = max(best[0], (found.over, -ranks[i], <object>points[i]))
    if below:
        i = found.at_under
        best[1] = max(best[1], (found.under, -ranks[i], <object>points[i]))
    cdef double reach = n * (max(best)[0] - slack)
    result = empty(size * (stride // finer if finer else 1), np.intp)
    cdef Py_ssize_t[::1] following = result
    for i in range(1, size):
        if index[i] - index[i - 1] <= stride and (
            above and ranks[i] - n * values[i - 1] >= reach
            or below and n * values[i] - (ranks[i - 1] + 1) >= reach
        ):
            place = index[i - 1]
            if count and following[count - 1] == place:
                place += finer
            while finer and place < index[i]:
                following[count] = place
                count, place = count + 1, place + finer
            following[count] = index[i]
            count += 1
    return result[:count]


def bucket_ends(const double[:, ::1] buckets, double least):
    """Return the least value and each occupied bucket's greatest, and their ranks."""
    cdef Py_ssize_t i, count = 1, total = 0
    results = empty(buckets.shape[0] + 1), empty(buckets.shape[0] + 1, np.intp)
    cdef double[::1] ends = results[0]
    cdef Py_ssize_t[::1] ranks = results[1]
    ends[0], ranks[0] = least, 0
    for i in range(buckets.shape[0]):
        total += <Py_ssize_t>buckets[i, 1]
        ends[count], ranks[count] = buckets[i, 0], total - 1
        count += buckets[i, 1] > 0
    return results[0][:count], results[1][:count]


def wanted_buckets(const double[:, ::1] buckets, const Py_ssize_t[::1] open_ends):
    """Mark the buckets with these of the `bucket_ends`. Return their values' ranks too.

    The fullest bucket is marked as well: if ties matter, they show there.
    """
    cdef Py_ssize_t i, rank, count, end = 0, k = 0, size = 0, total = 0, fullest = 0
    cdef double most = 0
    marks = np.zeros(buckets.shape[0], bool)
    cdef uint8_t[::1] wanted = marks
    for i in range(buckets.shape[0]):
        end += buckets[i, 1] > 0
        if k < open_ends.shape[0] and open_ends[k] == end:
            wanted[i], k, size = True, k + 1, size + <Py_ssize_t>buckets[i, 1]
        elif buckets[i, 1] > most:
            most, fullest = buckets[i, 1], i
    wanted[fullest] |= most > 0
    result = empty(size + <Py_ssize_t>most, np.intp)
    cdef Py_ssize_t[::1] ranks = result
    size = 0
    for i in range(buckets.shape[0]):
        count = <Py_ssize_t>buckets[i, 1]
        if wanted[i]:
            for rank in range(count):
                ranks[size + rank] = total + rank
            size += count
        total += count
    return marks, result


def candidates(
    const uint16_t[::1] bucket_of, const double[:, ::1] buckets, const double[:] at_ends,
    Py_ssize_t n, bint above, bint below, double slack,
):
    """Return the flat indices at which sorted rows of `n` may attain their statistics.

    `at_ends` is F at the `bucket_ends`.
    """
    cdef Py_ssize_t i, row, end = 0, count = 0
    cdef double reach, low, high
    cdef const uint16_t *bucket
    cdef double[:, ::1] limits = empty((buckets.shape[0], 2)), work = empty((3, n))
    cdef double *top = &work[0, 0]
    cdef double *bottom = &work[1, 0]
    cdef double *bound = &work[2, 0]
    result = empty(bucket_of.shape[0], np.intp)
    cdef Py_ssize_t[::1] index = result
    with nogil:
        for i in range(buckets.shape[0]):
            limits[i, 0] = at_ends[end]
            end += buckets[i, 1] > 0
            limits[i, 1] = at_ends[end]
        for i in range(n):  # the top and the bottom of the sample's step
            top[i] = (i + 1) / <double>n if above else -INFINITY
            bottom[i] = i / <double>n if below else INFINITY
        for row in range(bucket_of.shape[0] // n):
            bucket, reach = &bucket_of[row * n], -INFINITY
            for i in range(n):
                low, high = limits[bucket[i], 0], limits[bucket[i], 1]
                reach = max(reach, max(top[i] - high, low - bottom[i]))
                bound[i] = max(top[i] - low, high - bottom[i])
            reach -= slack
            for i in range(n):
                index[count] = row * n + i
                count += bound[i] >= reach
    return result[:count]


def largest_among(
    const double[:] values, const Py_ssize_t[::1] index, Py_ssize_t count, Py_ssize_t n,
    bint above, bint below,
):
    """Return each row's statistic, position and sign, from F at its `candidates`."""
    cdef Py_ssize_t row, i, k = 0
    cdef Largest found
    results = empty(count), empty(count, np.intp), empty(count, np.int8)
    cdef double[::1] statistic = results[0]
    cdef Py_ssize_t[::1] position = results[1]
    cdef int8_t[::1] sign = results[2]
    with nogil:
        for row in range(count):
            found = nothing_yet()
            while k < index.shape[0] and index[k] < (row + 1) * n:
                i = index[k] - row * n
                offer(&found, (i + 1) / <double>n - values[k], values[k] - i / <double>n, i)
                k += 1
            sign[row] = choose(found, above, below, &statistic[row], &position[row])
    return results
