/* Sums of products over eight lanes, where each lane takes one of four factors by its state.
 * `factors` has four entries a term. Only the first `lanes` lanes are sure to be worked out. */
#ifndef ECGFAST_CODEC_LANES_H
#define ECGFAST_CODEC_LANES_H

#include "common/simd.h"

#if defined(__AVX2__)
SIMD_INLINE __m256i factors_by_state(const uint32_t *four, i32x8 states) {
    __m256i both = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)four));
    return (__m256i)_mm256_permutevar_ps((__m256)both, (__m256i)states);
}
#endif

/* Term i is at `rows[i] + at`. The sum wraps around. */
SIMD_INLINE i32x8 wrapped_dot(const uint32_t *constants, const uint32_t *factors, const int32_t *const *rows,
                              int64_t at, int64_t count, i32x8 states, int lanes) {
#if defined(__AVX2__)
    __m256i sum = factors_by_state(constants, states);
    (void)lanes;
    for (int64_t i = 0; i < count; i++) {
        __m256i values = (__m256i)i32x8_load(rows[i] + at);
        sum = _mm256_add_epi32(sum, _mm256_mullo_epi32(factors_by_state(factors + 4 * i, states), values));
    }
    return (i32x8)sum;
#else
    int32_t sums[8] = {0};
    for (int lane = 0; lane < lanes; lane++) {
        const uint32_t *chosen = factors + states[lane];
        uint32_t sum = constants[states[lane]];
        for (int64_t i = 0; i < count; i++) sum += chosen[4 * i] * (uint32_t)rows[i][at + lane];
        sums[lane] = (int32_t)sum;
    }
    return i32x8_load(sums);
#endif
}

/* Terms are not negative. The sums have 64 bits. */
SIMD_INLINE void wide_dot(const uint32_t *factors, const i32x8 *terms, int count, i32x8 states, int lanes,
                          int64_t *sums) {
#if defined(__AVX2__)
    __m256i even = _mm256_setzero_si256(), odd = even;
    (void)lanes;
    for (int i = 0; i < count; i++) {
        __m256i chosen = factors_by_state(factors + 4 * i, states), values = (__m256i)terms[i];
        even = _mm256_add_epi64(even, _mm256_mul_epu32(chosen, values));
        odd = _mm256_add_epi64(odd, _mm256_mul_epu32(_mm256_srli_epi64(chosen, 32), _mm256_srli_epi64(values, 32)));
    }
    __m256i low = _mm256_unpacklo_epi64(even, odd), high = _mm256_unpackhi_epi64(even, odd);
    _mm256_storeu_si256((__m256i *)sums, _mm256_permute2x128_si256(low, high, 0x20));
    _mm256_storeu_si256((__m256i *)(sums + 4), _mm256_permute2x128_si256(low, high, 0x31));
#else
    for (int lane = 0; lane < lanes; lane++) {
        sums[lane] = 0;
        for (int i = 0; i < count; i++) sums[lane] += (int64_t)factors[4 * i + states[lane]] * terms[i][lane];
    }
#endif
}

#endif
