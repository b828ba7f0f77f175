from ecgfast._core.waves.lead cimport Lead
from libc.stdint cimport int64_t


# A row of scores has logits over BINS positions for the onset, the peak and the offset, STRIDE apart.
# Its last entry is the logit that the wave exists.
cdef enum:
    BINS = 31
    STRIDE = 32
    SCORES = 3 * STRIDE
    PRESENCE = SCORES - 1


cdef inline float rough_exp(float value) noexcept nogil:
    """Close enough for the weights of a mean, for value <= 0."""
    cdef int _
    value = max(1 + value * <float>(1.0 / 32), <float>0.25)
    for _ in range(5):
        value *= value
    return value


# Writes the marks of `wave`, which are absent so far.
cdef void place_marks(
    const Lead *lead, int wave, const float *scores, const double *frames, Py_ssize_t count, int64_t *marks
) noexcept nogil

# Drops each wave that has lost more than a moment, and each mark on a missing sample.
# lost IN [length + 1]: how many samples before each are missing.
cdef void mask_gaps(
    const double *lost, int64_t length, double fs, int64_t *marks, Py_ssize_t count
) noexcept nogil

# Ends each T wave before the next P wave; a P wave that leaves it no room is dropped.
cdef void separate(int64_t *marks, Py_ssize_t count) noexcept nogil
