"""Sums for sample entropy (Richman and Moorman, 2000) and detrended fluctuation (Peng et al., 1995)."""
from libc.math cimport fabsf, sqrt
from libc.stdint cimport int32_t, int64_t


def count_matches(const float[:, ::1] triples, float tolerance, int64_t stride):
    """How many pairs of triples are within `tolerance` in their first two values, and in all three.

    triples IN [3, n], sorted by the first row. One triple in `stride` is compared with all after it.
    """
    cdef int64_t n = triples.shape[1], i = 0, j, stop = 0, twos = 0, threes = 0
    cdef const float *first = &triples[0, 0]
    cdef const float *second = &triples[1, 0]
    cdef const float *third = &triples[2, 0]
    cdef int32_t near, two, three
    with nogil:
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
    return twos, threes


cdef double residual_power(const double *y, int64_t size) noexcept nogil:
    """The mean square about the least-squares line."""
    cdef double total = 0, moment = 0, squares = 0, value, middle = (size - 1) / 2.0
    cdef int64_t k
    for k in range(size):
        value = y[k] - y[0]  # the profile of a day is far larger than its ripples
        total += value
        moment += value * (k - middle)
        squares += value * value
    return (squares - total * total / size - moment * moment * 12 / (size * (size * size - 1))) / size


def fluctuations(const double[::1] profile, int64_t smallest, double[::1] out):
    """The RMS about a line, in boxes that overlap by half, for each size of box from `smallest` on.

    profile IN [n], longer than the largest box; out OUT [sizes].
    """
    cdef int64_t size, box, boxes
    cdef double power
    with nogil:
        for size in range(smallest, smallest + out.shape[0]):
            boxes, power = (profile.shape[0] - size) // (size // 2) + 1, 0
            for box in range(boxes):
                power += residual_power(&profile[box * (size // 2)], size)
            out[size - smallest] = sqrt(max(power, 0) / boxes)
