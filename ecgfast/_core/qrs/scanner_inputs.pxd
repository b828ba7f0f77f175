# What the scanner reads of one lead. A frame is four working samples: their slopes, then the slopes at twice
# the rate and with the spikes left in. All are measured against those around them, on a logarithmic scale.
from libc.math cimport copysignf, fabsf, sqrtf
from libc.stdint cimport int64_t
from libc.string cimport memset

from ecgfast._core.common.simd cimport f32x8, f32x8_load, f32x8_splat, f32x8_sum
from ecgfast._core.qrs.front cimport Front, Grid, resample
from ecgfast._core.qrs.networks cimport rough_log2

cdef enum:
    FRAME = 4
    FRAME_INPUTS = 3 * FRAME
    SCALE_BEFORE = 48  # frames that set the scale
    SCALE_AFTER = 16
    MOST_FRAMES = 160  # at once
    SCALE_ROOM = SCALE_BEFORE + MOST_FRAMES + SCALE_AFTER


cdef inline void read_span(Front *front, Grid grid, int64_t start, int64_t stop, float *out) noexcept nogil:
    """out OUT [1 + stop - start]: from the sample before `start`."""
    cdef int64_t padding = min(max(1 - start, 0), 1 + stop - start)
    memset(out, 0, padding * sizeof(float))
    if start - 1 + padding < stop:
        resample(front, grid, start - 1 + padding, stop, out + padding)


cdef inline float window_sum(const float *values) noexcept nogil:
    cdef f32x8 total = f32x8_splat(0)
    cdef int64_t i
    for i in range((SCALE_BEFORE + SCALE_AFTER) // 8):
        total = total + f32x8_load(values + 8 * i)
    return f32x8_sum(total)


cdef inline float compressed(float value) noexcept nogil:
    return copysignf(<float>0.5 * rough_log2(1 + fabsf(value)), value)


cdef inline void frame_inputs(Front *front, int64_t first, int64_t last, float *out) noexcept nogil:
    """out OUT [last - first, FRAME_INPUTS]"""
    cdef float signal[1 + FRAME * SCALE_ROOM]
    cdef float fine[1 + 2 * FRAME * MOST_FRAMES]
    cdef float roots[SCALE_ROOM]
    cdef float fourth_roots[SCALE_ROOM]
    cdef const float *here
    cdef float travel, gain
    cdef int64_t frame, i
    read_span(front, front.working, FRAME * (first - SCALE_BEFORE), FRAME * (last + SCALE_AFTER), signal)
    read_span(front, front.fine, 2 * FRAME * first, 2 * FRAME * last, fine)
    for frame in range(SCALE_BEFORE + last - first + SCALE_AFTER):
        travel = 0
        for i in range(FRAME * frame, FRAME * (frame + 1)):
            travel += fabsf(signal[i + 1] - signal[i])
        roots[frame] = sqrtf(travel)
        fourth_roots[frame] = sqrtf(roots[frame])
    for frame in range(last - first):
        # A mean that one pop hardly raises, and that a flat stretch does not lower.
        gain = window_sum(fourth_roots + frame) / (window_sum(roots + frame) + <float>1e-30)
        gain = FRAME * (gain * gain) * (gain * gain)
        here = signal + FRAME * (SCALE_BEFORE + frame)
        for i in range(FRAME):
            out[FRAME_INPUTS * frame + i] = (here[i + 1] - here[i]) * gain
        here, gain = fine + 2 * FRAME * frame, gain * front.working.box / front.fine.box
        for i in range(2 * FRAME):
            out[FRAME_INPUTS * frame + FRAME + i] = (here[i + 1] - here[i]) * gain
    for i in range(FRAME_INPUTS * (last - first)):
        out[i] = compressed(out[i])
