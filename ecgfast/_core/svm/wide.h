/* AVX-512 twins of the SVM's hottest loops; see common/wide.h. */
#ifndef ECGFAST_SVM_WIDE_H
#define ECGFAST_SVM_WIDE_H

#include "common/wide.h"
#include "svm/simd.h"

#if defined(__AVX2__)
#define SPLAT _mm512_set1_ps
#define LOAD _mm512_loadu_ps
#define FMA _mm512_fmadd_ps

/* One feature of two adjacent panels. */
WIDE_INLINE __m512 two_panels(const float *feature, int64_t size) {
    __m512d low = _mm512_castpd256_pd512((__m256d)f32x8_load(feature));
    return (__m512)_mm512_insertf64x4(low, (__m256d)f32x8_load(feature + size), 1);
}

/* See f32x8_exp_minus. */
WIDE_INLINE __m512 rbf_of(float gamma, __m512 distance) {
    const __m512 rounder = SPLAT(12582912.0f + 127.0f);
    __m512 x = _mm512_max_ps(SPLAT(-gamma) * distance, SPLAT(-80.0f));
    __m512 rounded = FMA(x, SPLAT(1.44269504f), rounder);
    __m512 power = (__m512)_mm512_slli_epi32((__m512i)rounded, 23);
    __m512 rest = FMA(rounded - rounder, SPLAT(-0.693147181f), x);
    __m512 series = FMA(FMA(rest, SPLAT(1.0f / 5040), SPLAT(1.0f / 720)), rest, SPLAT(1.0f / 120));
    series = FMA(FMA(FMA(series, rest, SPLAT(1.0f / 24)), rest, SPLAT(1.0f / 6)), rest, SPLAT(0.5f));
    return FMA(power, FMA(rest * rest, series, rest), power - SPLAT(1));
}

/* Tiles of `height` points by `width` vectors. Both are constants, so that the sums stay in registers. */
WIDE_INLINE int64_t rbf_tiles(
    float gamma, const float **points, int height, int width, int64_t size, const float *panels,
    int64_t start, int64_t stop, float **rows
) {
    for (; start + 16 * width <= stop; start += 16 * width) {
        const float *tile = panels + start / 8 * size;
        __m512 sums[4][4], columns[4];
        UNROLLED for (int point = 0; point < height; point++)
            UNROLLED for (int part = 0; part < width; part++) {
                sums[point][part] = SPLAT(0);
                __builtin_prefetch(rows[point] + start + 16 * part, 1);
            }
        for (int64_t at = 0; at < size; at += 8) {
            UNROLLED for (int part = 0; part < width; part++)
                columns[part] = two_panels(tile + 2 * part * size + at, size);
            UNROLLED for (int point = 0; point < height; point++)
                UNROLLED for (int part = 0; part < width; part++) {
                    __m512 difference = SPLAT(points[point][at]) - columns[part];
                    sums[point][part] = FMA(difference, difference, sums[point][part]);
                }
        }
        UNROLLED for (int point = 0; point < height; point++)
            UNROLLED for (int part = 0; part < width; part++)
                _mm512_storeu_ps(rows[point] + start + 16 * part, rbf_of(gamma, sums[point][part]));
    }
    return start;
}

/* See kernel_block in kernel.pyx. */
WIDE int64_t rbf_block_512(
    float gamma, const float **points, int64_t n_points, int64_t size, const float *panels, int64_t start,
    int64_t stop, float **rows
) {
    for (; n_points >= 4; n_points -= 4, points += 4, rows += 4) {
        int64_t done = rbf_tiles(gamma, points, 4, 4, size, panels, start, stop, rows);
        rbf_tiles(gamma, points, 4, 1, size, panels, done, stop, rows);
    }
    for (; n_points > 0; n_points--, points++, rows++) {
        int64_t done = rbf_tiles(gamma, points, 1, 4, size, panels, start, stop, rows);
        rbf_tiles(gamma, points, 1, 1, size, panels, done, stop, rows);
    }
    return (stop - start) & -16;
}

/* See kernel_of_measures in kernel.pyx. */
WIDE int64_t rbf_512(float gamma, const float *distances, int64_t count, float *values) {
    for (int64_t at = 0; at + 16 <= count; at += 16)
        _mm512_storeu_ps(values + at, rbf_of(gamma, LOAD(distances + at)));
    return count & -16;
}

WIDE_INLINE __m512d widened(const float *from) { return _mm512_cvtps_pd(f32x8_load(from)); }

/* See add_weighted_rows in rows.pxd. This one returns the rows that it has done. */
WIDE int64_t weighted_rows_512(
    const float **rows, const double *weights, int64_t count, int64_t start, int64_t stop, double *totals
) {
    int64_t first = 0;
    for (; first + 8 <= count; first += 8) {
        __m512d factors[8];
        const float *from[8];
        for (int row = 0; row < 8; row++)
            factors[row] = _mm512_set1_pd(weights[first + row]), from[row] = rows[first + row];
        for (int64_t at = start; at < stop; at += 8) {
            __m512d total = _mm512_loadu_pd(totals + at);
            UNROLLED for (int row = 0; row < 8; row++)
                total = _mm512_fmadd_pd(factors[row], widened(from[row] + at), total);
            _mm512_storeu_pd(totals + at, total);
        }
    }
    return first;
}

/* See f32x8_tag. The indices count from `at`. */
WIDE_INLINE __m512 tagged(__m512 v, int32_t kept_bits, int64_t at) {
    __m512i lanes = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    __m512i index = _mm512_add_epi32(lanes, _mm512_set1_epi32(at));
    return (__m512)(((__m512i)v & _mm512_set1_epi32(kept_bits)) | index);
}

WIDE_INLINE f32x8 larger_half(__m512 v) {
    return f32x8_max(_mm512_castps512_ps256(v), (f32x8)_mm512_extractf64x4_pd((__m512d)v, 1));
}

/* See shift_residuals in smo.pxd. It does all columns, like the next.
 * IN OUT `best`, which starts with the same value in all lanes. */
WIDE int64_t shift_512(
    int64_t width, float step, const float *rising, const float *falling, const float *penalty,
    float *residuals, int32_t kept_bits, f32x8 *best
) {
    __m512 top = SPLAT((*best)[0]);
    for (int64_t at = 0; at < width; at += 16) {
        __m512 residual = FMA(SPLAT(step), LOAD(falling + at) - LOAD(rising + at), LOAD(residuals + at));
        _mm512_storeu_ps(residuals + at, residual);
        top = _mm512_max_ps(tagged(residual - LOAD(penalty + at), kept_bits, at), top);
    }
    *best = larger_half(top);
    return width;
}

/* See best_partner in smo.pxd. OUT `best` and `widest`. */
WIDE int64_t partner_512(
    int64_t width, float top, float own, float least, const float *row, const float *diagonal,
    const float *penalty, const float *residuals, int32_t kept_bits, f32x8 *best, f32x8 *widest
) {
    __m512 gains = SPLAT(0), slopes = SPLAT(0);
    for (int64_t at = 0; at < width; at += 16) {
        __m512 slope = _mm512_max_ps(SPLAT(top) - LOAD(residuals + at) - LOAD(penalty + at), SPLAT(0));
        __m512 curvature = FMA(SPLAT(-2), LOAD(row + at), SPLAT(own) + LOAD(diagonal + at));
        __m512 gain = slope * slope / _mm512_max_ps(curvature, SPLAT(least));
        gains = _mm512_max_ps(tagged(gain, kept_bits, at), gains);
        slopes = _mm512_max_ps(slope, slopes);
    }
    *best = larger_half(gains), *widest = larger_half(slopes);
    return width;
}

#undef UNROLLED
#undef LOAD
#undef SPLAT
#undef FMA
#endif

#define wide_rbf_block(...) IF_WIDE(rbf_block_512(__VA_ARGS__))
#define wide_rbf(...) IF_WIDE(rbf_512(__VA_ARGS__))
#define wide_weighted_rows(...) IF_WIDE(weighted_rows_512(__VA_ARGS__))
#define wide_shift(...) IF_WIDE(shift_512(__VA_ARGS__))
#define wide_partner(...) IF_WIDE(partner_512(__VA_ARGS__))

#endif
