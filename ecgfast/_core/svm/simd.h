/* The vector primitives that only the SVM kernels need. */
#ifndef ECGFAST_SVM_SIMD_H
#define ECGFAST_SVM_SIMD_H

#include "common/simd.h"

/* exp(x) - shift for x <= 0. With a shift of one it is as exact near zero as expm1.
 * x = n ln 2 + rest, with |rest| <= ln 2 / 2: 2^n comes from the exponent bits, and exp(rest) from its
 * Taylor series to degree 7, which is exact to float32. */
SIMD_INLINE f32x8 f32x8_exp_minus(f32x8 x, f32x8 shift) {
    /* Adding 1.5 * 2^23 rounds to a whole number; the 127 leaves a biased exponent in the low bits. */
    const f32x8 rounder = f32x8_splat(12582912.0f + 127.0f);
    typedef uint32_t u32x8 __attribute__((vector_size(32)));
    x = f32x8_max(x, f32x8_splat(-80.0f)); /* keeps 2^n a normal number */
    f32x8 rounded = f32x8_fma(x, f32x8_splat(1.44269504f), rounder); /* 1 / ln 2 */
    f32x8 power = (f32x8)((u32x8)rounded << 23);
    f32x8 rest = f32x8_fma(rounded - rounder, f32x8_splat(-0.693147181f), x); /* ln 2 */
    f32x8 series = f32x8_fma(rest, f32x8_splat(1.0f / 5040), f32x8_splat(1.0f / 720));
    series = f32x8_fma(rest, series, f32x8_splat(1.0f / 120));
    series = f32x8_fma(rest, series, f32x8_splat(1.0f / 24));
    series = f32x8_fma(rest, series, f32x8_splat(1.0f / 6));
    series = f32x8_fma(rest, series, f32x8_splat(0.5f));
    return f32x8_fma(power, f32x8_fma(rest * rest, series, rest), power - shift);
}

/* Overwrites the low bits of each lane with an index, so that a plain maximum also says where it is. */
SIMD_INLINE f32x8 f32x8_tag(f32x8 v, i32x8 kept_bits, i32x8 index) {
    return (f32x8)(((i32x8)v & kept_bits) | index);
}

SIMD_INLINE f32x8 f32x8_pick(const float *values, const int32_t *places) {
    return (f32x8){values[places[0]], values[places[1]], values[places[2]], values[places[3]],
                   values[places[4]], values[places[5]], values[places[6]], values[places[7]]};
}

SIMD_INLINE int32_t f32_bits(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

SIMD_INLINE i32x8 i32x8_lane_numbers(void) { return (i32x8){0, 1, 2, 3, 4, 5, 6, 7}; }

#if defined(__AVX2__)
SIMD_INLINE f64x4 f64x4_add_product(f64x4 sum, f64x4 a, f64x4 b) { return _mm256_fmadd_pd(a, b, sum); }
SIMD_INLINE float f32x8_largest(f32x8 v) {
    __m128 half = _mm_max_ps(_mm256_castps256_ps128(v), _mm256_extractf128_ps(v, 1));
    half = _mm_max_ps(half, _mm_movehl_ps(half, half));
    return _mm_cvtss_f32(_mm_max_ss(half, _mm_movehdup_ps(half)));
}
#else
SIMD_INLINE f64x4 f64x4_add_product(f64x4 sum, f64x4 a, f64x4 b) { return a * b + sum; }
SIMD_INLINE float f32x8_largest(f32x8 v) {
    float largest = v[0];
    for (int lane = 1; lane < 8; lane++) largest = v[lane] > largest ? v[lane] : largest;
    return largest;
}
#endif

#endif
