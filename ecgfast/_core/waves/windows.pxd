from ecgfast._core.waves.lead cimport SLOPES, Lead
from libc.stdint cimport int64_t


cdef enum:
    REACH = 5  # neighbours a side
    INPUTS = 2 * SLOPES + 8  # the beat's slopes, its template's, and context

cdef struct Beat:
    float slopes[SLOPES]  # of the wave in hand, with a root mean square of one
    float likeness[2 * REACH + 1]  # of each neighbour's QRS complex to this one
    float size, qrs_size, sign, room
    float before, after, usual, irregularity  # RR intervals in seconds
    int first, last  # the neighbours that no pause cuts off, counted from this beat

# Fills each beat's inputs and frame (origin and step in samples). `beats` passes from one wave to the next.
cdef void cut_windows(
    const Lead *lead, int wave, const int64_t *marks, Py_ssize_t count, Beat *beats, double *frames,
    float *inputs,
) noexcept nogil
