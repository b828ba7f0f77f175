"""Measures of beat windows, and of how two of them differ. The rows of every input are beats."""
from cython cimport view
from libc.math cimport logf, sqrtf, tanhf
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport f32x8, f32x8_abs, f32x8_load, f32x8_splat, f32x8_store, f32x8_sum

cdef enum:
    QRS = 24  # samples; they and the T wave's fill whole vectors
    T_WAVE = 32
    LAGS = 2

cdef float TINY = 1e-12  # keeps the ratios of a flat window finite; windows are scaled to about 1
ctypedef const float[:, ::view.contiguous] Rows


cdef inline float total(const float *a, int64_t count) noexcept nogil:
    cdef f32x8 sums = f32x8_splat(0)
    cdef int64_t k
    for k in range(count // 8):
        sums = sums + f32x8_load(a + 8 * k)
    return f32x8_sum(sums)


cdef inline float dot(const float *a, const float *b, int64_t count) noexcept nogil:
    cdef f32x8 sums = f32x8_splat(0)
    cdef int64_t k
    for k in range(count // 8):
        sums = sums + f32x8_load(a + 8 * k) * f32x8_load(b + 8 * k)
    return f32x8_sum(sums)


cdef inline float energy(const float *a, int64_t count) noexcept nogil:
    return dot(a, a, count) + TINY


cdef inline float distance(const float *a, const float *b, int64_t count) noexcept nogil:
    cdef f32x8 apart, sums = f32x8_splat(0)
    cdef int64_t k
    for k in range(count // 8):
        apart = f32x8_load(a + 8 * k) - f32x8_load(b + 8 * k)
        sums = sums + apart * apart
    return f32x8_sum(sums)


cdef inline float cosine(const float *a, const float *b, int64_t count) noexcept nogil:
    return dot(a, b, count) / (sqrtf(energy(a, count)) * sqrtf(energy(b, count)))


cdef inline float unlikeness(const float *a, const float *b, int64_t count) noexcept nogil:
    return distance(a, b, count) / (energy(a, count) + energy(b, count))


cdef inline void level(const float *qrs, float *out) noexcept nogil:
    cdef f32x8 mean = f32x8_splat(total(qrs, QRS) / QRS)
    cdef int k
    for k in range(QRS // 8):
        f32x8_store(out + 8 * k, f32x8_load(qrs + 8 * k) - mean)


cdef inline void difference(const float *qrs, float *out) noexcept nogil:
    cdef int k
    for k in range(QRS // 8):
        f32x8_store(out + 8 * k, f32x8_load(qrs + 8 * k + 1) - f32x8_load(qrs + 8 * k))


cdef void outline(const float *qrs, const float *t_wave, float *out) noexcept nogil:
    cdef float[QRS] slopes, behind, weighted
    cdef f32x8 rises = f32x8_splat(0)
    cdef float size, steepness, climb
    cdef int k
    difference(qrs, slopes)
    difference(qrs - 1, behind)
    for k in range(QRS):
        weighted[k] = slopes[k] * <float> ((k - 10.5) / 12)
    for k in range(QRS // 8):
        rises = rises + f32x8_abs(f32x8_load(slopes + 8 * k))
    size, steepness, climb = energy(qrs, QRS), energy(slopes, QRS), f32x8_sum(rises)
    out[0] = logf(size) / 2
    out[1] = logf(steepness) / 2
    out[2] = logf((climb * climb + TINY) / steepness)
    out[3] = logf(energy(weighted, QRS) / steepness + 0.01) / 2
    out[4] = out[0] - out[1]
    out[5] = logf(steepness / (distance(slopes, behind, QRS) + TINY)) / 2
    out[6] = logf(energy(t_wave, T_WAVE) / size + 0.003) / 2
    out[7] = tanhf(total(qrs, QRS) * total(t_wave, T_WAVE) / (10 * size))


cdef void compare(const float *qrs, const float *other, int64_t to_t_wave, float *out) noexcept nogil:
    cdef float[QRS] ours, theirs
    cdef float likeness = -1
    cdef int lag
    level(other, theirs)
    for lag in range(-LAGS, LAGS + 1):
        level(qrs + lag, ours)
        likeness = max(likeness, cosine(ours, theirs, QRS))
    level(qrs, ours)
    out[0] = logf(unlikeness(ours, theirs, QRS) + 0.003)
    out[1] = logf(1.003 - likeness)
    out[2] = logf(distance(qrs + to_t_wave, other + to_t_wave, T_WAVE) / energy(theirs, QRS) + 0.003)
    out[3] = cosine(qrs + to_t_wave, other + to_t_wave, T_WAVE)
    difference(qrs, ours)
    difference(other, theirs)
    out[4] = logf(1.01 - cosine(ours, theirs, QRS))


def outlines(Rows waves, int64_t qrs_start, int64_t t_start, float[:, ::1] out):
    """Size, steepness, width, spread, bluntness, roundness, T size and discord."""
    cdef int64_t beat
    with nogil:
        for beat in range(waves.shape[0]):
            outline(&waves[beat, qrs_start], &waves[beat, t_start], &out[beat, 0])


def comparisons(Rows waves, Rows others, int64_t qrs_start, int64_t t_start, float[:, ::1] out):
    """QRS distance and angle, T distance and cosine, and the angle between the slopes."""
    cdef int64_t beat
    with nogil:
        for beat in range(waves.shape[0]):
            compare(&waves[beat, qrs_start], &others[beat, qrs_start], t_start - qrs_start, &out[beat, 0])


def products(Rows a, Rows b, float[:, ::1] out):
    """Cosine, unlikeness, the share of `b` in `a`, and the energies of `a`, `b` and `a - b`.

    The rows must fill whole vectors.
    """
    cdef int64_t beat, width = a.shape[1]
    with nogil:
        for beat in range(a.shape[0]):
            out[0, beat] = cosine(&a[beat, 0], &b[beat, 0], width)
            out[3, beat] = energy(&a[beat, 0], width)
            out[4, beat] = energy(&b[beat, 0], width)
            out[5, beat] = distance(&a[beat, 0], &b[beat, 0], width)
            out[1, beat] = out[5, beat] / (out[3, beat] + out[4, beat])
            out[2, beat] = dot(&a[beat, 0], &b[beat, 0], width) / out[4, beat]
