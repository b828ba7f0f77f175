"""Beat shapes at quarter-sample positions: laying them along a lead, and cutting them out of one."""

from libc.stdint cimport int32_t, int64_t


cdef extern from *:
    """
    /* Interpolation at 0, 1/4, 1/2 and 3/4 of a sample, in 1/64; tap 2 lies on the sample before. */
    static const int ECGFAST_PHASE_TAPS[4][6] = {
        {0, 0, 64, 0, 0, 0}, {2, -9, 57, 17, -4, 1}, {2, -9, 39, 39, -9, 2}, {1, -4, 17, 57, -9, 2}};
    """
    const int PHASE_TAPS "ECGFAST_PHASE_TAPS"[4][6]


def lay(
    const int32_t[:, ::1] shapes, const int64_t[::1] starts, const int64_t[::1] labels, int64_t[::1] track
):
    """Add 64 times the shape of each label to `track`, from its start in quarter samples."""
    cdef int64_t event, first, i, weight
    cdef const int32_t *shape
    cdef int tap
    with nogil:
        for event in range(starts.shape[0]):
            shape = &shapes[labels[event], 0]
            for tap in range(6):
                weight, first = PHASE_TAPS[starts[event] & 3][tap], (starts[event] >> 2) + tap - 2
                if weight:
                    for i in range(max(0, -first), min(shapes.shape[1], track.shape[0] - first)):
                        track[first + i] += weight * shape[i]


def cut(const float[::1] x, const int64_t[::1] starts, float[:, ::1] rows):
    """The transpose of `lay`: add `x` from each start to a row, with zeros beyond its ends."""
    cdef int64_t event, first, i
    cdef float weight
    cdef float *row
    cdef int tap
    with nogil:
        for event in range(starts.shape[0]):
            row = &rows[event, 0]
            for tap in range(6):
                weight, first = PHASE_TAPS[starts[event] & 3][tap] / 64.0, (starts[event] >> 2) + tap - 2
                if weight:
                    for i in range(max(0, -first), min(rows.shape[1], x.shape[0] - first)):
                        row[i] += weight * x[first + i]
