/* AVX-512 twins of hot loops, which the AVX2 build uses where the processor has them.
 * Each lane does what it does in the narrow loop, in the same order, so that no bit changes.
 * Each returns how many columns it has done, and leaves the others to the narrow loop. */
#ifndef ECGFAST_WIDE_H
#define ECGFAST_WIDE_H

#include "common/simd.h"

#if defined(__AVX2__)
#if defined(__GNUC__) && !defined(__clang__)
#define _IMMINTRIN_H_INCLUDED /* as in simd.h */
#include <avx512fintrin.h>
#undef _IMMINTRIN_H_INCLUDED
#endif

#define WIDE static __attribute__((target("avx512f"), unused))
#define WIDE_INLINE SIMD_INLINE __attribute__((target("avx512f")))
#define IF_WIDE(call) (__builtin_cpu_supports("avx512f") ? (call) : 0)
#define UNROLLED _Pragma("GCC unroll 8")

/* Six rows through 16 * `vectors` columns of a layer; see apply_to_rows in layers.pxd. */
WIDE_INLINE void layer_tiles(
    int vectors, const float *inputs, int64_t count, int64_t depth, const float *weights, int64_t width,
    float floor, float *out
) {
    for (int64_t first = 0; first < count; first += 6) {
        __m512 sums[6][3];
        int64_t rows[6];
        UNROLLED for (int row = 0; row < 6; row++) {
            rows[row] = first + row < count ? first + row : count - 1;
            UNROLLED for (int at = 0; at < vectors; at++)
                sums[row][at] = _mm512_loadu_ps(weights + depth * width + 16 * at);
        }
        for (int64_t k = 0; k < depth; k++) {
            UNROLLED for (int row = 0; row < 6; row++) {
                __m512 value = _mm512_set1_ps(inputs[rows[row] * depth + k]);
                UNROLLED for (int at = 0; at < vectors; at++)
                    sums[row][at] =
                        _mm512_fmadd_ps(value, _mm512_loadu_ps(weights + k * width + 16 * at), sums[row][at]);
            }
        }
        UNROLLED for (int row = 0; row < 6; row++)
            UNROLLED for (int at = 0; at < vectors; at++)
                _mm512_storeu_ps(
                    out + rows[row] * width + 16 * at, _mm512_max_ps(sums[row][at], _mm512_set1_ps(floor))
                );
    }
}

WIDE int64_t layer_512(
    const float *inputs, int64_t count, int64_t depth, const float *weights, int64_t width, float floor,
    float *out
) {
    int64_t done = 0;
    for (; width - done >= 48 && width - done != 64; done += 48)
        layer_tiles(3, inputs, count, depth, weights + done, width, floor, out + done);
    for (; width - done >= 32; done += 32)
        layer_tiles(2, inputs, count, depth, weights + done, width, floor, out + done);
    return done;
}
#else
#define IF_WIDE(call) 0
#endif

#define wide_layer(...) IF_WIDE(layer_512(__VA_ARGS__))

#endif
