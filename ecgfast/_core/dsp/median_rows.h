/* One register of samples, with lane-wise minimum and maximum. These are exact, so unlike the vectors
 * of simd.h a row can have the native width of each path. */
#ifndef ECGFAST_ROWS_H
#define ECGFAST_ROWS_H

#include "common/simd.h"

#if defined(__AVX2__)
#define ROW_BYTES 32
#define ROW_PICK(which, suffix, native, a, b) _mm256_##which##_##suffix((__m256##native)a, (__m256##native)b)
#elif defined(__SSE2__)
#define ROW_BYTES 16
#define ROW_PICK(which, suffix, native, a, b) _mm_##which##_##suffix((__m128##native)a, (__m128##native)b)
#else
#define ROW_BYTES 16
#define ROW_SELECT(mask, a, b) ((mask & (__typeof__(mask))a) | (~mask & (__typeof__(mask))b))
#define ROW_min(a, b) ROW_SELECT((a < b), a, b)
#define ROW_max(a, b) ROW_SELECT((a > b), a, b)
#define ROW_PICK(which, suffix, native, a, b) ROW_##which(a, b)
#endif

#define ROW_TYPE(row, lane, suffix, native) \
    typedef lane row __attribute__((vector_size(ROW_BYTES), aligned(sizeof(lane)), may_alias)); \
    SIMD_INLINE row row##_min(row a, row b) { return (row)ROW_PICK(min, suffix, native, a, b); } \
    SIMD_INLINE row row##_max(row a, row b) { return (row)ROW_PICK(max, suffix, native, a, b); }
ROW_TYPE(row_i16, int16_t, epi16, i)
ROW_TYPE(row_f32, float, ps, )
ROW_TYPE(row_f64, double, pd, d)

#endif
