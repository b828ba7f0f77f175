"""QRS detection as a resumable state machine.

each lead: front.pxd (one working rate) -> bands.pxd (candidates) -> judge.pxd or thresholds.pxd -> votes
all leads: arbiter.pxd, which asks scanner.pxd where the votes leave doubt -> mark.pxd -> beats

A classical method on one lead needs no arbiter. A frozen detector is one as released feature sets know it:
for one lead of an adult, with the first weights, and with no arbiter, removal of hum or steady mark.
"""
from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport NAN
from libc.stdint cimport INT64_MAX, int16_t, int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset, strcmp

from ecgfast._core.qrs.arbiter cimport Arbiter, Standing, arbiter_start, arbitrate
from ecgfast._core.qrs.bands cimport Bands, Candidate, bands_filter, bands_reserve, bands_scan, candidate
from ecgfast._core.qrs.beat_list cimport BeatList, add_beat, room_for_beats
from ecgfast._core.qrs.front cimport (
    BLOCK, HISTORY, LEAD_IN, RATE, Front, front_available, front_floats, front_input_position,
    front_room, front_start, front_take, resample, sample_t,
)
from ecgfast._core.qrs.judge cimport Trace, judge_by_networks, judge_start
from ecgfast._core.qrs.mark cimport APEX_REACH
from ecgfast._core.qrs.memory cimport LONGEST_REFRACTORY
from ecgfast._core.qrs.method cimport Method
from ecgfast._core.qrs.networks cimport (
    NARROW_LAYER, WIDE_LAYER, ContextInputs, Inputs, ShapeInputs, floats_in, weight_count,
)
from ecgfast._core.qrs.registry cimport method_numbered
from ecgfast._core.qrs.scanner cimport (
    CHANNELS, FILTER_REACH, FILTERS, JOINT_BLOCKS, LEAD_BLOCKS, SCANNER_TAPS, TAPS,
    ScannedLead, Scanner, scanner_start,
)
from ecgfast._core.qrs.scanner_inputs cimport FRAME, FRAME_INPUTS, MOST_FRAMES, SCALE_AFTER, frame_inputs
from ecgfast._core.qrs.thresholds cimport (
    Peak, apex_reach, complex_of, judge_by_thresholds, search_back, thresholds_start,
)
from ecgfast._core.qrs.voter cimport Voter, locate, vote_by_networks, vote_by_thresholds


cdef extern from "qrs_weights.h":  # setup.py writes it from ecgfast/qrs/detector*.npz
    const float QRS_WEIGHTS[]
    const float QRS_FROZEN_WEIGHTS[]

cdef extern from *:
    const double FLUSH_SECONDS "4.0"  # of gap, which carry the last candidate past the look-ahead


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


cdef int64_t judge_weights() noexcept nogil:
    return weight_count(floats_in(sizeof(ShapeInputs))) + weight_count(floats_in(sizeof(ContextInputs)))


cdef tuple scanner_layers():
    """The taps and the width of each."""
    cdef list layers = [(tuple(range(-FILTER_REACH, FILTER_REACH + 1)), FILTERS), ((0,), CHANNELS)]
    for block in range(LEAD_BLOCKS + JOINT_BLOCKS):
        layers.append((tuple([SCANNER_TAPS[block][tap] for tap in range(TAPS)]), CHANNELS))
    return (*layers, ((0,), 1))


METHODS = method_names()
NETWORK_INPUTS = (floats_in(sizeof(ShapeInputs)), floats_in(sizeof(ContextInputs)))
NETWORK_LAYERS = (WIDE_LAYER, NARROW_LAYER, 1)
SCANNER_INPUTS = FRAME_INPUTS
SCANNER_LAYERS = scanner_layers()
SCANNER_POOLED = 2 + LEAD_BLOCKS
FRAME_RATE = RATE // FRAME


cdef struct State:  # the arrays that it points to follow it in one allocation
    Method method
    Arbiter arbiter
    BeatList beats
    bint has_arbiter


cdef int64_t most_beats(double fs, int64_t n) noexcept nogil:
    return room_for_beats(fs, n)


cdef void voter_start(
    Voter *voter, Method method, double fs, double clock, bint is_frozen, float *room
) noexcept nogil:
    front_start(&voter.front, fs, clock, is_frozen, room)
    voter.front.working.is_gentle = method.by_networks and not is_frozen
    voter.bands.filled = voter.bands.scanned = LEAD_IN - 16
    voter.bands.start = voter.bands.filled - HISTORY
    voter.bands.look_ahead, voter.bands.is_frozen = 2 * RATE, is_frozen
    thresholds_start(&voter.thresholds, method.start(&voter.bands), is_frozen)
    voter.marker.is_steady = not is_frozen
    judge_start(&voter.judge, &QRS_FROZEN_WEIGHTS[0] if is_frozen else &QRS_WEIGHTS[0], is_frozen)


cdef State *state_new(double fs, int method, int64_t leads, double clock, bint is_frozen) noexcept nogil:
    """The detector works as if the rate were `fs / clock`."""
    cdef int64_t floats = 3 * front_floats(fs / clock), lead
    cdef size_t zeroed = sizeof(State) + leads * (sizeof(Voter) + sizeof(Standing))
    cdef State *state = <State *>malloc(
        zeroed + sizeof(Scanner) + leads * (sizeof(ScannedLead) + floats * sizeof(float))
    )
    cdef Arbiter *arbiter
    cdef ScannedLead *scanned
    cdef float *room
    if state == NULL:
        return NULL
    memset(state, 0, zeroed)
    state.method, state.beats.fs, arbiter = method_numbered(method), fs / clock, &state.arbiter
    state.has_arbiter = not is_frozen and (state.method.by_networks or leads > 1)
    state.beats.is_adult = is_frozen
    arbiter.leads, arbiter.beats, arbiter.voters = leads, &state.beats, <Voter *>(state + 1)
    arbiter.standings = <Standing *>(arbiter.voters + leads)
    arbiter.scanner = <Scanner *>(arbiter.standings + leads)
    scanned = <ScannedLead *>(arbiter.scanner + 1)
    room = <float *>(scanned + leads)
    for lead in range(leads):
        voter_start(arbiter.voters + lead, state.method, fs / clock, clock, is_frozen, room + lead * floats)
        scanned[lead].front = &arbiter.voters[lead].front
    scanner_start(arbiter.scanner, QRS_WEIGHTS + judge_weights(), scanned, leads)
    arbiter_start(arbiter)
    return state


cdef void *detector_new(double fs, int method) noexcept nogil:
    return state_new(fs, method, 1, 1, False)


cdef void *frozen_detector_new(double fs, int method) noexcept nogil:
    return state_new(fs, method, 1, 1, True)


cdef void by_networks_alone(Voter *voter, BeatList *beats) noexcept nogil:
    cdef Candidate *beat = judge_by_networks(&voter.judge, &voter.bands)
    if beat != NULL:
        add_beat(beats, locate(voter, beat.index, APEX_REACH))


cdef void by_thresholds_alone(Voter *voter, BeatList *beats) noexcept nogil:
    cdef Peak *peak
    if search_back(&voter.thresholds, candidate(&voter.bands, voter.bands.judged).index):
        add_beat(beats, voter.thresholds.last.position)
    peak = judge_by_thresholds(&voter.thresholds, &voter.bands)
    if peak != NULL:
        peak.position = locate(
            voter, complex_of(&voter.thresholds, &voter.bands, peak), apex_reach(&voter.thresholds)
        )
        if peak == &voter.thresholds.last:
            add_beat(beats, peak.position)


cdef void advance_lead(State *state, Voter *voter, int64_t n) noexcept nogil:
    """Make `n` more working samples, and judge every candidate that they settle."""
    cdef Bands *bands = &voter.bands
    cdef int64_t number, known = bands.found
    resample(&voter.front, voter.front.working, bands.filled, bands.filled + n, bands_reserve(bands, n))
    bands_filter(bands, n)
    while bands_scan(bands):
        if state.method.measure != NULL:
            for number in range(known, bands.found):
                state.method.measure(bands, candidate(bands, number))
            known = bands.found
        while bands.judged < bands.found:
            if candidate(bands, bands.judged).index + bands.look_ahead > bands.scanned:
                break
            if state.has_arbiter and state.method.by_networks:
                vote_by_networks(voter)
            elif state.has_arbiter:
                vote_by_thresholds(voter)
            elif state.method.by_networks:
                by_networks_alone(voter, &state.beats)
            else:
                by_thresholds_alone(voter, &state.beats)
            bands.judged += 1


cdef void advance(State *state) noexcept nogil:
    cdef Voter *voters = state.arbiter.voters
    cdef int64_t n, lead
    while True:
        n = min(front_available(&voters.front) - voters.bands.filled, <int64_t>BLOCK)
        if n <= 0:
            return
        for lead in range(state.arbiter.leads):
            advance_lead(state, voters + lead, n)
        if state.has_arbiter:
            arbitrate(&state.arbiter, voters.bands.scanned - voters.bands.look_ahead - LONGEST_REFRACTORY)


cdef void feed(State *state, const sample_t *x, int64_t stride, int64_t apart, int64_t n) noexcept nogil:
    """`stride` leads from a sample to the next, and `apart` from a lead to the next."""
    cdef int64_t done = 0, taken = 0, lead
    cdef Front *front
    while done < n:
        for lead in range(state.arbiter.leads):
            front = &state.arbiter.voters[lead].front
            taken = min(n - done, front_room(front))
            front_take(front, x + done * stride + lead * apart, stride, taken)
        advance(state)
        done += taken


cdef int64_t push(
    State *state, const sample_t *x, int64_t stride, int64_t apart, int64_t n, int64_t *peaks
) noexcept nogil:
    state.beats.peaks, state.beats.count = peaks, 0
    state.beats.length += n
    feed(state, x, stride, apart, n)
    return state.beats.count


cdef int64_t detector_push(void *detector, const double *x, int64_t n, int64_t *peaks) noexcept nogil:
    return push(<State *>detector, x, 1, 0, n, peaks)


cdef void *leads_detector_new(double fs, int method, int64_t leads, double clock) noexcept nogil:
    return state_new(fs, method, leads, clock, False)


cdef int64_t leads_push(void *detector, const void *x, bint is_i16, int64_t n, int64_t *peaks) noexcept nogil:
    cdef State *state = <State *>detector
    if is_i16:
        return push(state, <const int16_t *>x, state.arbiter.leads, 1, n, peaks)
    return push(state, <const double *>x, state.arbiter.leads, 1, n, peaks)


cdef int64_t detector_flush(void *detector, int64_t *peaks) noexcept nogil:
    cdef State *state = <State *>detector
    cdef Voter *first = state.arbiter.voters
    cdef double missing = NAN
    cdef int64_t end = front_available(&first.front)
    state.beats.peaks, state.beats.count = peaks, 0
    feed(state, &missing, 0, 0, <int64_t>(FLUSH_SECONDS * first.front.fs))
    if not state.method.by_networks and not state.has_arbiter and search_back(&first.thresholds, end):
        add_beat(&state.beats, first.thresholds.last.position)
    return state.beats.count


cdef class Detector:
    """`method` is a place in METHODS. Not for two threads at once."""
    cdef State *state

    def __cinit__(self, double fs, int method, int64_t leads=1, double clock=1, bint is_frozen=False):
        if not is_method(method) or leads < 1 or (is_frozen and leads > 1):
            raise ValueError("there is no such method, or it does not take so many leads")
        self.state = state_new(fs, method, leads, clock, is_frozen)
        if self.state == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.state)

    def most_beats(self, int64_t n):
        return most_beats(self.state.beats.fs, n)

    def push(self, x, int64_t[::1] peaks):
        """x IN [n] or [n, leads], aligned float64, float32 or int16; peaks OUT [most_beats(n)].

        Returns the count.
        """
        cdef int64_t count, n = len(x), size = x.itemsize, stride = x.strides[0] // size
        cdef int64_t apart = x.strides[1] // size if x.ndim > 1 else 0
        cdef Py_buffer view  # a fused memoryview takes far longer to compile
        if x.size != n * self.state.arbiter.leads:
            raise ValueError("the samples do not fit the number of leads")
        PyObject_GetBuffer(x, &view, PyBUF_STRIDES)
        with nogil:
            if size == sizeof(double):
                count = push(self.state, <const double *>view.buf, stride, apart, n, &peaks[0])
            elif size == sizeof(float):
                count = push(self.state, <const float *>view.buf, stride, apart, n, &peaks[0])
            else:
                count = push(self.state, <const int16_t *>view.buf, stride, apart, n, &peaks[0])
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
):
    """Run one lead's networks with other weights, for training. Returns the count of candidates.

    x IN [n]. `rows` is one for every 60 ms of `x`, and 64 more.
    weights IN: the layers of the shape network, then those of the context network.
    inputs OUT [rows, sum(NETWORK_INPUTS)] and positions OUT [rows]: of each candidate that was scored.
    """
    cdef Detector detector = Detector(fs, method_named("auto"))
    cdef Voter *voter = detector.state.arbiter.voters
    cdef int64_t i
    if weights.shape[0] != judge_weights() or inputs.shape[1] != floats_in(sizeof(Inputs)):
        raise ValueError("the arrays do not fit the networks")
    detector.state.has_arbiter, detector.state.beats.earliest = False, INT64_MAX  # no beat is wanted
    voter.judge.weights = &weights[0]
    voter.judge.trace = Trace(<Inputs *>&inputs[0, 0], &positions[0], 0)
    with nogil:
        detector_push(detector.state, &x[0], x.shape[0], NULL)
        detector_flush(detector.state, NULL)
        for i in range(voter.judge.trace.count):
            positions[i] = front_input_position(&voter.front, positions[i])
    return voter.judge.trace.count


def scanner_inputs(const double[::1] x, double fs, float[:, ::1] frames):
    """For training. x IN [n]; frames OUT [any, SCANNER_INPUTS]. Returns the input position of frame 0."""
    cdef Detector detector = Detector(fs, method_named("auto"))
    cdef Front *front = &detector.state.arbiter.voters.front
    cdef double missing = NAN
    cdef int64_t done = 0, taken, first = 0, last
    with nogil:
        while first < frames.shape[0]:
            last = min(front_available(front) // FRAME - SCALE_AFTER, first + MOST_FRAMES, frames.shape[0])
            if last > first:
                frame_inputs(front, first, last, &frames[first, 0])
                first = last
            elif done < x.shape[0]:
                taken = min(x.shape[0] - done, front_room(front))
                front_take(front, &x[done], 1, taken)
                done += taken
            else:
                front_take(front, &missing, 0, min(front_room(front), <int64_t>fs))
    return front_input_position(front, FRAME // 2)
