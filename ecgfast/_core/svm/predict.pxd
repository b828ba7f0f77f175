from libc.stdint cimport int64_t

from ecgfast._core.svm.kernel cimport Kernel


# Support vectors come in groups that start on a panel. Those of one group all serve the same
# `width` machines: against-one models have a group for each class, others have one group.
cdef struct Machines:
    Kernel kernel
    int64_t n_inputs               # columns of the caller's rows
    int64_t n_features             # columns that are kept
    const int64_t *columns         # [n_features]
    const double *centre           # [n_features]
    const double *factor           # [n_features]
    const float *panels            # the scaled support vectors
    int64_t n_groups
    const int64_t *group_starts    # [n_groups + 1]
    int64_t width
    const int64_t *group_machines  # [n_groups][width]
    const double *coefficients     # [width][group_starts[n_groups]]
    int64_t n_machines
    const double *intercepts       # [n_machines]
    int64_t n_classes
    bint against_all


cdef class Predictor:
    cdef Machines machines
    cdef object arrays


cdef int64_t svm_margins(
    const Machines *machines, const void *rows, bint single_precision, int64_t n_rows, double *margins
) noexcept nogil
cdef int64_t svm_winner(
    const double *margins, int64_t stride, int64_t n_classes, bint against_all
) noexcept nogil
