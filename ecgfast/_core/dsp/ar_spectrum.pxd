from libc.stdint cimport int64_t


cdef enum:
    POINTS = 8  # evaluated together

cdef struct Model:
    const double *coefficients
    int64_t order


cdef void gains(Model model, const double *cosines, const double *sines, double *out) noexcept nogil
cdef double band_gain(Model model, double low, double high) noexcept nogil  # radians a sample
