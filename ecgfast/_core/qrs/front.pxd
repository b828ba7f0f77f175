# Front end of every QRS detector. It bridges gaps, removes pacing spikes and resamples to one working
# rate, and later puts a beat back on the input's R peak. No result depends on how the input is chunked.
from libc.math cimport fabs, fabsf
from libc.stdint cimport int16_t, int64_t
from libc.string cimport memmove

from ecgfast._core.common.simd cimport (
    f32x8, f32x8_abs, f32x8_greater, f32x8_load, f32x8_max, f32x8_min, f32x8_select, f32x8_splat, f32x8_store,
)

ctypedef fused sample_t:
    double
    float
    int16_t

cdef enum:
    RATE = 120  # working samples a second
    LEAD_IN = 120  # working samples of padding before the input
    BLOCK = 1024  # most working samples made at once
    HISTORY = 480  # working samples that stay readable behind the newest
    APEX_REACH = 9  # working samples from a candidate within which its apex is sought
    WIDE_APEX_REACH = 14  # a wide complex may peak this far out


cdef extern from *:
    const float LARGEST_SAMPLE "1e15f"  # the squares of larger ones would overflow
    const double GROUPED_RATE "299.5"  # groups leave from this to twice it; 299.9 Hz counts as 300
    const double LONG_GAP_SECONDS "0.02"  # after a longer gap, the level may have changed
    const double FLICKER_SECONDS "0.08"  # to each side of a beat
    const float FLICKER_STEPS "2.5f"
    const double LEAN "0.15"  # keeps the mark from hopping between an R and an S of about one size
    const double POLARITY_PACE "0.25"


cdef struct Front:
    double fs
    int64_t group  # input samples averaged into one, which leaves at most 600 Hz
    double step  # grouped samples for each working sample
    int64_t box  # grouped samples averaged into one working sample
    int64_t spike_reach  # half width of the median that removes spikes
    int64_t padding  # input samples before the real ones; positions in `raw` count them
    float *raw  # input less `origin`, from position `raw_start` up to `raw_stop`
    float *grouped
    float *despiked
    int64_t raw_start, raw_stop, raw_history, raw_capacity
    double origin
    float held  # the last valid sample, which fills gaps
    int64_t gap  # length of the gap that is open now
    float polarity  # running mean of the sign of the main deflection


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
    return <int64_t>((BLOCK + HISTORY - 8) * fs / RATE)


cdef inline void front_start(Front *front, double fs, float *zeros) noexcept nogil:
    front.fs = fs
    front.group = max(1, <int64_t>(fs / GROUPED_RATE))
    front.step = fs / front.group / RATE
    front.box = max(1, <int64_t>(front.step + 0.5))
    front.spike_reach = 2 if fs >= 240 else 1 if fs >= 110 else 0  # a QRS must outlast the median
    front.padding = <int64_t>(LEAD_IN * fs / RATE)
    front.raw_capacity = front_floats(fs)
    front.raw_history = <int64_t>(HISTORY * fs / RATE)
    front.raw = zeros
    front.grouped = zeros + front.raw_capacity
    front.despiked = zeros + 2 * front.raw_capacity
    front.raw_start = -front.raw_history + front.padding
    front.raw_stop = front.padding
    front.gap = <int64_t>fs  # so that the first sample becomes the origin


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


cdef inline void front_take(Front *front, const sample_t *x, int64_t stride, int64_t n) noexcept nogil:
    """Append at least one and at most `front_room` samples."""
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


cdef inline int64_t front_available(const Front *front) noexcept nogil:
    """Count of working samples that the input so far settles."""
    return <int64_t>((front.raw_stop // front.group - front.box - 3) / front.step)


cdef inline void remove_spikes(const float *x, float *out, int64_t n, int64_t reach) noexcept nogil:
    cdef int64_t i
    if reach == 2:
        for i in range(n):
            out[i] = median_of_five(x[i - 2], x[i - 1], x[i], x[i + 1], x[i + 2])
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


cdef inline void front_resample(Front *front, int64_t start, int64_t stop, float *out) noexcept nogil:
    """Working samples `start:stop`."""
    cdef double step = front.step, at
    cdef int64_t first = <int64_t>(start * step), i, k
    cdef int64_t count = <int64_t>((stop - 1) * step) + front.box + 1 - first
    cdef const float *source = front.raw + (first * front.group - front.raw_start)
    cdef float *sums = front.grouped
    if front.group > 1:
        sum_runs(source - 2 * front.group, front.grouped, count + 4, front.group, front.group)
        source = front.grouped + 2
    remove_spikes(source, front.despiked, count, front.spike_reach)
    sum_runs(front.despiked, sums, count - front.box + 1, front.box, 1)
    if step == front.box:
        for k in range(stop - start):
            out[k] = sums[k * front.box]
        return
    for k in range(start, stop):
        at = k * step
        i = <int64_t>at
        out[k - start] = sums[i - first] + <float>(at - i) * (sums[i - first + 1] - sums[i - first])


cdef inline int64_t front_input_position(const Front *front, int64_t index) noexcept nogil:
    return <int64_t>((index * front.step + 0.5 * front.box) * front.group) - front.padding


cdef inline bint front_is_flicker(const Front *front, int64_t position) noexcept nogil:
    """Whether the input around `position` spans two steps of its converter at most."""
    cdef int64_t reach = <int64_t>(FLICKER_SECONDS * front.fs) + 1, i
    cdef const float *raw = front.raw + (position + front.padding - front.raw_start)
    cdef f32x8 far = f32x8_splat(LARGEST_SAMPLE), zero = f32x8_splat(0), least = far, high = -far, low = far
    cdef f32x8 here, step
    cdef float lanes[24]
    for i in range(-reach, reach, 8):
        here = f32x8_load(raw + i)
        step = f32x8_abs(here - f32x8_load(raw + i - 1))
        least = f32x8_min(least, f32x8_select(f32x8_greater(step, zero), step, far))
        high, low = f32x8_max(high, here), f32x8_min(low, here)
    f32x8_store(lanes, least)
    f32x8_store(lanes + 8, high)
    f32x8_store(lanes + 16, low)
    for i in range(1, 8):
        lanes[0] = smaller(lanes[0], lanes[i])
        lanes[8] = larger(lanes[8], lanes[8 + i])
        lanes[16] = smaller(lanes[16], lanes[16 + i])
    return lanes[8] - lanes[16] < FLICKER_STEPS * lanes[0]


cdef inline int64_t front_locate(Front *front, const float *signal, int64_t index) noexcept nogil:
    """Input position of the main deflection near working sample `index`, to which `signal` points."""
    cdef int64_t i, top = 0, bottom = 0, centre, best, outward
    cdef int64_t reach = <int64_t>(1.3 * front.fs / RATE) + 1
    cdef float high = signal[0], low = signal[0], value, sign, lean
    cdef const float *raw
    for i in range(-APEX_REACH, APEX_REACH + 1):
        value = signal[i]
        top = i if value > high else top
        bottom = i if value < low else bottom
        high = larger(value, high)
        low = smaller(value, low)
    # The level between the waves, from samples that mostly miss the P and T waves.
    value = median_of_five((signal - 28)[0], (signal - 20)[0], (signal - 13)[0], signal[13], signal[20])
    lean = LEAN * front.polarity
    sign = 1 if (high - value) * (1 + lean) > (value - low) * (1 - lean) else -1
    if (high - value) * (1 + lean) == (value - low) * (1 - lean):
        sign = 1 if top < bottom else -1
    front.polarity += POLARITY_PACE * (sign - front.polarity)
    i = top if sign > 0 else bottom
    outward = 1 if i > 0 else -1
    while APEX_REACH <= outward * i < WIDE_APEX_REACH and sign * (signal[i + outward] - signal[i]) > 0:
        i += outward
    centre = front_input_position(front, index + i)
    raw = front.raw + (centre + front.padding - front.raw_start)
    best = -reach
    high = sign * raw[best]
    for i in range(1 - reach, reach + 1):
        value = sign * raw[i]
        best = i if value > high else best
        high = larger(value, high)
    return centre + best
