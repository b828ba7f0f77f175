# A beat series in C is `times` in seconds and `kinds`, as qrs/_series.py describes them.
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t


cdef extern from *:
    const double LONGEST_UNSEEN "8.0"  # seconds; with no signal to look at, a longer interval is a gap

cdef enum:  # qrs.Interval
    NORMAL, MISPLACED, MISSED, EXTRA, ECTOPIC, FIBRILLATION, UNREADABLE, GAP

cdef struct Series:
    double *times
    uint8_t *kinds  # the first is GAP
    int64_t count


cdef inline double rr_at(Series series, int64_t beat) noexcept nogil:
    """Seconds since the beat before; NaN unless that interval is real."""
    return series.times[beat] - series.times[beat - 1] if beat and series.kinds[beat] < UNREADABLE else NAN


cdef inline double nn_at(Series series, int64_t beat) noexcept nogil:
    return rr_at(series, beat) if series.kinds[beat] == NORMAL else NAN
