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

cdef enum:
    LANES = 8
    MARGIN = 128  # times before and after each row
    STATES = 4
    MOST_TAPS = 192
    SIGNS = 5  # of the dispersion: a constant, two averages of the error, the activity, the neighbour's error

cdef struct Predictor:
    uint32_t taps[STATES * MOST_TAPS]
    const int32_t *rows[MOST_TAPS]
    int64_t tap_count
    uint32_t constants[STATES]
    uint32_t weights[STATES * SIGNS]
    int32_t thresholds[STATES - 1]
    int32_t strands, coarseness, cue, first_size
    int64_t times
    int32_t *own
    int32_t *sizes
    const int32_t *cue_row
    const int32_t *neighbour

cdef struct Averages:
    i32x8 fast
    i32x8 slow


cdef inline i32x8 magnitude(i32x8 values) noexcept nogil:
    cdef i32x8 signs = values >> 31
    return (values ^ signs) - signs


cdef inline i32x8 at_most(i32x8 values, int32_t limit) noexcept nogil:
    cdef i32x8 room = i32x8_splat(limit) - values
    return values + (room & (room >> 31))


cdef inline i32x8 next_slope(const Predictor *model, i32x8 slope, int64_t at) noexcept nogil:
    cdef i32x8 rise = i32x8_load(model.own + at - LANES) - i32x8_load(model.own + at - 3 * LANES)
    return (slope + (magnitude(rise) << 4)) >> 1


cdef inline i32x8 activity_at(const Predictor *model, i32x8 slope, int64_t at) noexcept nogil:
    cdef i32x8 rise = i32x8_load(model.cue_row + at + LANES) - i32x8_load(model.cue_row + at - LANES)
    return slope + ((at_most(magnitude(rise), 1 << 22) << 8) >> i32x8_splat(model.cue))


cdef inline i32x8 state_of(const Predictor *model, i32x8 activity) noexcept nogil:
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
    step = step >> i32x8_splat(8 - model.coarseness)
    mean[0] = ((step & i32x8_splat(255)) ^ i32x8_splat(128)) - i32x8_splat(128)
    return i32x8_load(model.own + at - LANES) + (((step >> 7) + i32x8_splat(1)) >> 1)


cdef inline i32x8 size_of(i32x8 residual, i32x8 mean) noexcept nogil:
    """The absolute error in 1/256, for residuals of up to 2**20."""
    cdef i32x8 negative = residual >> 31
    return magnitude((at_most(magnitude(residual), 1 << 20) << 8) - ((mean ^ negative) - negative))


cdef inline Averages first_averages(const Predictor *model) noexcept nogil:
    cdef Averages averages
    averages.fast = averages.slow = i32x8_splat(model.first_size)
    return averages


cdef inline void follow(Averages *averages, i32x8 size) noexcept nogil:
    averages.fast = averages.fast + ((size - averages.fast) >> 2)
    averages.slow = averages.slow + ((size - averages.slow) >> 5)


cdef inline void dispersions(
    const Predictor *model, const Averages *averages, i32x8 activity, int64_t at, i32x8 *signs, int64_t *out
) noexcept nogil:
    """Fill `signs`, and `out` in 1/2**24 of a unit."""
    cdef const int32_t *near = model.neighbour + at
    signs[0], signs[1], signs[2] = i32x8_splat(4096), averages.fast, averages.slow
    signs[3] = at_most(activity, 1 << 26) << 4
    signs[4] = (i32x8_load(near - LANES) + (i32x8_load(near) << 1) + i32x8_load(near + LANES)) >> 2
    wide_dot(model.weights, signs, SIGNS, state_of(model, activity), model.strands, out)
