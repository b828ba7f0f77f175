# The first network of the default detector: how much 0.8 s of waveform looks like a QRS complex.
from libc.math cimport sqrtf
from libc.stdint cimport int64_t

from ecgfast._core.common.likeness cimport dot
from ecgfast._core.qrs.bands cimport SHAPE, Bands, Candidate
from ecgfast._core.qrs.front cimport larger, smaller
from ecgfast._core.qrs.networks cimport OUTLINE, SURE, Powers, ShapeInputs, floats_in, log_odds, rough_log2

cdef enum:
    OUTLINE_STEP = 4
    OUTLINE_START = -31  # samples from the candidate
    OUTLINE_LIMIT = 3  # so that a jump of the baseline cannot outweigh the other inputs


cdef inline float power_between(const float *track, int64_t first, int64_t last) noexcept nogil:
    return dot(track + first, track + first, last - first)


cdef inline float take_shape(Bands *bands, Candidate *peak) noexcept nogil:
    """Fill in the candidate's size and shape, and return the square of the first."""
    cdef const float *second = bands.second + (peak.index - bands.start) - SHAPE // 2
    cdef float power = dot(second, second, SHAPE) + <float>1e-37, scale
    cdef int64_t i
    peak.size = sqrtf(power)
    scale = 1 / peak.size
    for i in range(SHAPE):
        peak.shape[i] = second[i] * scale
    return power


cdef inline void shape_inputs(Bands *bands, Candidate *peak, ShapeInputs *out) noexcept nogil:
    cdef int64_t at = peak.index - bands.start, i
    cdef const float *signal = bands.signal + at + OUTLINE_START
    cdef float power = take_shape(bands, peak), energy = bands.energy[at]
    cdef float scale = 1 / peak.size, sign = -1 if bands.first[at] < 0 else 1
    cdef float *powers = <float *>&out.powers
    for i in range(SHAPE):
        out.shape[i] = 4 * sign * peak.shape[i]
    for i in range(OUTLINE):
        out.outline[i] = signal[OUTLINE_STEP * (i + 1)] - signal[OUTLINE_STEP * i]
    scale *= sign
    for i in range(OUTLINE):
        out.outline[i] = larger(smaller(out.outline[i] * scale, OUTLINE_LIMIT), -OUTLINE_LIMIT)
    out.powers.band_far_before = power_between(bands.first + at, -48, -24)
    out.powers.band_before = power_between(bands.first + at, -24, -8)
    out.powers.band_after = power_between(bands.first + at, 8, 24)
    out.powers.band_far_after = power_between(bands.first + at, 24, 48)
    out.powers.slope_within = power_between(bands.slope + at, -8, 8)
    out.powers.slope_before = power_between(bands.slope + at, -48, -16)
    out.powers.slope_after = power_between(bands.slope + at, 16, 48)
    out.powers.shape = power
    for i in range(floats_in(sizeof(Powers))):
        powers[i] = <float>0.4 * rough_log2(powers[i] / energy)


cdef inline void score_shape(const float *weights, Bands *bands, Candidate *peak) noexcept nogil:
    """Once for each candidate, and only when its score is needed."""
    cdef ShapeInputs inputs
    if not peak.measured:
        shape_inputs(bands, peak, &inputs)
        peak.shape_score = larger(smaller(log_odds(weights, &inputs, sizeof(ShapeInputs)), SURE), -SURE)
        peak.measured = True
