"""Delineation of one span: for each wave in turn, cut its windows, score them and place its marks.

The method is our own; docs/waves.md describes it.
"""
from ecgfast._core.common.network cimport Layers
from ecgfast._core.waves.lead cimport ABSENT, MARKS, QRS_WAVE, R, T_WAVE, WAVES, Layout, Lead
from ecgfast._core.waves.marks cimport SCORES, place_marks
from ecgfast._core.waves.windows cimport Beat, Inputs, cut_windows
from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

cdef Py_ssize_t INPUTS = sizeof(Inputs) // sizeof(float)
INPUT_COUNT, SCORE_COUNT = INPUTS, SCORES
cdef double LARGEST_SAMPLE = 1e12  # beyond it, one sample would swamp the running integral


cdef Py_ssize_t _integrate(const double[:] x, double *values, double *areas) noexcept nogil:
    """Fill a Lead's arrays, and return how many samples are missing."""
    cdef Py_ssize_t length = x.shape[0], i = 0, missing = 0
    cdef double origin, value = 0, previous = 0, area = 0
    while i < length and not fabs(x[i]) < LARGEST_SAMPLE:
        i += 1
    origin = x[i] if i < length else 0
    for i in range(length):
        if fabs(x[i]) < LARGEST_SAMPLE:
            value = x[i] - origin
        else:
            missing += 1
        area += 0.5 * (previous + value)
        values[i] = previous = value
        areas[i] = area
    values[length] = value
    return missing


cdef bint _fits(Layers network) noexcept:
    return network.sizes[0] == INPUTS and network.sizes[network.depth] == SCORES


def mark(
    const double[:] x, double fs, const int64_t[::1] peaks, layout, Layers qrs not None,
    Layers t not None, Layers p not None, int64_t[:, ::1] marks, double[:, :, ::1] frames,
    float[:, :, ::1] inputs, float[:, :, ::1] scores,
):
    """Fill `marks`, and by wave and beat the `frames`, `inputs` and `scores` of the windows.

    `layout` is a Layout of qrs/_wave_model.py.

    x IN [n]; peaks IN [beats], rising and within `x`. marks OUT [beats, MARKS];
    frames OUT [WAVES, beats, 2]; inputs OUT [WAVES, beats, INPUT_COUNT];
    scores OUT [WAVES, beats, SCORE_COUNT]. Returns how many samples are missing.
    """
    cdef Py_ssize_t length = x.shape[0], count = peaks.shape[0], missing, i
    cdef int wave
    if not (
        _fits(qrs) and _fits(t) and _fits(p) and marks.shape[1] == MARKS
        and marks.shape[0] == frames.shape[1] == inputs.shape[1] == count
        and frames.shape[0] == inputs.shape[0] == WAVES and frames.shape[2] == 2 and inputs.shape[2] == INPUTS
        and scores.shape[0] == WAVES and scores.shape[1] == count and scores.shape[2] == SCORES
    ):
        raise ValueError("the arrays and the networks do not fit each other")
    if count == 0:
        return 0
    cdef Lead lead
    cdef Layout *windows = &lead.layout
    windows.qrs_step, windows.qrs_before, windows.t_step, windows.longest_rr, windows.near = layout
    cdef double *values = <double *>malloc((2 * length + 1) * sizeof(double) + count * sizeof(Beat))
    if values == NULL:
        raise MemoryError
    cdef Beat *beats = <Beat *>(values + 2 * length + 1)
    lead.value, lead.area, lead.length, lead.fs = values, values + length + 1, length, fs
    with nogil:
        missing = _integrate(x, values, values + length + 1)
        marks[:, :] = ABSENT
        for i in range(count):
            marks[i, R] = peaks[i]
        for wave in range(WAVES):
            cut_windows(
                &lead, wave, &marks[0, 0], count, beats, &frames[wave, 0, 0], <Inputs *>&inputs[wave, 0, 0]
            )
            if wave == QRS_WAVE:
                qrs.forward(&inputs[wave, 0, 0], count, &scores[wave, 0, 0])
            elif wave == T_WAVE:
                t.forward(&inputs[wave, 0, 0], count, &scores[wave, 0, 0])
            else:
                p.forward(&inputs[wave, 0, 0], count, &scores[wave, 0, 0])
            place_marks(&lead, wave, &scores[wave, 0, 0], &frames[wave, 0, 0], count, &marks[0, 0])
    free(values)
    return missing
