# Puts a beat on the main deflection of its complex, in the input's own samples.
from libc.math cimport fabsf
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport llabs

from ecgfast._core.common.simd cimport (
    f32x8, f32x8_abs, f32x8_greater, f32x8_load, f32x8_max, f32x8_min, f32x8_select, f32x8_splat, f32x8_store,
    i32x8_bits,
)
from ecgfast._core.qrs.bands cimport lowest_set_bit
from ecgfast._core.qrs.front cimport (
    LARGEST_SAMPLE, RATE, Front, front_input_position, larger, median_of_five, smaller,
)

cdef enum:
    APEX_REACH = 9  # working samples from a candidate within which its apex is sought
    APEX_VECTORS = 3  # that hold them
    WIDE_REACH = 5  # a wide complex may peak this much further out

# A complex's tilt is (up - down) / (up + down): 1 for a pure R wave, 0 where R and S are of one size.
cdef extern from *:
    const double FLICKER_SECONDS "0.08"  # to each side of a beat
    const float FLICKER_STEPS "2.5f"
    const double LEAN "0.15"  # toward the side of the last beats
    const double POLARITY_PACE "0.25"
    const float FADING "0.6f"  # of a deflection at the edge of the search, where a T wave may be rising
    const float BIPHASIC "0.33f"  # with less tilt, a complex is marked on the lead's side
    const float TILT_SPREAD "0.3f"  # and so is one this near the usual tilt of those
    const float TILT_PACE "0.05f"  # slower than breathing
    const float TIPPING "0.22f"  # the side changes once the other wave is usually over 1.5 times as tall


cdef struct Marker:
    bint is_steady  # whether it keeps to a side
    float polarity  # running mean of the sign of the main deflection
    float side, tilt  # of the biphasic complexes: the sign of their marks, and their running tilt
    int64_t biphasic  # their count


cdef inline bint is_flicker(const Front *front, int64_t position) noexcept nogil:
    """Whether the input around `position` spans two steps of its converter at most."""
    cdef int64_t reach = <int64_t>(FLICKER_SECONDS * front.fs) + 1, i
    cdef const float *raw = front.raw + (position + front.padding - front.raw_start)
    cdef f32x8 far = f32x8_splat(LARGEST_SAMPLE), zero = f32x8_splat(0), least = far, high = -far, low = far
    cdef f32x8 here, step
    cdef float lanes[24]
    for i in range(-reach, reach, 8):
        here = f32x8_load(raw + i)
        step = f32x8_abs(here - f32x8_load(raw + i - 1))
        least = f32x8_min(least, f32x8_select(f32x8_greater(step, zero), step, far))
        high, low = f32x8_max(high, here), f32x8_min(low, here)
    f32x8_store(lanes, least)
    f32x8_store(lanes + 8, high)
    f32x8_store(lanes + 16, low)
    for i in range(1, 8):
        lanes[0] = smaller(lanes[0], lanes[i])
        lanes[8] = larger(lanes[8], lanes[8 + i])
        lanes[16] = smaller(lanes[16], lanes[16 + i])
    return lanes[8] - lanes[16] < FLICKER_STEPS * lanes[0]


cdef inline float side_to_mark(Marker *marker, float up, float down, bint is_up_first) noexcept nogil:
    cdef float lean = LEAN * marker.polarity, tilt = (up - down) / (fabsf(up) + fabsf(down) + <float>1e-37)
    cdef float sign = 1 if up * (1 + lean) > down * (1 - lean) else -1
    if up * (1 + lean) == down * (1 - lean):
        sign = 1 if is_up_first else -1
    if marker.is_steady and (fabsf(tilt) < BIPHASIC or fabsf(tilt - marker.tilt) < TILT_SPREAD):
        marker.biphasic += 1
        marker.tilt += larger(TILT_PACE, <float>1 / (2 + marker.biphasic)) * (tilt - marker.tilt)
        if marker.side == 0:
            marker.side = sign
        elif marker.side * marker.tilt < -TIPPING:
            marker.side = -marker.side
        sign = marker.side
    marker.polarity += POLARITY_PACE * (sign - marker.polarity)
    return sign


cdef inline void deflections(const float *signal, int64_t reach, float fading, f32x8 *out) noexcept nogil:
    """out OUT [APEX_VECTORS], from APEX_REACH before `signal`. Beyond `reach`, they repeat the middle one."""
    # The level between the waves, from samples that mostly miss the P and T waves.
    cdef f32x8 level = f32x8_splat(
        median_of_five((signal - 28)[0], (signal - 20)[0], (signal - 13)[0], signal[13], signal[20])
    )
    cdef f32x8 middle = f32x8_splat(signal[0]) - level, edge = f32x8_splat(reach * reach), away, weight
    cdef float lanes[8]
    cdef int vector
    lanes[:] = [0, 1, 2, 3, 4, 5, 6, 7]
    for vector in range(APEX_VECTORS):
        away = f32x8_load(lanes) + f32x8_splat(8 * vector - APEX_REACH)
        weight = f32x8_splat(1) - f32x8_splat(fading / (reach * reach)) * (away * away)
        weight = (f32x8_load(signal + 8 * vector - APEX_REACH) - level) * weight
        out[vector] = f32x8_select(f32x8_greater(away * away, edge), middle, weight)


cdef inline int64_t tallest(const f32x8 *heights, float sign, float *height) noexcept nogil:
    """Where the deflections reach furthest to one side: the middle if it ties, or else the first."""
    cdef f32x8 side = f32x8_splat(sign), most = heights[0] * side
    cdef const float *lanes = <const float *>&most
    cdef uint64_t lower = 0
    cdef int vector
    for vector in range(1, APEX_VECTORS):
        most = f32x8_max(most, heights[vector] * side)
    height[0] = larger(
        larger(larger(lanes[0], lanes[1]), larger(lanes[2], lanes[3])),
        larger(larger(lanes[4], lanes[5]), larger(lanes[6], lanes[7])),
    )
    for vector in range(APEX_VECTORS):
        lower |= i32x8_bits(f32x8_greater(f32x8_splat(height[0]), heights[vector] * side)) << 8 * vector
    return lowest_set_bit(~lower) - APEX_REACH if lower >> APEX_REACH & 1 else 0


cdef inline int64_t climbed(const float *signal, int64_t at, float sign, int64_t limit) noexcept nogil:
    """Outward from `at`, for as long as the signal rises."""
    cdef int64_t outward = 1 if at > 0 else -1
    while outward * at < limit and sign * (signal[at + outward] - signal[at]) > 0:
        at += outward
    return at


cdef inline int64_t main_deflection(
    Marker *marker, const Front *front, const float *signal, int64_t index, int64_t apex_reach
) noexcept nogil:
    """Input position of the main deflection near working sample `index`, to which `signal` points."""
    cdef int64_t i, top, bottom, centre, best, limit = apex_reach + WIDE_REACH
    cdef int64_t reach = <int64_t>(1.3 * front.fs / RATE) + 1
    cdef f32x8 heights[APEX_VECTORS]
    cdef float high, low, value, sign
    cdef const float *raw
    deflections(signal, apex_reach, FADING if marker.is_steady else 0, heights)
    top = climbed(signal, tallest(heights, 1, &high), 1, limit)
    bottom = climbed(signal, tallest(heights, -1, &low), -1, limit)
    if marker.is_steady and llabs(top) == limit:  # what still rises there is the flank of a slower wave
        top, high = 0, 0
    if marker.is_steady and llabs(bottom) == limit:
        bottom, low = 0, 0
    sign = side_to_mark(marker, high, low, top < bottom)
    i = top if sign > 0 else bottom
    centre = front_input_position(front, index + i)
    raw = front.raw + (centre + front.padding - front.raw_start)
    best = -reach
    high = sign * raw[best]
    for i in range(1 - reach, reach + 1):
        value = sign * raw[i]
        best = i if value > high else best
        high = larger(value, high)
    return centre + best
