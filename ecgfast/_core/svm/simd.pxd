from libc.stdint cimport int32_t, int64_t

from ecgfast._core.common.simd cimport f32x8, f64x4, i32x8


cdef extern from "svm/simd.h" nogil:
    f32x8 f32x8_exp_minus(f32x8 x, f32x8 shift)
    f32x8 f32x8_tag(f32x8 v, i32x8 kept_bits, i32x8 index)
    f32x8 f32x8_pick(const float *values, const int32_t *places)
    float f32x8_largest(f32x8 v)
    int32_t f32_bits(float value)
    i32x8 i32x8_lane_numbers()
    f64x4 f64x4_add_product(f64x4 total, f64x4 a, f64x4 b)

cdef extern from "svm/wide.h" nogil:
    int64_t wide_rbf_block(
        float gamma, const float **points, int64_t n_points, int64_t size, const float *panels, int64_t start,
        int64_t stop, float **rows,
    )
    int64_t wide_rbf(float gamma, const float *distances, int64_t count, float *values)
    int64_t wide_weighted_rows(
        const float **rows, const double *weights, int64_t count, int64_t start, int64_t stop, double *totals
    )
    int64_t wide_shift(
        int64_t width, float step, const float *rising, const float *falling, const float *penalty,
        float *residuals, int32_t kept_bits, f32x8 *best,
    )
    int64_t wide_partner(
        int64_t width, float top, float own, float least, const float *row, const float *diagonal,
        const float *penalty, const float *residuals, int32_t kept_bits, f32x8 *best, f32x8 *widest,
    )
