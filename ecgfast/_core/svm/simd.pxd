from libc.stdint cimport int32_t

from ecgfast._core.common.simd cimport f32x8, f64x4, i32x8


cdef extern from "svm/simd.h" nogil:
    f32x8 f32x8_exp_minus(f32x8 x, f32x8 shift)
    f32x8 f32x8_tag(f32x8 v, i32x8 kept_bits, i32x8 index)
    float f32x8_largest(f32x8 v)
    int32_t f32_bits(float value)
    i32x8 i32x8_lane_numbers()
    f64x4 f64x4_widen(const float *source)
    f64x4 f64x4_add_product(f64x4 total, f64x4 a, f64x4 b)
