# The predictive model of docs/ecgz-format.md, for eight strands of a lead at once.
# Arrays are time by lane, so `at`, the index of a time's first lane, moves in steps of LANES.
from libc.stdint cimport int32_t, int64_t, uint32_t

from ecgfast._core.common.simd cimport i32x8, i32x8_load, i32x8_splat


cdef extern from "codec/lanes.h" nogil:
    i32x8 wrapped_dot(
        const uint32_t *constants, const uint32_t *factors, const int32_t **rows, int64_t at, int64_t count,
        i32x8 states, int lanes,
    )
    void wide_dot(
        const uint32_t *factors, const i32x8 *terms, int count, i32x8 states, int lanes, int64_t *sums
    )
    i32x8 bounded_dot(const uint32_t *factors, const i32x8 *terms, int count, i32x8 states)
    i32x8 magnitude "lanes_abs"(i32x8 values)
    i32x8 lanes_min(i32x8 a, i32x8 b)

cpdef enum:  # Python sees these too
    LANES = 8  # of an i32x8
    MARGIN = 128  # times before and after each row, beyond the longest window
    STATES = 4  # of activity, each with its own filter; lanes.h picks among four in one instruction
    # The dispersion is a weighted sum of these signs of it.
    CONSTANT_SIGN = 0
    FAST_SIGN = 1  # two averages of the error
    SLOW_SIGN = 2
    ACTIVITY_SIGN = 3
    NEIGHBOUR_SIGN = 4  # the first guide's error at about the same time
    SIGNS = 5
    # The columns of `Lead.dispersion_rows`, after the signs.
    ROW_TARGET = 5
    ROW_DISPERSION = 6
    ROW_WIDTH = 8  # a multiple of 4, for `row_moments`

cdef enum:  # the columns of a table of windows
    WINDOW_ROW = 0
    WINDOW_LAG = 1
    WINDOW_WIDTH = 2

cdef enum:
    MOST_TAPS = 192
    FINE_BITS = 8  # sizes, means and predictions are in 1/2**FINE_BITS of a unit
    WEIGHT_BITS = 16  # fractional bits of a dispersion weight
    ACTIVITY_BITS = 4  # fractional bits of the activity
    FAST_SHIFT = 2  # an average over about 4 errors
    SLOW_SHIFT = 5  # and over about 32
    CONSTANT_SIZE = 4096  # of the constant sign: near the others, so that its weight is as fine as theirs
    # These keep each shifted value within int32.
    STEEPEST_CUE = 1 << 22
    LARGEST_RESIDUAL = 1 << 20
    LARGEST_ACTIVITY = 1 << 26

cdef struct Predictor:
    uint32_t taps[STATES * MOST_TAPS]
    const int32_t *rows[MOST_TAPS]
    int64_t tap_count
    uint32_t constants[STATES]
    uint32_t weights[STATES * SIGNS]
    int32_t thresholds[STATES - 1]
    int32_t strands, coarseness, cue, first_size
    int64_t times
    int32_t *own  # the lead's series
    int32_t *sizes  # its absolute errors
    const int32_t *cue_row  # the last guide's series
    const int32_t *neighbour  # the first guide's sizes

cdef struct Averages:
    i32x8 fast
    i32x8 slow


cdef inline i32x8 at_most(i32x8 values, int32_t limit) noexcept nogil:
    return lanes_min(values, i32x8_splat(limit))


cdef inline i32x8 next_slope(const Predictor *model, i32x8 slope, int64_t at) noexcept nogil:
    """A running mean of the lead's steepness just before `at`."""
    cdef i32x8 rise = i32x8_load(model.own + at - LANES) - i32x8_load(model.own + at - 3 * LANES)
    return (slope + (magnitude(rise) << ACTIVITY_BITS)) >> 1


cdef inline i32x8 activity_at(const Predictor *model, i32x8 slope, int64_t at) noexcept nogil:
    """The guide is known ahead of the lead, so its steepness warns of a QRS complex."""
    cdef i32x8 rise = i32x8_load(model.cue_row + at + LANES) - i32x8_load(model.cue_row + at - LANES)
    return slope + ((at_most(magnitude(rise), STEEPEST_CUE) << FINE_BITS) >> i32x8_splat(model.cue))


cdef inline i32x8 state_of(const Predictor *model, i32x8 activity) noexcept nogil:
    """How many thresholds the activity has reached."""
    cdef i32x8 state = i32x8_splat(STATES - 1)
    cdef int index
    for index in range(STATES - 1):
        state = state + ((activity - i32x8_splat(model.thresholds[index])) >> 31)
    return state


cdef inline i32x8 predict(const Predictor *model, i32x8 state, int64_t at, i32x8 *mean) noexcept nogil:
    """The whole part of the prediction; `mean` gets the rest, in 1/256."""
    cdef i32x8 step = wrapped_dot(
        model.constants, model.taps, <const int32_t **>model.rows, at, model.tap_count, state, model.strands
    )
    step = step >> i32x8_splat(FINE_BITS - model.coarseness)
    mean[0] = ((step & i32x8_splat(255)) ^ i32x8_splat(128)) - i32x8_splat(128)
    return i32x8_load(model.own + at - LANES) + (((step >> 7) + i32x8_splat(1)) >> 1)


cdef inline i32x8 size_of(i32x8 residual, i32x8 mean) noexcept nogil:
    """The absolute error in 1/256, for residuals of up to LARGEST_RESIDUAL."""
    cdef i32x8 negative = residual >> 31
    cdef i32x8 size = at_most(magnitude(residual), LARGEST_RESIDUAL) << FINE_BITS
    return magnitude(size - ((mean ^ negative) - negative))


cdef inline Averages first_averages(const Predictor *model) noexcept nogil:
    cdef Averages averages
    averages.fast = averages.slow = i32x8_splat(model.first_size)
    return averages


cdef inline void follow(Averages *averages, i32x8 size) noexcept nogil:
    averages.fast = averages.fast + ((size - averages.fast) >> FAST_SHIFT)
    averages.slow = averages.slow + ((size - averages.slow) >> SLOW_SHIFT)


cdef inline void fill_signs(
    const Predictor *model, const Averages *averages, i32x8 activity, int64_t at, i32x8 *signs
) noexcept nogil:
    cdef const int32_t *near = model.neighbour + at
    signs[<int>CONSTANT_SIGN] = i32x8_splat(CONSTANT_SIZE)
    signs[<int>FAST_SIGN], signs[<int>SLOW_SIGN] = averages.fast, averages.slow
    signs[<int>ACTIVITY_SIGN] = at_most(activity, LARGEST_ACTIVITY) << (FINE_BITS - ACTIVITY_BITS)
    signs[<int>NEIGHBOUR_SIGN] = (
        i32x8_load(near - LANES) + (i32x8_load(near) << 1) + i32x8_load(near + LANES)
    ) >> 2


cdef inline i32x8 bounded_dispersions(
    const Predictor *model, const Averages *averages, i32x8 activity, i32x8 state, int64_t at
) noexcept nogil:
    """With FINE_BITS fractional bits, as the lane code takes them."""
    cdef i32x8 signs[SIGNS]
    fill_signs(model, averages, activity, at, signs)
    return bounded_dot(model.weights, signs, SIGNS, state)


cdef inline void dispersions(
    const Predictor *model, const Averages *averages, i32x8 activity, int64_t at, i32x8 *signs, int64_t *out
) noexcept nogil:
    """Fill `signs` (SIGNS,), and `out` (LANES,) with FINE_BITS + WEIGHT_BITS fractional bits."""
    fill_signs(model, averages, activity, at, signs)
    wide_dot(model.weights, signs, SIGNS, state_of(model, activity), model.strands, out)
