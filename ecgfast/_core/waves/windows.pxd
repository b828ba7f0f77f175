from ecgfast._core.waves.lead cimport SLOPES, Lead
from libc.stdint cimport int64_t


cdef enum:
    REACH = 5  # neighbours a side
    LEVELS = 16

cdef struct Inputs:  # of a network, each scaled to about ±2; a change needs `ecgfast train waves`
    float slopes[SLOPES]
    float template[SLOPES]  # the same of like beats nearby
    float loneliness  # high where few neighbours are like this beat
    float likeness  # to the template
    float size  # against that of the QRS complex
    float rr_before, rr_after, irregularity
    float qrs_width  # 0 ms while the complex itself is sought
    float room  # where the neighbouring wave lies in the window
    float levels[LEVELS]  # of the template, above the PR segment

cdef struct Beat:
    float slopes[SLOPES]  # of the wave in hand, with a root mean square of one
    float likeness[2 * REACH + 1]  # of each neighbour's QRS complex to this one
    float size, qrs_size, sign, room
    float first_level  # above the PR segment, in steps of `slopes`; for a T wave
    float before, after, usual, irregularity  # RR intervals in seconds
    int first, last  # the neighbours that no pause cuts off, counted from this beat

# Fills each beat's inputs and frame (origin and step in samples). `beats` passes from one wave to the next.
cdef void cut_windows(
    const Lead *lead, int wave, const int64_t *marks, Py_ssize_t count, Beat *beats, double *frames,
    Inputs *inputs,
) noexcept nogil
