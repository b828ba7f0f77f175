"""Measures of beat windows, and of how two of them differ. They are our own; see docs/beats.md.

Sizes, distances and angles are logarithms. A constant added inside one marks where smaller stops mattering.
"""
from libc.math cimport logf, tanhf
from libc.stdint cimport int64_t

from ecgfast._core.common.likeness cimport cosine, dot, squared_distance
from ecgfast._core.common.simd cimport f32x8, f32x8_abs, f32x8_load, f32x8_splat, f32x8_store, f32x8_sum

from collections import namedtuple

cdef enum:
    QRS = 24  # samples at 120 Hz; they and the T wave's fill whole vectors
    T_WAVE = 32
    LAGS = 2  # that a complex may be moved each way to fit another

cdef extern from *:
    const float TINY "1e-12f"  # keeps the ratios of a flat window finite; windows are scaled to about 1
    const double ALIKE "0.003"  # a relative squared distance that sampling alone gives
    const double SLOPES_ALIKE "0.01"  # slopes are noisier
    const double SLOPES_MIDDLE "10.5"  # the place of the beat's centre among the slopes

ctypedef const float[:, :] Rows  # a slice of columns will do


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


cdef struct ProductsRow:  # not logarithms
    float cosine
    float unlikeness  # 0 for equal rows, 1 for unrelated ones and 2 for opposite ones
    float amount  # of the other in this one
    float energy
    float other_energy
    float distance  # squared


cdef OutlineRow _outline
cdef ComparisonRow _comparison
cdef ProductsRow _products
Outline = namedtuple("Outline", <dict>_outline)
Comparison = namedtuple("Comparison", <dict>_comparison)
Products = namedtuple("Products", <dict>_products)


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


cdef inline void difference(const float *qrs, float *out) noexcept nogil:
    cdef int k
    for k in range(QRS // 8):
        f32x8_store(out + 8 * k, f32x8_load(qrs + 8 * k + 1) - f32x8_load(qrs + 8 * k))


cdef void outline(const float *qrs, const float *t_wave, OutlineRow *out) noexcept nogil:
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
    out.discord = tanhf(total(qrs, QRS) * total(t_wave, T_WAVE) / (10 * size))


cdef void compare(const float *qrs, const float *other, int64_t to_t_wave, ComparisonRow *out) noexcept nogil:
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
    difference(qrs, ours)
    difference(other, theirs)
    out.slope_angle = logf(1 + SLOPES_ALIKE - cosine(ours, theirs, QRS, TINY))


cdef void check_adjacent(Rows a, Rows b):
    if a.strides[1] != sizeof(float) or b.strides[1] != sizeof(float):
        raise ValueError("the values of a row must be adjacent")


def outlines(Rows waves, int64_t qrs_start, int64_t t_start, float[:, ::1] out):
    """waves IN [beats, samples]; out OUT [beats, fields of Outline]."""
    cdef int64_t beat
    check_adjacent(waves, waves)
    with nogil:
        for beat in range(waves.shape[0]):
            outline(&waves[beat, qrs_start], &waves[beat, t_start], <OutlineRow *>&out[beat, 0])


def comparisons(Rows waves, Rows others, int64_t qrs_start, int64_t t_start, float[:, ::1] out):
    """waves, others IN [beats, samples]; out OUT [beats, fields of Comparison]."""
    cdef int64_t beat, to_t_wave = t_start - qrs_start
    check_adjacent(waves, others)
    with nogil:
        for beat in range(waves.shape[0]):
            compare(
                &waves[beat, qrs_start], &others[beat, qrs_start], to_t_wave, <ComparisonRow *>&out[beat, 0]
            )


def products(Rows a, Rows b, float[:, ::1] out):
    """a, b IN [beats, 8k]; out OUT [fields of Products, beats]."""
    cdef int64_t beat, field, width = a.shape[1]
    cdef ProductsRow row
    check_adjacent(a, b)
    with nogil:
        for beat in range(a.shape[0]):
            row.cosine = cosine(&a[beat, 0], &b[beat, 0], width, TINY)
            row.energy, row.other_energy = energy(&a[beat, 0], width), energy(&b[beat, 0], width)
            row.distance = squared_distance(&a[beat, 0], &b[beat, 0], width)
            row.unlikeness = row.distance / (row.energy + row.other_energy)
            row.amount = dot(&a[beat, 0], &b[beat, 0], width) / row.other_energy
            for field in range(<int64_t>(sizeof(ProductsRow) // sizeof(float))):
                out[field, beat] = (<float *>&row)[field]
