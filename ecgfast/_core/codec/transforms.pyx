"""Linear transforms of a lead: the wavelet transform, beat shapes along a track, and recursive smoothing.

The wavelet is the 9/7 of Cohen, Daubechies and Feauveau (1992), in the lifting steps of Daubechies and
Sweldens (1998), in integers and with mirrored ends. It is nearly orthonormal. What a decoder runs is fixed by
docs/ecgz-format.md ("Layers", "Beat tracks").
"""

from libc.math cimport rint
from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from *:
    """
    /* Interpolation at 0, 1/4, 1/2 and 3/4 of a sample, in 1/64; tap 2 lies on the sample before. */
    static const int ECGFAST_PHASE_TAPS[4][6] = {
        {0, 0, 64, 0, 0, 0}, {2, -9, 57, 17, -4, 1}, {2, -9, 39, 39, -9, 2}, {1, -4, 17, 57, -9, 2}};
    """
    const int PHASE_TAPS "ECGFAST_PHASE_TAPS"[4][6]


cdef enum:
    TAPS = 6  # of an interpolation filter, which sum to TAP_UNIT
    TAPS_BEFORE = 2
    TAP_UNIT = 64

cdef enum:  # fractions, in 1/ONE
    ONE = 65536
    ALPHA = -103949  # the four lifting steps, in the order of the forward transform
    BETA = -3472
    GAMMA = 57862
    DELTA = 29066
    LOW_SCALE = 57007  # reciprocals, which give both halves about unit gain
    HIGH_SCALE = 75340


cdef inline int64_t scaled(int64_t value, int64_t factor) noexcept nogil:
    """Wraps around where a damaged file makes it overflow."""
    return <int64_t>(<uint64_t>value * <uint64_t>factor + ONE // 2) >> 16


cdef inline void lift_odd(
    int64_t *odd, const int64_t *even, int64_t length, int64_t factor, int sign
) noexcept nogil:
    """Add to each odd sample its two even neighbours, times `sign * factor`."""
    cdef int64_t i, inner = (length - 1) // 2
    for i in range(inner):
        odd[i] += sign * scaled(even[i] + even[i + 1], factor)
    if length % 2 == 0:
        odd[inner] += sign * scaled(2 * even[inner], factor)


cdef inline void lift_even(
    int64_t *even, const int64_t *odd, int64_t length, int64_t factor, int sign
) noexcept nogil:
    """Add to each even sample its two odd neighbours, times `sign * factor`."""
    cdef int64_t i, inner = length // 2
    even[0] += sign * scaled(2 * odd[0], factor)
    for i in range(1, inner):
        even[i] += sign * scaled(odd[i - 1] + odd[i], factor)
    if length % 2:
        even[inner] += sign * scaled(2 * odd[inner - 1], factor)


cdef void split(int64_t *values, int64_t length, int64_t *even) noexcept nogil:
    """One level forward: samples become the approximation and then the details. `even` is scratch."""
    cdef int64_t i, evens = (length + 1) // 2
    cdef int64_t *odd = even + evens
    for i in range(evens):
        even[i] = values[2 * i]
    for i in range(length // 2):
        odd[i] = values[2 * i + 1]
    lift_odd(odd, even, length, ALPHA, 1)
    lift_even(even, odd, length, BETA, 1)
    lift_odd(odd, even, length, GAMMA, 1)
    lift_even(even, odd, length, DELTA, 1)
    for i in range(evens):
        values[i] = even[i] * ONE // LOW_SCALE
    for i in range(evens, length):
        values[i] = even[i] * ONE // HIGH_SCALE


cdef void merge(int64_t *values, int64_t length, int64_t *even) noexcept nogil:
    """Undo `split`."""
    cdef int64_t i, evens = (length + 1) // 2
    cdef int64_t *odd = even + evens
    for i in range(evens):
        even[i] = scaled(values[i], LOW_SCALE)
    for i in range(evens, length):
        even[i] = scaled(values[i], HIGH_SCALE)
    lift_even(even, odd, length, DELTA, -1)
    lift_odd(odd, even, length, GAMMA, -1)
    lift_even(even, odd, length, BETA, -1)
    lift_odd(odd, even, length, ALPHA, -1)
    for i in range(evens):
        values[2 * i] = even[i]
    for i in range(length // 2):
        values[2 * i + 1] = odd[i]


def forward_wavelet(int64_t[:, ::1] rows, int levels, int64_t[::1] scratch):
    """Transform each row, to the approximation and then the details from the coarsest to the finest.

    rows     IN/OUT  (count, n), with n >= 2**levels and values of at most 2**34 in size
    scratch  OUT     (n,)
    """
    cdef int64_t row
    cdef int level
    with nogil:
        for row in range(rows.shape[0]):
            for level in range(levels):
                split(&rows[row, 0], ((rows.shape[1] - 1) >> level) + 1, &scratch[0])


def inverse_wavelet(int64_t[::1] values, int levels, int64_t[::1] scratch):
    """Undo `forward_wavelet`. Any values are safe.

    values   IN/OUT  (n,)
    scratch  OUT     (n,)
    """
    cdef int level
    with nogil:
        for level in range(levels - 1, -1, -1):
            merge(&values[0], ((values.shape[0] - 1) >> level) + 1, &scratch[0])


def lay(
    const int32_t[:, ::1] shapes, const int64_t[::1] starts, const int64_t[::1] labels, int64_t[::1] track
):
    """Add each event's shape to a track, shifted by a fraction of a sample through a polyphase filter.

    shapes  IN      (labels, width)
    starts  IN      (events,), in quarter samples
    labels  IN      (events,), rows of `shapes`
    track   IN/OUT  (n,), in 1/TAP_UNIT of the shapes' unit
    """
    cdef int64_t event, first, i, weight
    cdef const int32_t *shape
    cdef int tap
    with nogil:
        for event in range(starts.shape[0]):
            shape = &shapes[labels[event], 0]
            for tap in range(TAPS):
                weight = PHASE_TAPS[starts[event] & 3][tap]
                first = (starts[event] >> 2) + tap - TAPS_BEFORE
                if weight:
                    for i in range(max(0, -first), min(shapes.shape[1], track.shape[0] - first)):
                        track[first + i] += weight * shape[i]


def cut(const float[::1] x, const int64_t[::1] starts, float[:, ::1] rows):
    """The transpose of `lay`: add `x` from each start to a row.

    x       IN      (n,), taken as zero beyond its ends
    starts  IN      (events,), in quarter samples
    rows    IN/OUT  (events, width)
    """
    cdef int64_t event, first, i
    cdef float weight
    cdef float *row
    cdef int tap
    with nogil:
        for event in range(starts.shape[0]):
            row = &rows[event, 0]
            for tap in range(TAPS):
                weight = PHASE_TAPS[starts[event] & 3][tap] / <double>TAP_UNIT
                first = (starts[event] >> 2) + tap - TAPS_BEFORE
                if weight:
                    for i in range(max(0, -first), min(rows.shape[1], x.shape[0] - first)):
                        row[i] += weight * x[first + i]


def smooth(const double[::1] x, int64_t strength, int64_t delay, bint rounded, double[::1] out):
    """Each output is the mean of its input and `strength - 1` earlier outputs, `delay` apart.

    This is the smoothing transform of the compression paper (docs/papers/compression.md).

    x    IN   (n,)
    out  OUT  (n,), whole numbers if `rounded`
    """
    cdef int64_t at, term
    cdef double total
    with nogil:
        for at in range(x.shape[0]):
            total = x[at]
            for term in range(1, min(strength, at // delay + 1)):
                total += out[at - term * delay]
            out[at] = rint(total / strength) if rounded else total / strength
