/* Vector primitives for GCC and Clang. Lane counts are the same on every path, so sums add up in
 * one order and all paths agree to the bit. The one exception is f32x8_fma. */
#ifndef ECGFAST_SIMD_H
#define ECGFAST_SIMD_H

#include <stdint.h>
#include <string.h>
#if defined(__AVX2__) && defined(__GNUC__) && !defined(__clang__)
/* Only these parts of immintrin.h: reading the whole takes longer than compiling most kernels. */
#include <smmintrin.h>
#define _IMMINTRIN_H_INCLUDED
#include <avxintrin.h>
#include <avx2intrin.h>
#include <fmaintrin.h>
#undef _IMMINTRIN_H_INCLUDED
#elif defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

#define SIMD_INLINE static inline __attribute__((always_inline))

/* Aligned like their lanes, so that they can live in any struct or buffer. */
typedef float f32x8 __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t i32x8 __attribute__((vector_size(32), aligned(4), may_alias));
typedef double f64x4 __attribute__((vector_size(32), aligned(8), may_alias));
typedef float f32x4 __attribute__((vector_size(16)));
typedef union { f32x8 whole; f32x4 half[2]; } f32x8_halves;

#define SIMD_MEMORY_OPS(vector, lane) \
    SIMD_INLINE vector vector##_load(const lane *from) { return *(const vector *)from; } \
    SIMD_INLINE void vector##_store(lane *to, vector v) { *(vector *)to = v; }
SIMD_MEMORY_OPS(f32x8, float)
SIMD_MEMORY_OPS(i32x8, int32_t)
SIMD_MEMORY_OPS(f64x4, double)

SIMD_INLINE f32x8 f32x8_splat(float s) { return (f32x8){s, s, s, s, s, s, s, s}; }
SIMD_INLINE i32x8 i32x8_splat(int32_t s) { return (i32x8){s, s, s, s, s, s, s, s}; }
SIMD_INLINE f64x4 f64x4_splat(double s) { return (f64x4){s, s, s, s}; }
SIMD_INLINE f32x8 f32x8_abs(f32x8 v) { return (f32x8)((i32x8)v & i32x8_splat(0x7fffffff)); }
SIMD_INLINE f64x4 f64x4_positive(f64x4 v) { /* or else zero */
    typedef int64_t i64x4 __attribute__((vector_size(32)));
    return (v + (f64x4)((i64x4)v & INT64_MAX)) * f64x4_splat(0.5);
}
SIMD_INLINE double f64x4_sum(f64x4 v) { return (v[0] + v[2]) + (v[1] + v[3]); }
SIMD_INLINE float f32x8_sum(f32x8 v) {
    f32x8_halves parts = {v};
    f32x4 fours = parts.half[0] + parts.half[1], twos = fours + (f32x4){fours[2], fours[3], fours[2], fours[3]};
    return twos[0] + twos[1];
}
/* The f32x8_sum of each of four vectors, to the bit. */
SIMD_INLINE void f32x8_four_sums(const f32x8 *v, float *out) {
    f32x4 fours[4], twos[2], sums;
    for (int k = 0; k < 4; k++) {
        f32x8_halves parts = {v[k]};
        fours[k] = parts.half[0] + parts.half[1];
    }
    for (int k = 0; k < 2; k++) {
        f32x4 a = fours[2 * k], b = fours[2 * k + 1];
        twos[k] = (f32x4){a[0], a[1], b[0], b[1]} + (f32x4){a[2], a[3], b[2], b[3]};
    }
    sums = (f32x4){twos[0][0], twos[0][2], twos[1][0], twos[1][2]}
        + (f32x4){twos[0][1], twos[0][3], twos[1][1], twos[1][3]};
    memcpy(out, &sums, sizeof sums);
}
SIMD_INLINE f64x4 f64x4_widen(const float *from) {
    return (f64x4){from[0], from[1], from[2], from[3]};
}

/* `mask` lanes are all ones or all zeros. */
SIMD_INLINE f32x8 f32x8_select(i32x8 mask, f32x8 yes, f32x8 no) {
    return (f32x8)((mask & (i32x8)yes) | (~mask & (i32x8)no));
}

#if defined(__AVX2__)
SIMD_INLINE f32x8 f32x8_fma(f32x8 a, f32x8 b, f32x8 c) { return _mm256_fmadd_ps(a, b, c); }
SIMD_INLINE f32x8 f32x8_max(f32x8 a, f32x8 b) { return _mm256_max_ps(a, b); }
SIMD_INLINE f32x8 f32x8_min(f32x8 a, f32x8 b) { return _mm256_min_ps(a, b); }
SIMD_INLINE f32x8 f32x8_sqrt(f32x8 v) { return _mm256_sqrt_ps(v); }
SIMD_INLINE i32x8 f32x8_greater(f32x8 a, f32x8 b) { return a > b; }
SIMD_INLINE int i32x8_bits(i32x8 mask) { return _mm256_movemask_ps((f32x8)mask); }
#else
/* Compilers turn comparisons of over-wide vectors into scalar code, so compare the halves. */
SIMD_INLINE i32x8 f32x8_greater(f32x8 a, f32x8 b) {
    f32x8_halves left = {a}, right = {b}, mask;
    mask.half[0] = (f32x4)(left.half[0] > right.half[0]);
    mask.half[1] = (f32x4)(left.half[1] > right.half[1]);
    return (i32x8)mask.whole;
}
SIMD_INLINE f32x8 f32x8_fma(f32x8 a, f32x8 b, f32x8 c) { return a * b + c; }
SIMD_INLINE f32x8 f32x8_max(f32x8 a, f32x8 b) { return f32x8_select(f32x8_greater(a, b), a, b); }
SIMD_INLINE f32x8 f32x8_min(f32x8 a, f32x8 b) { return f32x8_select(f32x8_greater(b, a), a, b); }
SIMD_INLINE f32x8 f32x8_sqrt(f32x8 v) {
    for (int lane = 0; lane < 8; lane++) v[lane] = __builtin_sqrtf(v[lane]);
    return v;
}
SIMD_INLINE int i32x8_bits(i32x8 mask) {
#if defined(__SSE2__)
    f32x8_halves parts = {(f32x8)mask};
    return _mm_movemask_ps(parts.half[0]) | _mm_movemask_ps(parts.half[1]) << 4;
#else
    int bits = 0;
    for (int lane = 0; lane < 8; lane++) bits |= (mask[lane] < 0) << lane;
    return bits;
#endif
}
#endif

#endif
