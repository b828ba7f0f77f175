# Front end of every QRS detector. It bridges gaps, removes hum and pacing spikes, and resamples to one
# working rate. No result depends on how the input is chunked.
from libc.math cimport fabs, fabsf
from libc.stdint cimport int16_t, int64_t
from libc.string cimport memmove, memset

from ecgfast._core.qrs.mains cimport Mains, mains_cancel, mains_probe, mains_start

ctypedef fused sample_t:
    double
    float
    int16_t

cdef enum:
    RATE = 120  # working samples a second
    LEAD_IN = 120  # working samples of padding before the input
    BLOCK = 1024  # most working samples made at once
    HISTORY = 480  # working samples that stay readable behind the newest
    RAW_HISTORY = 1120  # the same for the input, which the scanner reads


cdef extern from *:
    const float LARGEST_SAMPLE "1e15f"  # the squares of larger ones would overflow
    const double GROUPED_RATE "329.5"  # groups leave from this to twice it; a QRS then outlasts three samples
    const double FROZEN_GROUPED_RATE "299.5"
    const double LONG_GAP_SECONDS "0.02"  # after a longer gap, the level may have changed


cdef struct Grid:  # in grouped samples
    double step
    int64_t box  # averaged into one sample
    int64_t spike_reach  # half width of the median that removes spikes
    bint is_gentle  # whether a median of three spares what has flanks


cdef struct Front:
    double fs
    int64_t group  # input samples averaged into one, which leaves at most 660 Hz
    Grid working, fine  # the second has twice the rate, and keeps the spikes
    int64_t padding  # input samples before the real ones; positions in `raw` count them
    float *raw  # input less `origin`, from position `raw_start` up to `raw_stop`
    float *grouped
    float *despiked
    int64_t raw_start, raw_stop, raw_history, raw_capacity
    double origin
    float held  # the last valid sample, which fills gaps
    int64_t gap  # length of the gap that is open now
    bint removes_hum
    Mains mains
    int64_t settled, next_probe  # positions; hum is gone up to the first


cdef inline float larger(float a, float b) noexcept nogil:
    return a if a > b else b


cdef inline float smaller(float a, float b) noexcept nogil:
    return a if a < b else b


cdef inline float median_of_three(float a, float b, float c) noexcept nogil:
    return larger(smaller(a, b), smaller(larger(a, b), c))


cdef inline float median_of_five(float a, float b, float c, float d, float e) noexcept nogil:
    return median_of_three(c, larger(smaller(a, b), smaller(d, e)), smaller(larger(a, b), larger(d, e)))


cdef inline int64_t front_floats(double fs) noexcept nogil:
    """Length of each of the three buffers."""
    return <int64_t>((BLOCK + RAW_HISTORY - 8) * fs / RATE)


cdef inline void front_start(
    Front *front, double fs, double clock, bint is_frozen, float *room
) noexcept nogil:
    """`front` is all zeros, and `fs` is the true rate over `clock`. detector.pyx says what frozen is."""
    front.fs = fs
    front.group = max(1, <int64_t>(fs / (FROZEN_GROUPED_RATE if is_frozen else GROUPED_RATE)))
    front.working.step = fs / front.group / RATE
    front.working.box = max(1, <int64_t>(front.working.step + 0.5))
    # A QRS complex must outlast the median.
    front.working.spike_reach = (fs >= 110) + (fs >= (240 if is_frozen else GROUPED_RATE))
    front.fine = Grid(front.working.step / 2, max(1, <int64_t>(front.working.step / 2 + 0.5)), 0, False)
    front.padding = <int64_t>(LEAD_IN * fs / RATE)
    front.raw_capacity = front_floats(fs)
    front.raw_history = <int64_t>(RAW_HISTORY * fs / RATE)
    front.raw = room
    front.grouped = room + front.raw_capacity
    front.despiked = room + 2 * front.raw_capacity
    front.raw_start = -front.raw_history + front.padding
    front.raw_stop = front.settled = front.next_probe = front.padding
    memset(room, 0, front.raw_history * sizeof(float))
    front.gap = <int64_t>fs  # so that the first sample becomes the origin
    front.removes_hum = not is_frozen
    mains_start(&front.mains, fs * clock)


cdef inline int64_t front_room(Front *front) noexcept nogil:
    """How many samples fit now; drops old ones if none do."""
    if front.raw_stop - front.raw_start == front.raw_capacity:
        memmove(
            front.raw, front.raw + front.raw_capacity - front.raw_history, front.raw_history * sizeof(float)
        )
        front.raw_start = front.raw_stop - front.raw_history
    return front.raw_capacity - (front.raw_stop - front.raw_start)


cdef inline bint convert(
    const sample_t *x, int64_t stride, int64_t n, double origin, float *raw
) noexcept nogil:
    """True if every sample is valid."""
    cdef int all_valid = 1
    cdef float largest = LARGEST_SAMPLE, value
    cdef int64_t i
    for i in range(n):
        value = <float>(x[i * stride] - origin)
        all_valid &= fabsf(value) < largest
        raw[i] = value
    return all_valid


cdef inline void append(Front *front, const sample_t *x, int64_t stride, int64_t n) noexcept nogil:
    cdef float *raw = front.raw + (front.raw_stop - front.raw_start)
    cdef bint all_valid = False
    cdef int64_t i
    front.raw_stop += n
    if front.gap == 0 and stride == 1:  # apart, so that it is vectorised
        all_valid = convert(x, 1, n, front.origin, raw)
    elif front.gap == 0:
        all_valid = convert(x, stride, n, front.origin, raw)
    if all_valid:
        front.held = raw[n - 1]
        return
    for i in range(n):
        if front.gap > LONG_GAP_SECONDS * front.fs and fabs(x[i * stride]) < 1e300:
            front.origin = x[i * stride] - <double>front.held  # no step where the signal resumes
            front.gap = 0
        if fabs(<float>(x[i * stride] - front.origin)) < LARGEST_SAMPLE:
            front.held = <float>(x[i * stride] - front.origin)
            front.gap = 0
        else:
            front.gap += 1
        raw[i] = front.held


cdef inline void remove_hum(Front *front) noexcept nogil:
    cdef float *raw
    cdef int64_t stop
    while front.settled < front.raw_stop:
        raw = front.raw + (front.settled - front.raw_start)
        if front.settled == front.next_probe:
            if front.settled + front.mains.probe > front.raw_stop:
                return
            mains_probe(&front.mains, raw)
            front.next_probe += front.mains.every
        stop = min(front.raw_stop, front.next_probe)
        mains_cancel(&front.mains, raw, stop - front.settled)
        front.settled = stop


cdef inline void front_take(Front *front, const sample_t *x, int64_t stride, int64_t n) noexcept nogil:
    """Append at least one and at most `front_room` samples."""
    append(front, x, stride, n)
    if front.removes_hum:
        remove_hum(front)
    else:
        front.settled = front.raw_stop


cdef inline int64_t front_available(const Front *front) noexcept nogil:
    """Count of working samples that the input so far settles."""
    return <int64_t>((front.settled // front.group - front.working.box - 3) / front.working.step)


cdef inline void remove_spikes(const float *x, float *out, int64_t n, Grid grid) noexcept nogil:
    cdef int64_t i, reach = grid.spike_reach
    cdef float middle, flanks
    if reach == 2:
        for i in range(n):
            out[i] = median_of_five(x[i - 2], x[i - 1], x[i], x[i + 1], x[i + 2])
    elif reach == 1 and grid.is_gentle:  # at such rates, a narrow R wave may be one sample wide
        for i in range(n):
            middle = median_of_three(x[i - 1], x[i], x[i + 1])
            flanks = fabsf(x[i - 1] - x[i - 2]) + fabsf(x[i + 1] - x[i + 2])
            out[i] = median_of_three(middle - flanks, x[i], middle + flanks)
    else:
        for i in range(n):
            out[i] = median_of_three(x[i - reach], x[i], x[i + reach])


cdef inline void sum_runs(const float *x, float *out, int64_t n, int64_t run, int64_t hop) noexcept nogil:
    cdef int64_t i, j
    for i in range(n):
        out[i] = x[i * hop]
    for j in range(1, run):
        for i in range(n):
            out[i] += x[i * hop + j]


cdef inline void sum_groups(const float *x, float *out, int64_t n, int64_t size) noexcept nogil:
    cdef int64_t i
    if size == 2:  # the usual sizes apart, so that they are vectorised
        for i in range(n):
            out[i] = x[2 * i] + x[2 * i + 1]
    elif size == 3:
        for i in range(n):
            out[i] = x[3 * i] + x[3 * i + 1] + x[3 * i + 2]
    else:
        sum_runs(x, out, n, size, size)


cdef inline void resample(Front *front, Grid grid, int64_t start, int64_t stop, float *out) noexcept nogil:
    """Samples `start:stop` of the grid, each a sum over its box."""
    cdef double step = grid.step, at
    cdef int64_t first = <int64_t>(start * step), i, k
    cdef int64_t count = <int64_t>((stop - 1) * step) + grid.box + 1 - first
    cdef const float *source = front.raw + (first * front.group - front.raw_start)
    cdef float *sums = front.grouped
    if front.group > 1:
        sum_groups(source - 2 * front.group, front.grouped, count + 4, front.group)
        source = front.grouped + 2
    remove_spikes(source, front.despiked, count, grid)
    if step == grid.box:
        sum_groups(front.despiked, out, stop - start, grid.box)
        return
    sum_runs(front.despiked, sums, count - grid.box + 1, grid.box, 1)
    for k in range(start, stop):
        at = k * step
        i = <int64_t>at
        out[k - start] = sums[i - first] + <float>(at - i) * (sums[i - first + 1] - sums[i - first])


cdef inline int64_t front_input_position(const Front *front, int64_t index) noexcept nogil:
    return <int64_t>((index * front.working.step + 0.5 * front.working.box) * front.group) - front.padding
