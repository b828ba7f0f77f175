# The two networks of the default detector, and what they read. Each input is a ratio, so unit and
# polarity drop out, and is scaled to about ±2. Changing an input or its order needs `ecgfast train qrs`.
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from ecgfast._core.common.layers cimport rectify_row, single_output
from ecgfast._core.qrs.bands cimport SHAPE
from ecgfast._core.qrs.front cimport larger, smaller

cdef enum:
    WIDE_LAYER = 32
    NARROW_LAYER = 16
    SURE = 9  # the largest log odds
    OUTLINE = 16  # steps of 33 ms


cdef struct Powers:  # against the candidate's own energy, as logarithms
    float band_far_before, band_before, band_after, band_far_after  # 400-200 and 200-67 ms away
    float slope_within, slope_before, slope_after
    float shape


cdef struct ShapeInputs:
    float shape[SHAPE]  # 267 ms of smoothed slope, turned upright
    float outline[OUTLINE]  # the rise of the signal in each step, which shows P and T waves
    Powers powers


# `near` may be the beat whose P wave this is, and `following` is the likeliest next beat. `twin` is the
# candidate ahead that is most like this one. `since` is the time from the last beat.
cdef struct Ratios:  # as logarithms
    float height_to_level, height_to_last, height_to_noise, height_to_tallest
    float size_to_usual
    float height_to_near, height_to_following, height_to_twin, height_to_earlier
    float since_to_rr, since_to_last_rr, since, rr
    float both_intervals_to_rr, next_interval_to_rr, next_interval_to_since
    float near_distance, near_interval_to_rr
    float twin_distance_to_since, twin_distance
    float crowd, irregularity
    float off_time, following_off_time  # how far this, or the next beat without this, is from being on time


cdef struct ContextInputs:
    Ratios ratios
    float shape_score, like_template, like_last, like_odd, like_twin
    float near_merit, near_shape_score
    float following_merit, following_shape_score, following_like_template
    float instead_merit  # of the candidate that would keep the rhythm without this one
    float last_shape_score, usual_shape_score, usual_likeness
    float newness  # falls as beats are found
    float recovery  # from 0 at the end of the refractory period to 1


cdef struct Inputs:
    ShapeInputs shape
    ContextInputs context


cdef inline int64_t floats_in(size_t size) noexcept nogil:
    return size // sizeof(float)


cdef inline int64_t weight_count(int64_t inputs) noexcept nogil:
    return (inputs + 1) * WIDE_LAYER + (WIDE_LAYER + 1) * NARROW_LAYER + NARROW_LAYER + 1


cdef inline float log_odds(const float *weights, const void *inputs, size_t size) noexcept nogil:
    """That a candidate is a beat, from a struct of inputs of `size` bytes."""
    cdef float wide[WIDE_LAYER]
    cdef float narrow[NARROW_LAYER]
    weights = rectify_row(<const float *>inputs, floats_in(size), weights, WIDE_LAYER, wide)
    weights = rectify_row(wide, WIDE_LAYER, weights, NARROW_LAYER, narrow)
    return single_output(narrow, NARROW_LAYER, weights)


cdef inline float rough_log2(float ratio) noexcept nogil:
    """Read off the float's bits: piecewise linear between powers of two, and limited to ±8."""
    cdef int32_t bits = 0, bits_of_one = 0x3f800000
    memcpy(&bits, &ratio, 4)
    return larger(smaller(<float>(bits - bits_of_one) * <float>(1.0 / 0x800000), 8), -8)
