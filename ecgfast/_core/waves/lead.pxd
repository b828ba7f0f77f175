# What the delineation kernels share: a lead that gives its mean over any span, and the table of marks.
from libc.math cimport floor
from libc.stdint cimport int64_t


cdef enum:  # columns of the marks
    P_ONSET, P_PEAK, P_OFFSET, QRS_ONSET, Q, R, S, QRS_OFFSET, T_ONSET, T_PEAK, T_OFFSET, MARKS

cdef enum:
    ABSENT = -1

cdef enum:  # the waves, in the order in which they are found
    QRS_WAVE, T_WAVE, P_WAVE, WAVES

cdef enum:
    SLOPES = 64  # in a window

cdef struct Layout:  # of the windows that a model was trained on; times are seconds
    double qrs_step
    double qrs_before  # the share of the window before the centre of the complex
    double t_step  # at 60 a minute; it grows with the root of the interval, as QT does
    double longest_rr  # a longer interval cuts a beat's neighbours off
    # A mark is the mean of the positions so many bins around the best:
    int near_qrs, near_bound, near_peak  # the last two are of a P or T wave
    bint offset_first  # a P or T wave's peak is sought before its likeliest offset

cdef struct Lead:
    const double *value  # gaps hold the value before them
    const double *area  # running integral of the line through the values
    int64_t length
    double fs
    Layout layout
    float least_p_logit  # for a P wave to be marked


cdef inline double clip(double value, double low, double high) noexcept nogil:
    value = value if value > low else low
    return value if value < high else high


cdef inline int64_t nearest(double time) noexcept nogil:
    return <int64_t>floor(time + 0.5)


cdef inline double area_inside(const Lead *lead, double time) noexcept nogil:
    """`time` is in samples, from 0 to length - 1. `value` has one spare entry at its end."""
    cdef int64_t whole = <int64_t>time
    cdef double part = time - whole, value = lead.value[whole]
    return lead.area[whole] + part * (value + 0.5 * part * (lead.value[whole + 1] - value))


cdef inline double level(const Lead *lead, double time, double seconds) noexcept nogil:
    """The mean over `seconds` around `time`."""
    cdef double half = 0.5 * seconds * lead.fs
    cdef double first = clip(time - half, 0, lead.length - 1), last = clip(time + half, 0, lead.length - 1)
    if last <= first:
        return lead.value[<int64_t>first]
    return (area_inside(lead, last) - area_inside(lead, first)) / (last - first)


cdef inline int64_t mark_or_r(const int64_t *beat, int column) noexcept nogil:
    return beat[column] if beat[column] != ABSENT else beat[R]
