"""Linear transforms of a lead: the wavelet transform, beat shapes along a track, and recursive smoothing.

The wavelet is the 9/7 of Cohen, Daubechies and Feauveau (1992), in the lifting steps of Daubechies and
Sweldens (1998), in integers and with mirrored ends. It is nearly orthonormal. What a decoder runs is fixed by
docs/ecgz-format.md ("Layers", "Beat tracks").
"""

from libc.math cimport copysign, fabs, rint
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t
from libc.string cimport memcpy


cdef extern from *:
    """
    /* Interpolation at 0, 1/4, 1/2 and 3/4 of a sample, in 1/64; tap 2 lies on the sample before. */
    static const int ECGFAST_PHASE_TAPS[4][6] = {
        {0, 0, 64, 0, 0, 0}, {2, -9, 57, 17, -4, 1}, {2, -9, 39, 39, -9, 2}, {1, -4, 17, 57, -9, 2}};
    #define ECGFAST_WHOLE 0x1.8p52
    #define ECGFAST_NUDGE 0x1p-18
    """
    const double WHOLE "ECGFAST_WHOLE"  # a sum with it has no fraction, and the integer in its low bits
    const double NUDGE "ECGFAST_NUDGE"  # settles ties: less than any step of a product or a quotient
    const int PHASE_TAPS "ECGFAST_PHASE_TAPS"[4][6]


cdef enum:
    TAPS = 6  # of an interpolation filter, which sum to TAP_UNIT
    TAPS_BEFORE = 2
    TAP_UNIT = 64
    PLACED = 512  # samples that are clipped in vectors, before they are spread out

cdef enum:  # fractions, in 1/ONE
    ONE = 65536
    ALPHA = -103949  # the four lifting steps, in the order of the forward transform
    BETA = -3472
    GAMMA = 57862
    DELTA = 29066
    LOW_SCALE = 57007  # reciprocals, which give both halves about unit gain
    HIGH_SCALE = 75340
    EXACT_BITS = 27  # below this size, doubles give a level exactly as integers do, and in vectors

ctypedef fused number:
    int64_t
    double

ctypedef fused sample:
    int16_t
    int32_t


cdef inline number scaled(number value, int64_t factor) noexcept nogil:
    """Integers wrap around where a damaged file makes them overflow."""
    if number is double:
        return (value * (factor / <double>ONE) + NUDGE + WHOLE) - WHOLE
    else:
        return <int64_t>(<uint64_t>value * <uint64_t>factor + ONE // 2) >> 16


cdef inline number unscaled(number value, int64_t factor) noexcept nogil:
    """Rounds towards zero."""
    if number is double:
        return copysign((fabs(value) * (<double>ONE / factor) + (NUDGE - 0.5) + WHOLE) - WHOLE, value)
    else:
        return value * ONE // factor


cdef inline void put(number *place, int64_t value) noexcept nogil:
    """A cast would do, but AVX2 has none between these types."""
    cdef double shifted = WHOLE
    cdef int64_t bits
    if number is double:
        memcpy(&bits, &shifted, 8)
        bits += value
        memcpy(&shifted, &bits, 8)
        place[0] = shifted - WHOLE
    else:
        place[0] = value


cdef inline int64_t integer(number value) noexcept nogil:
    cdef double shifted, origin = WHOLE
    cdef int64_t bits, origin_bits
    if number is double:
        shifted = value + WHOLE
        memcpy(&bits, &shifted, 8)
        memcpy(&origin_bits, &origin, 8)
        return bits - origin_bits
    else:
        return value


cdef inline bint is_small(const int64_t *values, int64_t length) noexcept nogil:
    cdef uint64_t seen = 0
    cdef int64_t i
    for i in range(length):
        seen |= <uint64_t>values[i] + (1 << EXACT_BITS)
    return seen >> (EXACT_BITS + 1) == 0


cdef inline void lift_odd(
    number *odd, const number *even, int64_t length, int64_t factor, int sign
) noexcept nogil:
    """Add to each odd sample its two even neighbours, times `sign * factor`."""
    cdef int64_t i, inner = (length - 1) // 2
    for i in range(inner):
        odd[i] += sign * scaled[number](even[i] + even[i + 1], factor)
    if length % 2 == 0:
        odd[inner] += sign * scaled[number](2 * even[inner], factor)


cdef inline void lift_even(
    number *even, const number *odd, int64_t length, int64_t factor, int sign
) noexcept nogil:
    """Add to each even sample its two odd neighbours, times `sign * factor`."""
    cdef int64_t i, inner = length // 2
    even[0] += sign * scaled[number](2 * odd[0], factor)
    for i in range(1, inner):
        even[i] += sign * scaled[number](odd[i - 1] + odd[i], factor)
    if length % 2:
        even[inner] += sign * scaled[number](2 * odd[inner - 1], factor)


cdef void split(int64_t *values, int64_t length, number *even) noexcept nogil:
    """One level forward: samples become the approximation and then the details. `even` is scratch."""
    cdef int64_t i, evens = (length + 1) // 2
    cdef number *odd = even + evens
    for i in range(length // 2):
        put(even + i, values[2 * i])
        put(odd + i, values[2 * i + 1])
    put(even + evens - 1, values[2 * evens - 2])
    lift_odd(odd, even, length, ALPHA, 1)
    lift_even(even, odd, length, BETA, 1)
    lift_odd(odd, even, length, GAMMA, 1)
    lift_even(even, odd, length, DELTA, 1)
    for i in range(evens):
        values[i] = integer[number](unscaled[number](even[i], LOW_SCALE))
    for i in range(evens, length):
        values[i] = integer[number](unscaled[number](even[i], HIGH_SCALE))


cdef void merge(int64_t *values, int64_t length, number *even) noexcept nogil:
    """Undo `split`."""
    cdef int64_t i, evens = (length + 1) // 2
    cdef number *odd = even + evens
    cdef number value
    for i in range(evens):
        put(&value, values[i])
        even[i] = scaled[number](value, LOW_SCALE)
    for i in range(evens, length):
        put(&value, values[i])
        even[i] = scaled[number](value, HIGH_SCALE)
    lift_even(even, odd, length, DELTA, -1)
    lift_odd(odd, even, length, GAMMA, -1)
    lift_even(even, odd, length, BETA, -1)
    lift_odd(odd, even, length, ALPHA, -1)
    for i in range(length // 2):
        values[2 * i], values[2 * i + 1] = integer[number](even[i]), integer[number](odd[i])
    values[2 * evens - 2] = integer[number](even[evens - 1])


def forward_wavelet(int64_t[:, ::1] rows, int levels, int64_t[::1] scratch):
    """Transform each row, to the approximation and then the details from the coarsest to the finest.

    rows     IN/OUT  (count, n), with n >= 2**levels and values of at most 2**34 in size
    scratch  OUT     (n,)
    """
    cdef int64_t row, length
    cdef int level
    with nogil:
        for row in range(rows.shape[0]):
            for level in range(levels):
                length = ((rows.shape[1] - 1) >> level) + 1
                if is_small(&rows[row, 0], length):
                    split(&rows[row, 0], length, <double *>&scratch[0])
                else:
                    split(&rows[row, 0], length, &scratch[0])


def inverse_wavelet(int64_t[::1] values, int levels, int64_t[::1] scratch):
    """Undo `forward_wavelet`. Any values are safe.

    values   IN/OUT  (n,)
    scratch  OUT     (n,)
    """
    cdef int64_t length
    cdef int level
    with nogil:
        for level in range(levels - 1, -1, -1):
            length = ((values.shape[0] - 1) >> level) + 1
            if is_small(&values[0], length):
                merge(&values[0], length, <double *>&scratch[0])
            else:
                merge(&values[0], length, &scratch[0])


def lay(
    const int32_t[:, ::1] shapes, const int64_t[::1] starts, const int64_t[::1] labels, int64_t[::1] track
):
    """Add each event's shape to a track, shifted by a fraction of a sample through a polyphase filter.

    shapes  IN      (labels, width)
    starts  IN      (events,), in quarter samples
    labels  IN      (events,), rows of `shapes`
    track   IN/OUT  (n,), in 1/TAP_UNIT of the shapes' unit
    """
    cdef int64_t event, first, i
    cdef int32_t weight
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
                        track[first + i] += <int64_t>weight * shape[i]


def round_track(int64_t[::1] track, int64_t limit):
    """IN/OUT `track` (n,): from what `lay` leaves to the shapes' unit, within `limit`."""
    cdef int64_t i
    with nogil:
        for i in range(track.shape[0]):
            track[i] = min(max((track[i] + TAP_UNIT // 2) >> 6, -limit), limit)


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


def place(const int32_t[::1] series, int32_t offset, int32_t low, int32_t high, sample[:] out):
    """Add an offset, which must not overflow, and clip.

    series  IN   (n,)
    out     OUT  (n,), such as a column
    """
    cdef sample *first = &out[0]
    cdef const int32_t *values = &series[0]
    cdef sample tile[PLACED]
    cdef int64_t part, i, count, length = series.shape[0], stride = out.strides[0] // <int64_t>sizeof(sample)
    with nogil:
        for part in range((length + PLACED - 1) // PLACED):
            count = min(length - part * PLACED, <int64_t>PLACED)
            for i in range(count):
                tile[i] = <sample>min(max(values[part * PLACED + i] + offset, low), high)
            for i in range(count):
                first[(part * PLACED + i) * stride] = tile[i]
