# The vector types are declared as their lane types, which lets kernels write + - * / on them.
# Declare every vector variable, and combine vectors only with vectors (use splat for a scalar).
from libc.stdint cimport int32_t


cdef extern from "common/simd.h" nogil:
    ctypedef float f32x8
    ctypedef int32_t i32x8
    ctypedef double f64x4

    f32x8 f32x8_load(const float *source)
    void f32x8_store(float *target, f32x8 v)
    f32x8 f32x8_splat(float value)
    f32x8 f32x8_abs(f32x8 v)
    f32x8 f32x8_sqrt(f32x8 v)
    f32x8 f32x8_max(f32x8 a, f32x8 b)
    f32x8 f32x8_min(f32x8 a, f32x8 b)
    f32x8 f32x8_fma(f32x8 a, f32x8 b, f32x8 c)
    i32x8 f32x8_greater(f32x8 a, f32x8 b)
    f32x8 f32x8_select(i32x8 mask, f32x8 yes, f32x8 no)
    float f32x8_sum(f32x8 v)
    void f32x8_four_sums(const f32x8 *v, float *out)

    i32x8 i32x8_load(const int32_t *source)
    void i32x8_store(int32_t *target, i32x8 v)
    i32x8 i32x8_splat(int32_t value)
    int i32x8_bits(i32x8 mask)

    f64x4 f64x4_load(const double *source)
    void f64x4_store(double *target, f64x4 v)
    f64x4 f64x4_widen(const float *source)
    f64x4 f64x4_splat(double value)
    f64x4 f64x4_positive(f64x4 v)
    double f64x4_sum(f64x4 v)
