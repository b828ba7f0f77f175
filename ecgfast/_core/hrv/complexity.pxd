# Sample entropy (Richman and Moorman, 2000) and detrended fluctuation analysis (Peng et al., 1995).
from libc.math cimport NAN, fabsf, log, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, malloc, qsort

from ecgfast._core.hrv.result cimport Measures

cdef enum:
    FEWEST_TRIPLES = 100
    MOST_TRIPLES = 1 << 17  # over a day's; of more, a share is compared, so that the cost stays linear
    FEWEST_FOR_ALPHA1 = 50  # intervals
    FEWEST_FOR_ALPHA2 = 200
    FEWEST_BOXES = 10  # of the largest size in the long range, which is cut short until they fit

cdef extern from *:
    const double LIKE "0.2"  # of SDNN, within which two intervals match
    const double STEADY "1e-6"  # milliseconds; anything less is rounding


cdef struct Start:  # of a triple
    float value
    int32_t place


cdef inline int by_value(const void *left, const void *right) noexcept nogil:
    cdef Start a = (<const Start *>left)[0], b = (<const Start *>right)[0]
    return (a.value > b.value) - (a.value < b.value) or a.place - b.place


cdef inline double entropy_of(const float *first, int64_t n, float tolerance) noexcept nogil:
    """first IN [3][n]: triples, sorted by their first value."""
    cdef int64_t stride = ((n - 1) // MOST_TRIPLES + 1) ** 2, i = 0, j, stop = 0, twos = 0, threes = 0
    cdef const float *second = first + n
    cdef const float *third = second + n
    cdef int32_t near, two, three
    while i < n:
        while stop < n and first[stop] - first[i] <= tolerance:
            stop += 1
        two = three = 0
        for j in range(i + 1, stop):
            near = fabsf(second[j] - second[i]) <= tolerance
            two += near
            three += near & (fabsf(third[j] - third[i]) <= tolerance)
        twos += two
        threes += three
        i += stride
    return log(twos / <double>threes) if threes else NAN


cdef inline int64_t sample_entropy(const double *nn, int64_t n, Measures *out) noexcept nogil:
    """With templates of two intervals, none across a NaN. Returns the triples, or -1 without memory."""
    cdef Start *starts = <Start *>malloc(n * (sizeof(Start) + 3 * sizeof(float)))
    cdef int64_t count = 0, i, row
    if starts == NULL:
        return -1
    cdef float *triples = <float *>(starts + n)
    for i in range(n - 2):
        starts[count] = Start(<float>nn[i], <int32_t>i)
        count += nn[i] + nn[i + 1] + nn[i + 2] > 0
    if count >= FEWEST_TRIPLES and out.sdnn_ms >= STEADY:
        qsort(starts, count, sizeof(Start), by_value)
        for row in range(3):
            for i in range(count):
                triples[row * count + i] = <float>nn[starts[i].place + row]
        out.sample_entropy = entropy_of(triples, count, <float>(LIKE * out.sdnn_ms))
    free(starts)
    return count


cdef inline double residual_power(const double *y, int64_t size) noexcept nogil:
    """The mean square about the least-squares line."""
    cdef double total = 0, moment = 0, squares = 0, value, middle = (size - 1) / 2.0
    cdef int64_t k
    for k in range(size):
        value = y[k] - y[0]  # the profile of a day is far larger than its ripples
        total += value
        moment += value * (k - middle)
        squares += value * value
    return (squares - total * total / size - moment * moment * 12 / (size * (size * size - 1))) / size


cdef inline double exponent(const double *profile, int64_t n, int smallest, int largest) noexcept nogil:
    """The slope, on log scales, of the RMS about a line against the size of boxes that overlap by half."""
    cdef int64_t size, box, boxes
    cdef double middle = 0, moment = 0, squares = 0, power, spread
    for size in range(smallest, largest + 1):
        middle += log(size) / (largest + 1 - smallest)
    for size in range(smallest, largest + 1):
        boxes, power = (n - size) // (size // 2) + 1, 0
        for box in range(boxes):
            power += residual_power(profile + box * (size // 2), size)
        spread = sqrt(max(power, 0) / boxes)
        if not spread > STEADY:
            return NAN
        moment += (log(size) - middle) * log(spread)
        squares += (log(size) - middle) ** 2
    return moment / squares


cdef inline void fluctuation_exponents(double *known, int64_t n, Measures *out) noexcept nogil:
    """known IN: the normal intervals, joined end to end; OUT: their profile."""
    cdef double total = 0
    cdef int64_t i
    for i in range(n):
        total += known[i] - out.mean_nn_ms
        known[i] = total
    if n >= FEWEST_FOR_ALPHA1:
        out.dfa_alpha1 = exponent(known, n, 4, 11)
    if n >= FEWEST_FOR_ALPHA2:
        out.dfa_alpha2 = exponent(known, n, 12, min(64, (n + 1) // FEWEST_BOXES))
