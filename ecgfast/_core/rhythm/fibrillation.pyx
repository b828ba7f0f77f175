"""The AF network's view of the intervals, and the episodes that its verdicts on the beats add up to."""
from ecgfast._core.rhythm.irregularity cimport median_around
from libc.math cimport fabsf, logf
from libc.stdint cimport uint8_t
from libc.string cimport memset

cdef enum:
    REACH = 5  # intervals a side
    STEPS = 3

cdef extern from *:
    const float FINEST "0.015f"  # a smaller relative difference is mostly the error of the timing
    const float UNLIKE "0.5f"


cdef struct Timing:  # all 0 where the interval is not known
    float known
    float length
    float over_median
    float steps[STEPS]  # from the intervals before, with their sign
    float step_sizes[STEPS]
    float nearest, second_nearest  # how far it is from the most similar intervals around
    float ventricular  # of the beat, whatever the interval


COLUMNS = sizeof(Timing) // sizeof(float)


cdef inline float _signed(float difference) noexcept nogil:
    return 2 * difference / (fabsf(difference) + <float>0.3)


cdef inline float _size(float difference) noexcept nogil:
    """About -1 to 1."""
    return <float>0.6 * logf((min(fabsf(difference), UNLIKE) + FINEST) / <float>0.09)


cdef void _time(const double *log_rr, Py_ssize_t count, Py_ssize_t i, Timing *out) noexcept nogil:
    cdef float nearest = UNLIKE, second = UNLIKE, apart
    cdef Py_ssize_t j
    out.known, out.length = 1, 2 * max(-1.5, min(1.5, log_rr[i] + 0.4))
    out.over_median = _signed(log_rr[i] - median_around(log_rr, 1, count, i, REACH))
    for j in range(min(i, STEPS)):
        apart = log_rr[i] - log_rr[i - 1 - j]
        if apart == apart:
            out.steps[j], out.step_sizes[j] = _signed(apart), _size(apart)
    for j in range(max(0, i - REACH), min(count, i + REACH + 1)):
        apart = fabsf(log_rr[i] - log_rr[j])
        if j != i and apart < second:
            nearest, second = min(apart, nearest), max(apart, nearest)
    out.nearest, out.second_nearest = _size(nearest), _size(second)


def time_beats(const double[::1] log_rr, const uint8_t[::1] ventricular, float[:, ::1] out):
    """Fill the first COLUMNS of out OUT [beats, any].

    log_rr IN [beats]: of the seconds before each, finite or NaN; ventricular IN [beats].
    """
    cdef Py_ssize_t count = log_rr.shape[0], i
    cdef Timing *row
    if ventricular.shape[0] != count or out.shape[0] != count or out.shape[1] < COLUMNS:
        raise ValueError("the arrays do not fit each other")
    with nogil:
        for i in range(count):
            row = <Timing *>&out[i, 0]
            memset(row, 0, sizeof(Timing))
            row.ventricular = ventricular[i]
            if log_rr[i] == log_rr[i]:
                _time(&log_rr[0], count, i, row)


def best_path(const float[::1] evidence, float switch, float[::1] leads, uint8_t[::1] chosen):
    """The beats whose evidence has the greatest sum, when each change between in and out costs `switch`.

    This is Viterbi's path through two states. evidence IN [beats]; chosen OUT [beats];
    leads OUT [beats]: by how much the best path that ends inside leads the best that ends outside.
    """
    cdef Py_ssize_t count = evidence.shape[0], i
    cdef float lead = 0
    cdef bint inside
    if leads.shape[0] != count or chosen.shape[0] != count:
        raise ValueError("the arrays do not fit each other")
    with nogil:
        for i in range(count):
            lead = leads[i] = max(-switch, min(switch, lead)) + evidence[i]
        inside = lead > 0
        for i in range(count - 1, -1, -1):
            if fabsf(leads[i]) > switch:
                inside = leads[i] > 0
            chosen[i] = inside
