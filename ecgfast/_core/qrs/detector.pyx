"""QRS detection as a resumable state machine.

input -> front.pxd (one working rate) -> bands.pxd (candidate peaks) -> judge.pxd or thresholds.pxd -> beats
"""
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport NAN
from libc.stdint cimport int16_t, int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport strcmp

from ecgfast._core.qrs.bands cimport (
    LOOK_AHEAD, Bands, Candidate, bands_filter, bands_reserve, bands_scan, candidate,
)
from ecgfast._core.qrs.front cimport (
    BLOCK, HISTORY, LEAD_IN, Front, front_available, front_floats, front_input_position, front_is_flicker,
    front_locate, front_resample, front_room, front_start, front_take, sample_t,
)
from ecgfast._core.qrs.judge cimport Judge, Trace, judge_by_networks, judge_start
from ecgfast._core.qrs.method cimport Method
from ecgfast._core.qrs.networks cimport (
    NARROW_LAYER, WIDE_LAYER, ContextInputs, Inputs, ShapeInputs, floats_in, weight_count,
)
from ecgfast._core.qrs.registry cimport method_numbered
from ecgfast._core.qrs.thresholds cimport Peak, Thresholds, judge_by_thresholds, search_back


cdef extern from "qrs_weights.h":  # setup.py writes it from ecgfast/qrs/detector.npz
    const float QRS_WEIGHTS[]

cdef extern from *:
    const double SHORTEST_RR "0.15"  # seconds
    const double FLUSH_SECONDS "3.2"  # of gap, which carry the last candidate past the look-ahead
    const double HELD_BACK_SECONDS "4.0"  # at most, of earlier input whose beats a push may report


cdef bint is_method(int number) noexcept nogil:
    return method_numbered(number).name != NULL


cdef int method_named(const char *name) noexcept nogil:
    cdef int number = 0
    while is_method(number) and strcmp(method_numbered(number).name, name):
        number += 1
    return number if is_method(number) else -1


cdef tuple method_names():
    cdef list names = []
    while is_method(len(names)):
        names.append(method_numbered(len(names)).name.decode())
    return tuple(names)


cdef int64_t all_weights() noexcept nogil:
    return weight_count(floats_in(sizeof(ShapeInputs))) + weight_count(floats_in(sizeof(ContextInputs)))


METHODS = method_names()
NETWORK_INPUTS = (floats_in(sizeof(ShapeInputs)), floats_in(sizeof(ContextInputs)))
NETWORK_LAYERS = (WIDE_LAYER, NARROW_LAYER, 1)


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
    return <int64_t>((n / fs + HELD_BACK_SECONDS) / SHORTEST_RR) + 2


cdef void *detector_new(double fs, int method) noexcept nogil:
    cdef State *state = <State *>calloc(1, sizeof(State) + 3 * front_floats(fs) * sizeof(float))
    if state == NULL:
        return NULL
    state.method = method_numbered(method)
    front_start(&state.front, fs, <float *>(state + 1))
    state.bands.filled = state.bands.scanned = LEAD_IN - 16
    state.bands.start = state.bands.filled - HISTORY
    state.thresholds.rules = state.method.start(&state.bands)
    judge_start(&state.judge, QRS_WEIGHTS)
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
    if state.method.by_networks:
        beat = judge_by_networks(&state.judge, &state.bands)
        if beat != NULL:
            emit(state, locate(state, beat.index))
        return
    if search_back(&state.thresholds, candidate(&state.bands, state.bands.judged).index):
        emit(state, state.thresholds.last.position)
    peak = judge_by_thresholds(&state.thresholds, &state.bands)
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
            if state.method.measure != NULL:
                for number in range(known, bands.found):
                    state.method.measure(bands, candidate(bands, number))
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
    feed(state, &missing, 0, <int64_t>(FLUSH_SECONDS * state.front.fs))
    if not state.method.by_networks and search_back(&state.thresholds, end):
        emit(state, state.thresholds.last.position)
    return state.count


cdef class Detector:
    """`method` is a place in METHODS. Not for two threads at once."""
    cdef State *state

    def __cinit__(self, double fs, int method):
        if not is_method(method):
            raise ValueError("there is no such method")
        self.state = <State *>detector_new(fs, method)
        if self.state == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.state)

    def most_beats(self, int64_t n):
        return most_beats(self.state.front.fs, n)

    def push(self, x, int64_t[::1] peaks):
        """x IN [n], aligned float64, float32 or int16; peaks OUT [most_beats(n)]. Returns the count."""
        cdef int64_t count, n = len(x), size = x.itemsize, stride = x.strides[0] // size
        cdef Py_buffer view  # a fused memoryview takes far longer to compile
        PyObject_GetBuffer(x, &view, PyBUF_STRIDES)
        with nogil:
            if size == sizeof(double):
                count = push(self.state, <const double *>view.buf, stride, n, &peaks[0])
            elif size == sizeof(float):
                count = push(self.state, <const float *>view.buf, stride, n, &peaks[0])
            else:
                count = push(self.state, <const int16_t *>view.buf, stride, n, &peaks[0])
        PyBuffer_Release(&view)
        return count

    def flush(self, int64_t[::1] peaks):
        """peaks OUT [most_beats(0)]. Returns the count."""
        cdef int64_t count
        with nogil:
            count = detector_flush(self.state, &peaks[0])
        return count


def trace(
    const double[::1] x, double fs, const float[::1] weights, float[:, ::1] inputs, int64_t[::1] positions,
    int64_t[::1] peaks,
):
    """Run the default method with other weights, for training. Returns the counts of candidates and beats.

    x IN [n]. `rows` is one for every 60 ms of `x`, and 64 more.
    weights IN: the layers of the shape network, then those of the context network.
    inputs OUT [rows, sum(NETWORK_INPUTS)] and positions OUT [rows]: of each candidate that was scored.
    peaks OUT [rows]
    """
    cdef Detector detector = Detector(fs, method_named("auto"))
    cdef State *state = detector.state
    cdef int64_t count, i
    if weights.shape[0] != all_weights() or inputs.shape[1] != floats_in(sizeof(Inputs)):
        raise ValueError("the arrays do not fit the networks")
    state.judge.weights = &weights[0]
    state.judge.trace = Trace(<Inputs *>&inputs[0, 0], &positions[0], 0)
    with nogil:
        count = detector_push(state, &x[0], x.shape[0], &peaks[0])
        count += detector_flush(state, &peaks[count])
        for i in range(state.judge.trace.count):
            positions[i] = front_input_position(&state.front, positions[i])
    return state.judge.trace.count, count
