# Measures of one beat window, and of how two differ. They are our own; see docs/beats.md.
# Sizes, distances and angles are logarithms. A constant added inside one marks where smaller stops mattering.
from libc.math cimport expf, logf
from libc.stdint cimport int64_t

from ecgfast._core.common.likeness cimport cosine, dot, squared_distance
from ecgfast._core.common.simd cimport f32x8, f32x8_abs, f32x8_load, f32x8_splat, f32x8_store, f32x8_sum

cdef enum:
    QRS = 24  # samples at 120 Hz; they and the T wave's fill whole vectors
    T_WAVE = 32
    LAGS = 2  # that a complex may be moved each way to fit another
    SIGNATURE = 32

cdef enum:  # a window, whose P wave is first, and which ends with the sharpest bends of the lead as recorded
    P_WAVE = 24
    QRS_START = 22
    T_START = 45
    WAVE = 77
    BENDS_START = 80
    BENDS = 16
    BENDS_FROM = 12  # the sample at which the first begins; each spans two
    WINDOW = 96

cdef extern from *:
    const float TINY "1e-12f"  # keeps the ratios of a flat window finite; windows are scaled to about 1
    const double ALIKE "0.003"  # a relative squared distance that sampling alone gives
    const double SLOPES_ALIKE "0.01"  # slopes are noisier
    const double SLOPES_MIDDLE "10.5"  # the place of the beat's centre among the slopes


cdef struct OutlineRow:
    float size
    float steepness
    float width  # the time that the slopes fill: a QRS width that needs no onset or offset
    float spread  # of the slopes about the centre
    float bluntness  # size over steepness
    float roundness  # steepness over curvature
    float t_size  # against the size of the complex
    float discord  # from -1 to 1; negative where the T wave opposes the complex


cdef struct ComparisonRow:
    float qrs_apart
    float qrs_angle  # at the best lag, and blind to size
    float t_apart
    float t_cosine
    float slope_angle


cdef inline float total(const float *a, int64_t count) noexcept nogil:
    cdef f32x8 sums = f32x8_splat(0)
    cdef int64_t k
    for k in range(count // 8):
        sums = sums + f32x8_load(a + 8 * k)
    return f32x8_sum(sums)


cdef inline float energy(const float *a, int64_t count) noexcept nogil:
    return dot(a, a, count) + TINY


cdef inline float unlikeness(const float *a, const float *b, int64_t count) noexcept nogil:
    return squared_distance(a, b, count) / (energy(a, count) + energy(b, count))


cdef inline void level(const float *qrs, float *out) noexcept nogil:
    cdef f32x8 mean = f32x8_splat(total(qrs, QRS) / QRS)
    cdef int k
    for k in range(QRS // 8):
        f32x8_store(out + 8 * k, f32x8_load(qrs + 8 * k) - mean)


cdef inline void sign(const float *window, float *signature) noexcept nogil:
    """The complex without its level, and an outline of the T wave."""
    cdef int k
    level(window + QRS_START, signature)
    for k in range(SIGNATURE - QRS):
        signature[QRS + k] = <float>1.4 * window[T_START + 2 + 4 * k]


cdef inline void difference(const float *qrs, float *out) noexcept nogil:
    cdef int k
    for k in range(QRS // 8):
        f32x8_store(out + 8 * k, f32x8_load(qrs + 8 * k + 1) - f32x8_load(qrs + 8 * k))


cdef inline void outline(const float *qrs, const float *t_wave, OutlineRow *out) noexcept nogil:
    cdef float[QRS] slopes, behind, weighted
    cdef f32x8 rises = f32x8_splat(0)
    cdef float size, steepness, climb
    cdef int k
    difference(qrs, slopes)
    difference(qrs - 1, behind)
    for k in range(QRS):
        weighted[k] = slopes[k] * <float> ((k - SLOPES_MIDDLE) / (QRS // 2))
    for k in range(QRS // 8):
        rises = rises + f32x8_abs(f32x8_load(slopes + 8 * k))
    size, steepness, climb = energy(qrs, QRS), energy(slopes, QRS), f32x8_sum(rises)
    out.size = logf(size) / 2
    out.steepness = logf(steepness) / 2
    out.width = logf((climb * climb + TINY) / steepness)
    out.spread = logf(energy(weighted, QRS) / steepness + SLOPES_ALIKE) / 2
    out.bluntness = out.size - out.steepness
    out.roundness = logf(steepness / (squared_distance(slopes, behind, QRS) + TINY)) / 2
    out.t_size = logf(energy(t_wave, T_WAVE) / size + ALIKE) / 2
    out.discord = 1 - 2 / (1 + expf(total(qrs, QRS) * total(t_wave, T_WAVE) / (5 * size)))  # tanh


cdef inline float slope_angle(const float *qrs, const float *other) noexcept nogil:
    cdef float[QRS] ours, theirs
    difference(qrs, ours)
    difference(other, theirs)
    return logf(1 + SLOPES_ALIKE - cosine(ours, theirs, QRS, TINY))


cdef inline void compare(
    const float *qrs, const float *other, int64_t to_t_wave, ComparisonRow *out
) noexcept nogil:
    cdef float[QRS] ours, theirs
    cdef float likeness = -1, t_distance = squared_distance(qrs + to_t_wave, other + to_t_wave, T_WAVE)
    cdef int lag
    level(other, theirs)
    for lag in range(-LAGS, LAGS + 1):
        level(qrs + lag, ours)
        likeness = max(likeness, cosine(ours, theirs, QRS, TINY))
    level(qrs, ours)
    out.qrs_apart = logf(unlikeness(ours, theirs, QRS) + ALIKE)
    out.qrs_angle = logf(1 + ALIKE - likeness)
    out.t_apart = logf(t_distance / energy(theirs, QRS) + ALIKE)
    out.t_cosine = cosine(qrs + to_t_wave, other + to_t_wave, T_WAVE, TINY)
    out.slope_angle = slope_angle(qrs, other)
