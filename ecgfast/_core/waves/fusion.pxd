from ecgfast._core.waves.windows cimport Inputs
from libc.stdint cimport int64_t


cdef struct Evidence:  # of one wave in one lead
    float trust
    float chance  # that it exists
    float onset_weight, offset_weight

cdef struct Marked:  # one lead's marks, and by wave and beat what its networks read and gave
    Py_ssize_t count
    int64_t *marks  # [count][MARKS]
    double *frames  # [WAVES][count][2]
    Inputs *inputs  # [WAVES][count]
    float *scores  # [WAVES][count][SCORES]


# out OUT [count][WAVES]
cdef void weigh(const Marked *lead, Evidence *out) noexcept nogil

# The marks are in order but for a T wave and the next P wave, which `separate` parts. False without memory.
# peaks IN [count], within `length` samples; marks IN [leads][count][MARKS];
# evidence IN [leads][count][WAVES]; out OUT [count][MARKS].
cdef bint fuse(
    const int64_t *peaks, Py_ssize_t count, int64_t length, Py_ssize_t leads, const int64_t *marks,
    const Evidence *evidence, int64_t *out,
) noexcept nogil
