/* Eight unsigned lanes, whose products and sums wrap around, for the codec's predictor. */
#ifndef ECGFAST_CODEC_LANES_H
#define ECGFAST_CODEC_LANES_H

#include "simd.h"

typedef uint32_t u32x8 __attribute__((vector_size(32), aligned(4), may_alias));

/* The sum of `count` times eight products, of `taps` and of the values from `starts[i] + at`. */
SIMD_INLINE uint32_t wrapped_dot(const uint32_t *taps, const int32_t *const *starts, int64_t at, int64_t count) {
    u32x8 sum = {0};
    for (int64_t i = 0; i < count; i++) sum += *(const u32x8 *)(taps + 8 * i) * *(const u32x8 *)(starts[i] + at);
#if defined(__AVX2__)
    __m128i half = _mm_add_epi32(_mm256_castsi256_si128((__m256i)sum), _mm256_extracti128_si256((__m256i)sum, 1));
    half = _mm_add_epi32(half, _mm_shuffle_epi32(half, 0x4e));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(half, _mm_shuffle_epi32(half, 0xb1)));
#else
    return sum[0] + sum[1] + sum[2] + sum[3] + sum[4] + sum[5] + sum[6] + sum[7];
#endif
}

/* How many of eight rising `thresholds` are at most `value`. The last must be above it. */
SIMD_INLINE int thresholds_reached(const int32_t *thresholds, int32_t value) {
#if defined(__AVX2__)
    return __builtin_ctz(i32x8_bits(i32x8_load(thresholds) > i32x8_splat(value)));
#else
    int reached = 0;
    for (int i = 0; i < 8; i++) reached += thresholds[i] <= value;
    return reached;
#endif
}

#endif
