"""The loops of aligning and grouping a block's beats. No decoder runs this, so it may change freely.

Rows of features have a width that is a multiple of 8, up to MOST_FEATURES.
"""

from libc.math cimport fabsf
from libc.stdint cimport int64_t, uint8_t

from ecgfast._core.common.simd cimport (
    f32x8, f32x8_abs, f32x8_load, f32x8_splat, f32x8_sqrt, f32x8_store, f32x8_sum,
)


cdef extern from * nogil:
    """
    #include "common/simd.h"
    /* Of values from 1 up: the exponent, and a parabola for the fraction, which is within 0.01. */
    SIMD_INLINE f32x8 rough_log2(f32x8 values) {
        f32x8 line = __builtin_convertvector((i32x8)values - 0x3f800000, f32x8) * 0x1p-23f;
        f32x8 fraction = (f32x8)(((i32x8)values & 0x7fffff) | 0x3f800000) - 1.0f;
        return line + 0.36f * fraction * (1.0f - fraction);
    }
    """
    f32x8 rough_log2(f32x8 values)

cpdef enum:
    MOST_FEATURES = 96

cdef enum:
    ROUNDS = 4  # of the power method, and of two-means
    SOFT_LIMIT = 8  # steps; so that one artefact does not set a class's direction


cdef inline float dot(const float *first, const float *second, int64_t width) noexcept nogil:
    cdef f32x8 total = f32x8_splat(0)
    cdef int64_t part
    for part in range(width // 8):
        total = total + f32x8_load(first + 8 * part) * f32x8_load(second + 8 * part)
    return f32x8_sum(total)


cdef inline void add_scaled(float *total, const float *row, float factor, int64_t width) noexcept nogil:
    cdef int64_t at, part
    for part in range(width // 8):
        at = 8 * part
        f32x8_store(total + at, f32x8_load(total + at) + f32x8_splat(factor) * f32x8_load(row + at))


cdef inline void clear(float *row) noexcept nogil:
    cdef int i
    for i in range(MOST_FEATURES):
        row[i] = 0


def row_bits(const float[:, ::1] rows, const float[::1] centre, float[::1] out):
    """About what each row costs to code, counting the error of what is dropped as bits too.

    rows    IN   (count, width), in steps
    centre  IN   (width,), which is taken off them
    out     OUT  (count,)
    """
    cdef f32x8 total, value
    cdef int64_t row, part
    with nogil:
        for row in range(rows.shape[0]):
            total = f32x8_splat(0)
            for part in range(rows.shape[1] // 8):
                value = f32x8_load(&rows[row, 8 * part]) - f32x8_load(&centre[8 * part])
                total = total + rough_log2(f32x8_splat(1) + f32x8_splat(5) * value * value)
            out[row] = f32x8_sum(total) / 2


cdef int64_t soften(const float[:, ::1] rows, const float *centre, float[:, ::1] soft) noexcept nogil:
    """Centre the rows, bend them to within 1, and return the one that lies furthest out."""
    cdef f32x8 total, value
    cdef int64_t row, part, furthest = 0
    cdef float most = 0
    for row in range(rows.shape[0]):
        total = f32x8_splat(0)
        for part in range(rows.shape[1] // 8):
            value = f32x8_load(&rows[row, 8 * part]) - f32x8_load(centre + 8 * part)
            value = value / f32x8_sqrt(f32x8_splat(SOFT_LIMIT * SOFT_LIMIT) + value * value)
            f32x8_store(&soft[row, 8 * part], value)
            total = total + f32x8_abs(value)
        if f32x8_sum(total) > most:
            furthest, most = row, f32x8_sum(total)
    return furthest


def halve(const float[:, ::1] rows, const float[::1] centre, float[:, ::1] soft, uint8_t[::1] side):
    """Two-means, from a cut across the direction in which the rows spread most.

    rows    IN   (count, width)
    centre  IN   (width,), their mean
    soft    OUT  (count, width), scratch
    side    OUT  (count,), 0 or 1
    """
    cdef float direction[MOST_FEATURES]
    cdef float sums[2][MOST_FEATURES]
    cdef float largest, cut = 0
    cdef int64_t row, i, ones, count = rows.shape[0], width = rows.shape[1]
    with nogil:
        clear(direction)
        add_scaled(direction, &soft[soften(rows, &centre[0], soft), 0], 1, width)
        for _ in range(ROUNDS):
            clear(sums[0])
            for row in range(count):
                add_scaled(sums[0], &soft[row, 0], dot(&soft[row, 0], direction, width), width)
            largest = 1e-30
            for i in range(width):
                largest = max(largest, fabsf(sums[0][i]))
            for i in range(width):
                direction[i] = sums[0][i] / largest
        for _ in range(ROUNDS + 1):
            clear(sums[0])
            clear(sums[1])
            ones = 0
            for row in range(count):
                side[row] = dot(&soft[row, 0], direction, width) > cut
                add_scaled(sums[side[row]], &soft[row, 0], 1, width)
                ones += side[row]
            if ones == 0 or ones == count:
                break
            cut = 0
            for i in range(width):
                direction[i] = sums[1][i] / ones - sums[0][i] / (count - ones)
                cut += direction[i] * (sums[1][i] / ones + sums[0][i] / (count - ones)) / 2


def add_misfits(
    const float[:, ::1] rows, const float[:, ::1] means, const int64_t[::1] labels, double[:, ::1] misfits
):
    """Add the squared difference of each row from its class's mean at each shift, whatever their levels.

    rows     IN      (count, width + shifts - 1)
    means    IN      (classes, width)
    labels   IN      (count,)
    misfits  IN/OUT  (count, shifts)
    """
    cdef f32x8 sums, squares, differences
    cdef float total, energy, difference
    cdef const float *values
    cdef const float *mean
    cdef int64_t row, shift, i, width = means.shape[1]
    with nogil:
        for row in range(rows.shape[0]):
            for shift in range(misfits.shape[1]):
                values, mean = &rows[row, shift], &means[labels[row], 0]
                sums = squares = f32x8_splat(0)
                for i in range(width // 8):
                    differences = f32x8_load(values + 8 * i) - f32x8_load(mean + 8 * i)
                    sums, squares = sums + differences, squares + differences * differences
                total, energy = f32x8_sum(sums), f32x8_sum(squares)
                for i in range(width - width % 8, width):
                    difference = values[i] - mean[i]
                    total, energy = total + difference, energy + difference * difference
                misfits[row, shift] += energy - <double>total * total / width


def add_by_class(const float[:, ::1] rows, const int64_t[::1] labels, float[:, ::1] sums):
    """IN `rows` (count, any width) and `labels` (count,). IN/OUT `sums` (classes, that width)."""
    cdef int64_t row, i
    cdef float *total
    with nogil:
        for row in range(rows.shape[0]):
            total = &sums[labels[row], 0]
            for i in range(rows.shape[1]):
                total[i] += rows[row, i]
