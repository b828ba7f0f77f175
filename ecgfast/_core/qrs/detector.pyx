"""QRS detection as a resumable state machine: front end, candidate peaks, and a judge for each method."""
from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free

from ecgfast._core.qrs.auto cimport ALL_WEIGHTS, CONTEXT_INPUTS, SHAPE_INPUTS, Judge, auto_judge, auto_start
from ecgfast._core.qrs.bands cimport (
    LOOK_AHEAD, Bands, Candidate, bands_filter, bands_reserve, bands_scan, candidate,
)
from ecgfast._core.qrs.classical cimport (
    chirp_start, difference_start, jqrs_start, pan_tompkins_start, wavelet_measure, wavelet_start,
)
from ecgfast._core.qrs.front cimport (
    BLOCK, HISTORY, LEAD_IN, Front, front_available, front_floats, front_input_position, front_is_flicker,
    front_locate, front_resample, front_room, front_start, front_take, sample_t,
)
from ecgfast._core.qrs.network cimport NARROW_LAYER, WIDE_LAYER
from ecgfast._core.qrs.thresholds cimport Peak, Thresholds, search_back, thresholds_judge


cdef extern from "qrs/weights.h":
    const float QRS_WEIGHTS[]

NETWORK_INPUTS = (SHAPE_INPUTS, CONTEXT_INPUTS)
NETWORK_LAYERS = (WIDE_LAYER, NARROW_LAYER)

cdef double SHORTEST_RR = 0.15  # seconds


cdef struct State:
    Method method
    Front front
    Bands bands
    Judge judge
    Thresholds thresholds
    int64_t length  # of the input so far
    int64_t earliest  # where the next beat may lie
    int64_t *peaks
    int64_t count


cdef int64_t most_beats(double fs, int64_t n) noexcept nogil:
    return <int64_t>((n / fs + 4) / SHORTEST_RR) + 2


cdef void *detector_new(double fs, Method method) noexcept nogil:
    cdef State *state = <State *>calloc(1, sizeof(State) + 3 * front_floats(fs) * sizeof(float))
    if state == NULL:
        return NULL
    state.method = method
    front_start(&state.front, fs, <float *>(state + 1))
    state.bands.filled = state.bands.scanned = LEAD_IN - 16
    state.bands.start = state.bands.filled - HISTORY
    if method == AUTO:
        auto_start(&state.judge, &state.bands, QRS_WEIGHTS)
    elif method == PAN_TOMPKINS:
        state.thresholds.rules = pan_tompkins_start(&state.bands)
    elif method == WAVELET:
        state.thresholds.rules = wavelet_start(&state.bands)
    elif method == DIFFERENCE:
        state.thresholds.rules = difference_start(&state.bands)
    elif method == JQRS:
        state.thresholds.rules = jqrs_start(&state.bands)
    else:
        state.thresholds.rules = chirp_start(&state.bands)
    return state


cdef int64_t locate(State *state, int64_t index) noexcept nogil:
    """The R peak, or -1 where there is only the converter's flicker."""
    cdef const float *signal = state.bands.signal + (index - state.bands.start)
    cdef int64_t position = front_locate(&state.front, signal, index)
    return -1 if front_is_flicker(&state.front, position) else max(0, min(position, state.length - 1))


cdef void emit(State *state, int64_t position) noexcept nogil:
    if position >= state.earliest:
        state.peaks[state.count] = position
        state.count += 1
        state.earliest = position + <int64_t>(SHORTEST_RR * state.front.fs) + 1


cdef void judge_next(State *state) noexcept nogil:
    cdef Candidate *beat
    cdef Peak *peak
    if state.method == AUTO:
        beat = auto_judge(&state.judge, &state.bands)
        if beat != NULL:
            emit(state, locate(state, beat.index))
        return
    if search_back(&state.thresholds, candidate(&state.bands, state.bands.judged).index):
        emit(state, state.thresholds.last.position)
    peak = thresholds_judge(&state.thresholds, &state.bands)
    if peak != NULL:
        peak.position = locate(state, peak.index)
        if peak == &state.thresholds.last:
            emit(state, peak.position)


cdef void advance(State *state) noexcept nogil:
    """Judge every candidate that the input so far settles."""
    cdef Bands *bands = &state.bands
    cdef int64_t n, number, known
    while True:
        n = min(front_available(&state.front) - bands.filled, <int64_t>BLOCK)
        if n <= 0:
            return
        front_resample(&state.front, bands.filled, bands.filled + n, bands_reserve(bands, n))
        bands_filter(bands, n)
        known = bands.found
        while bands_scan(bands):
            if state.method == WAVELET:
                for number in range(known, bands.found):
                    wavelet_measure(bands, candidate(bands, number))
                known = bands.found
            while bands.judged < bands.found:
                if candidate(bands, bands.judged).index + LOOK_AHEAD > bands.scanned:
                    break
                judge_next(state)
                bands.judged += 1


cdef void feed(State *state, const sample_t *x, int64_t stride, int64_t n) noexcept nogil:
    cdef int64_t done = 0, taken
    while done < n:
        taken = min(n - done, front_room(&state.front))
        front_take(&state.front, x + done * stride, stride, taken)
        advance(state)
        done += taken


cdef int64_t push(State *state, const sample_t *x, int64_t stride, int64_t n, int64_t *peaks) noexcept nogil:
    state.peaks, state.count = peaks, 0
    state.length += n
    feed(state, x, stride, n)
    return state.count


cdef int64_t detector_push(void *detector, const double *x, int64_t n, int64_t *peaks) noexcept nogil:
    return push(<State *>detector, x, 1, n, peaks)


cdef int64_t detector_flush(void *detector, int64_t *peaks) noexcept nogil:
    cdef State *state = <State *>detector
    cdef double missing = NAN
    cdef int64_t end = front_available(&state.front)
    state.peaks, state.count = peaks, 0
    feed(state, &missing, 0, <int64_t>(3.2 * state.front.fs))
    if state.method != AUTO and search_back(&state.thresholds, end):
        emit(state, state.thresholds.last.position)
    return state.count


cdef class Detector:
    """Not for two threads at once."""
    cdef State *state

    def __cinit__(self, double fs, Method method):
        self.state = <State *>detector_new(fs, method)
        if self.state == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.state)

    def most_beats(self, int64_t n):
        return most_beats(self.state.front.fs, n)

    def push(self, const sample_t[:] x, int64_t[::1] peaks):
        cdef int64_t count = 0, stride = x.strides[0] // <int64_t>sizeof(sample_t)
        if x.shape[0]:
            with nogil:
                count = push(self.state, &x[0], stride, x.shape[0], &peaks[0])
        return count

    def flush(self, int64_t[::1] peaks):
        cdef int64_t count
        with nogil:
            count = detector_flush(self.state, &peaks[0])
        return count


def trace(
    const double[::1] x, double fs, const float[::1] weights, float[:, ::1] inputs, int64_t[::1] positions,
    int64_t[::1] peaks,
):
    """Run `auto` with other weights, for training. Needs a row for every 60 ms of `x`, and 64 more.

    Fills in the networks' inputs and the place of each candidate; returns the counts of candidates and beats.
    """
    cdef Detector detector = Detector(fs, AUTO)
    cdef State *state = detector.state
    cdef int64_t count, i
    if weights.shape[0] != ALL_WEIGHTS:
        raise ValueError(f"expected {ALL_WEIGHTS} weights")
    state.judge.weights = &weights[0]
    state.judge.trace = &inputs[0, 0]
    state.judge.trace_index = &positions[0]
    with nogil:
        count = detector_push(state, &x[0], x.shape[0], &peaks[0])
        count += detector_flush(state, &peaks[count])
        for i in range(state.judge.traced):
            positions[i] = front_input_position(&state.front, positions[i])
    return state.judge.traced, count
