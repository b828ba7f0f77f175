# Points are stored in panels, float[panel][feature][LANES], so that one vector holds one feature of
# eight points. A single point is a pointer into its panel, with a stride of LANES.
from libc.stdint cimport int64_t


cdef enum:
    LANES = 8  # floats in a vector

cdef enum KernelKind:
    LINEAR
    POLYNOMIAL
    SIGMOID
    RBF
    MEXICAN_HAT

cdef struct Kernel:
    int kind
    int degree
    float gamma
    float coef0

# Features by which squared distances differ from those of the points' own panels.
cdef struct Edits:
    const float *panels  # [panel][n_features][LANES]: first those that are added, then those taken away
    int64_t n_features, n_added


cdef inline int64_t point_offset(int64_t point, int64_t n_features) noexcept nogil:
    return point // LANES * n_features * LANES + point % LANES


cdef inline bint is_shifted(const Kernel *kernel) noexcept nogil:
    """Whether its values are one less than the textbook's, and so zero from a point to itself."""
    return kernel.kind == RBF or kernel.kind == MEXICAN_HAT


cdef Kernel as_kernel(kernel) except *
cdef void kernel_block(
    const Kernel *kernel, int64_t n_features, const float **points, int64_t n_points,
    const float *panels, int64_t n_columns, float **rows,
) noexcept nogil
cdef void kernel_of_measures(
    const Kernel *kernel, const float *measures, int64_t count, float *values
) noexcept nogil
cdef void measure_chunk(
    const Kernel *kernel, int64_t size, const float **points, int64_t n_points, const float *panels,
    int64_t start, int64_t stop, float **rows,
) noexcept nogil
cdef void edited_row(
    const Kernel *kernel, const Edits *edits, int64_t point, int64_t start, int64_t count,
    const float *distances, float *values,
) noexcept nogil
