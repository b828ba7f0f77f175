/* Operations on eight lanes. In a sum of products, each lane takes one of four factors by its state, so
 * `factors` has four entries a term. Only the first `lanes` lanes are sure to be worked out. */
#ifndef ECGFAST_CODEC_LANES_H
#define ECGFAST_CODEC_LANES_H

#include "common/simd.h"

typedef uint32_t u32x8 __attribute__((vector_size(32), aligned(4), may_alias));

#if defined(__AVX2__)
SIMD_INLINE i32x8 lanes_min(i32x8 a, i32x8 b) { return (i32x8)_mm256_min_epi32((__m256i)a, (__m256i)b); }
SIMD_INLINE i32x8 lanes_max(i32x8 a, i32x8 b) { return (i32x8)_mm256_max_epi32((__m256i)a, (__m256i)b); }
SIMD_INLINE i32x8 lanes_abs(i32x8 a) { return (i32x8)_mm256_abs_epi32((__m256i)a); }
#else /* the differences must fit */
SIMD_INLINE i32x8 lanes_abs(i32x8 a) { return (a ^ a >> 31) - (a >> 31); }
SIMD_INLINE i32x8 lanes_min(i32x8 a, i32x8 b) { return a + ((b - a) & ((b - a) >> 31)); }
SIMD_INLINE i32x8 lanes_max(i32x8 a, i32x8 b) { return b - ((b - a) & ((b - a) >> 31)); }
#endif

/* Plain loads: a gather instruction is no faster on some processors, and much slower on others. */
SIMD_INLINE i32x8 lanes_lookup(const int32_t *table, i32x8 places) {
#if defined(__AVX2__)
    uint32_t at[8] __attribute__((aligned(32)));
    _mm256_store_si256((__m256i *)at, (__m256i)places);
    __asm__("" : "+m"(at)); /* or the compiler extracts each lane from the register, which is slower */
#define ONE(lane) _mm256_set1_epi32(table[at[lane]])
#define TWO(lane) _mm256_blend_epi32(ONE(lane), ONE(lane + 1), 0xaa)
#define FOUR(lane) _mm256_blend_epi32(TWO(lane), TWO(lane + 2), 0xcc)
    return (i32x8)_mm256_blend_epi32(FOUR(0), FOUR(4), 0xf0);
#undef FOUR
#undef TWO
#undef ONE
#else
    int32_t found[8];
    for (int lane = 0; lane < 8; lane++) found[lane] = table[places[lane]];
    return i32x8_load(found);
#endif
}

/* Eight times of eight lanes become eight lanes, `stride` apart, of eight times. */
SIMD_INLINE void transpose_lanes(const int32_t *times, int32_t *lanes, int64_t stride) {
#if defined(__AVX2__)
    for (int half = 0; half < 8; half += 4) {
        __m256i row[4];
        for (int i = 0; i < 4; i++)
            row[i] = _mm256_loadu2_m128i((const __m128i *)(times + 8 * i + 32 + half),
                                         (const __m128i *)(times + 8 * i + half));
        __m256i low01 = _mm256_unpacklo_epi32(row[0], row[1]), low23 = _mm256_unpacklo_epi32(row[2], row[3]);
        __m256i top01 = _mm256_unpackhi_epi32(row[0], row[1]), top23 = _mm256_unpackhi_epi32(row[2], row[3]);
        i32x8_store(lanes + half * stride, (i32x8)_mm256_unpacklo_epi64(low01, low23));
        i32x8_store(lanes + (half + 1) * stride, (i32x8)_mm256_unpackhi_epi64(low01, low23));
        i32x8_store(lanes + (half + 2) * stride, (i32x8)_mm256_unpacklo_epi64(top01, top23));
        i32x8_store(lanes + (half + 3) * stride, (i32x8)_mm256_unpackhi_epi64(top01, top23));
    }
#else
    for (int lane = 0; lane < 8; lane++)
        for (int time = 0; time < 8; time++) lanes[lane * stride + time] = times[8 * time + lane];
#endif
}

#if defined(__AVX2__)
SIMD_INLINE __m256i factors_by_state(const uint32_t *four, i32x8 states) {
    __m256i both = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)four));
    __m256i places = _mm256_shuffle_epi8((__m256i)states << 2, _mm256_set_epi32(
        0x0c0c0c0c, 0x08080808, 0x04040404, 0, 0x0c0c0c0c, 0x08080808, 0x04040404, 0));
    return _mm256_shuffle_epi8(both, places | _mm256_set1_epi32(0x03020100));
}
#endif

/* Term i is at `rows[i] + at`. The sum wraps around. */
SIMD_INLINE i32x8 wrapped_dot(const uint32_t *constants, const uint32_t *factors, const int32_t *const *rows,
                              int64_t at, int64_t count, i32x8 states, int lanes) {
#if defined(__AVX2__)
#define TERM(i) ((u32x8)factors_by_state(factors + 4 * (i), states) * (u32x8)i32x8_load(rows[i] + at))
    u32x8 sum = (u32x8)factors_by_state(constants, states);
    int64_t i = 0;
    (void)lanes;
    for (; i + 4 <= count; i += 4) { /* a decoder waits for this sum, so its chain of additions is kept short */
        u32x8 four = (TERM(i) + TERM(i + 1)) + (TERM(i + 2) + TERM(i + 3));
        __asm__("" : "+x"(four));
        sum += four;
    }
    for (; i < count; i++) sum += TERM(i);
    return (i32x8)sum;
#undef TERM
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

#if defined(__AVX2__)
SIMD_INLINE void even_and_odd_sums(const uint32_t *factors, const i32x8 *terms, int count, i32x8 states,
                                   __m256i *even, __m256i *odd) {
    *even = *odd = _mm256_setzero_si256();
    for (int i = 0; i < count; i++) {
        __m256i chosen = factors_by_state(factors + 4 * i, states), values = (__m256i)terms[i];
        *even = _mm256_add_epi64(*even, _mm256_mul_epu32(chosen, values));
        chosen = _mm256_srli_epi64(chosen, 32), values = _mm256_srli_epi64(values, 32);
        *odd = _mm256_add_epi64(*odd, _mm256_mul_epu32(chosen, values));
    }
}
#endif

/* Terms are not negative. The sums have 64 bits. */
SIMD_INLINE void wide_dot(const uint32_t *factors, const i32x8 *terms, int count, i32x8 states, int lanes,
                          int64_t *sums) {
#if defined(__AVX2__)
    __m256i even, odd;
    (void)lanes;
    even_and_odd_sums(factors, terms, count, states, &even, &odd);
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

/* The sums of `wide_dot` without their low 16 bits, up to 2**27 - 1. */
SIMD_INLINE i32x8 bounded_dot(const uint32_t *factors, const i32x8 *terms, int count, i32x8 states) {
    const int32_t largest = (1 << 27) - 1;
#if defined(__AVX2__)
    __m256i even, odd;
    even_and_odd_sums(factors, terms, count, states, &even, &odd);
    i32x8 low = (i32x8)_mm256_blend_epi32(_mm256_srli_epi64(even, 16), _mm256_slli_epi64(odd, 16), 0xaa);
    i32x8 high = (i32x8)_mm256_blend_epi32(_mm256_srli_epi64(even, 32), odd, 0xaa);
    return (low | (high > largest >> 16)) & largest;
#else
    int64_t sums[8];
    int32_t bounded[8];
    wide_dot(factors, terms, count, states, 8, sums);
    for (int lane = 0; lane < 8; lane++)
        bounded[lane] = sums[lane] >> 16 < largest ? sums[lane] >> 16 : largest;
    return i32x8_load(bounded);
#endif
}

#endif
