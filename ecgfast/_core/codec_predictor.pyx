"""Predictive coding of one lead: the local slope picks a linear filter, and the dispersion is predicted too.

All that the decoder does is in integers, as docs/ecgz-format.md lays down.
"""

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint32_t

from ecgfast._core.range_coder cimport (
    RangeDecoder, RangeEncoder, absolute, ended_soundly, finish_encoder, first_byte, start_decoder,
    start_encoder,
)
from ecgfast._core.residual_model cimport (
    LEAST_DISPERSION, Distribution, build_distribution, build_guesses, put_residual, take_residual,
)


cdef extern from "codec_lanes.h" nogil:
    uint32_t wrapped_dot(const uint32_t *taps, const int32_t **starts, int64_t at, int64_t count)
    int thresholds_reached(const int32_t *thresholds, int32_t value)

cdef enum:
    MARGIN = 128  # zeros before and after each row of the series
    MOST_OCTETS = 40
    MOST_STATES = 8
    SIGNS = 5  # of the dispersion: a constant, two averages of the error, the activity, the neighbour's error
    NEAR = 4  # the last samples, which a vector cannot load so soon after their store
    LIMIT = 1 << 24
    LARGEST_SIZE = 1 << 28

cdef struct State:
    uint32_t taps[8 * MOST_OCTETS]
    uint32_t near[NEAR]
    uint32_t constant
    int64_t weights[SIGNS]

cdef struct Predictor:
    State states[MOST_STATES]
    int32_t thresholds[MOST_STATES]
    const int32_t *starts[MOST_OCTETS]
    int64_t octets, scale, cue, first_size
    int32_t *own
    int32_t *sizes
    const int32_t *cue_row
    const int32_t *neighbour

cdef struct Averages:
    int64_t fast, slow


cdef inline int64_t next_slope(const Predictor *model, int64_t slope, int64_t at) noexcept nogil:
    """It leaves the last sample out, so that the decoder can start on a filter before it has that."""
    return (slope + 16 * absolute(model.own[at - 2] - model.own[at - 4])) >> 1


cdef inline int32_t activity_at(const Predictor *model, int64_t slope, int64_t at) noexcept nogil:
    slope += (model.cue * absolute(model.cue_row[at + 1] - model.cue_row[at - 1])) >> 8
    return <int32_t>min(slope, <int64_t>1 << 30)


cdef inline const State *state_of(const Predictor *model, int32_t activity) noexcept nogil:
    return &model.states[thresholds_reached(model.thresholds, activity)]


cdef inline int64_t prediction(
    const Predictor *model, const State *state, int64_t at, int64_t last
) noexcept nogil:
    """In 1/256 of a unit."""
    cdef uint32_t step = wrapped_dot(state.taps, <const int32_t **>model.starts, at, model.octets)
    step += state.constant + state.near[0] * <uint32_t>model.own[at - 4]
    step += state.near[1] * <uint32_t>model.own[at - 3] + state.near[2] * <uint32_t>model.own[at - 2]
    step += state.near[3] * <uint32_t>last
    return 256 * last + ((<int32_t>step * model.scale) >> 8)


cdef inline int64_t neighbour_size(const Predictor *model, int64_t at) noexcept nogil:
    return (model.neighbour[at - 1] + 2 * model.neighbour[at] + model.neighbour[at + 1]) >> 2


cdef inline int64_t dispersion(
    const Predictor *model, const State *state, const Averages *averages, int64_t activity, int64_t at
) noexcept nogil:
    return (
        state.weights[0] + state.weights[3] * activity + state.weights[4] * neighbour_size(model, at)
        + state.weights[1] * averages.fast + state.weights[2] * averages.slow
    ) >> 16


cdef inline int32_t size_of(int64_t error) noexcept nogil:
    return <int32_t>min(absolute(error), <int64_t>LARGEST_SIZE)


cdef inline void follow(Averages *averages, int64_t size) noexcept nogil:
    averages.fast += (size - averages.fast) >> 2
    averages.slow += (size - averages.slow) >> 5


cdef bint decode_lead(
    const Predictor *model, int tail, const uint8_t *data, int64_t size, int64_t length
) noexcept nogil:
    cdef RangeDecoder coder
    cdef Distribution table
    cdef Averages averages
    cdef const State *state
    cdef int64_t at, expected, whole, value = 0, slope = 0
    cdef int32_t activity, missed
    averages.fast = averages.slow = model.first_size
    build_distribution(&table, tail)
    build_guesses(&table)
    start_decoder(&coder, data, size)
    for at in range(length):
        slope = next_slope(model, slope, at)
        activity = activity_at(model, slope, at)
        state = state_of(model, activity)
        expected = prediction(model, state, at, value)
        whole = (expected + 128) >> 8
        value = whole + take_residual(
            &coder, &table, dispersion(model, state, &averages, activity, at), expected - whole * 256
        )
        if coder.damaged or not -LIMIT <= value <= LIMIT:
            return False
        missed = size_of(value * 256 - expected)
        model.own[at], model.sizes[at] = <int32_t>value, missed
        follow(&averages, missed)
    return ended_soundly(&coder)


@cython.final
cdef class Lead:
    """A row of `series`, with what predicts it. `sizes` holds each row's absolute errors, in 1/256.

    `windows` has a row (row of `series`, first lag, width) for the lead's own past, then one for each guide.
    The first guide is the neighbour. The slope of the last, times `cue` / 256, adds to the activity.
    """

    cdef Predictor model
    cdef int32_t[:, ::1] series, sizes
    cdef const int64_t[:, ::1] windows
    cdef readonly int64_t length

    def __init__(self, int32_t[:, ::1] series, int32_t[:, ::1] sizes, const int64_t[:, ::1] windows, int64_t cue):
        cdef int64_t guides = windows.shape[0] - 1, track = series.shape[0] - 1
        self.series, self.sizes, self.windows = series, sizes, windows
        self.length = series.shape[1] - 2 * MARGIN
        self.model.own, self.model.sizes = &series[windows[0, 0], MARGIN], &sizes[windows[0, 0], MARGIN]
        self.model.cue_row, self.model.cue = &series[windows[guides, 0] if guides else track, MARGIN], cue
        self.model.neighbour = &sizes[windows[1, 0] if guides else track, MARGIN]

    def set_thresholds(self, const int64_t[::1] thresholds):
        """The rising activities at which the next state takes over."""
        cdef int state
        for state in range(MOST_STATES):
            self.model.thresholds[state] = thresholds[state] if state < thresholds.shape[0] else INT32_MAX

    def set_filters(self, const int64_t[:, ::1] factors, int coarseness):
        """A row for each state: for each window, on its differences and its last value; then a constant."""
        cdef int state
        self.model.scale = 1 << coarseness
        for state in range(factors.shape[0]):
            self.set_filter(&self.model.states[state], &factors[state, 0])

    cdef void set_filter(self, State *state, const int64_t *factors) noexcept:
        """Taps on the samples themselves. Each window is padded in front to whole octets."""
        cdef int64_t window, width, padding, place, tap, octet = 0
        for window in range(self.windows.shape[0]):
            width = self.windows[window, 2] - (NEAR if window == 0 else 0)
            padding = -width & 7
            for place in range(-padding, width):
                if (place + padding) % 8 == 0:
                    self.model.starts[octet] = &self.series[
                        self.windows[window, 0], MARGIN + self.windows[window, 1] + place
                    ]
                    octet += 1
                tap = 0 if place < 0 else tap_at(factors, place, self.windows[window, 2])
                state.taps[8 * octet - 8 + (place + padding) % 8] = <uint32_t>tap
            for place in range(NEAR if window == 0 else 0):
                state.near[place] = <uint32_t>tap_at(factors, width + place, width + NEAR)
            factors += self.windows[window, 2]
        state.constant, self.model.octets = <uint32_t>(256 * factors[0]), octet

    def set_dispersion(self, const int64_t[:, ::1] weights, int64_t first_size):
        cdef int state, sign
        self.model.first_size = first_size
        for state in range(weights.shape[0]):
            for sign in range(SIGNS):
                self.model.states[state].weights[sign] = weights[state, sign]
            self.model.states[state].weights[0] *= 4096
            self.model.states[state].weights[3] *= 16

    def decode(self, int tail, const uint8_t[::1] data):
        """Fill the row and its sizes, and return whether `data` was sound."""
        cdef bint sound
        with nogil:
            sound = decode_lead(&self.model, tail, first_byte(data), data.shape[0], self.length)
        return sound

    def activities(self, int32_t[::1] out):
        """The activity at each sample, in 1/16 of a unit."""
        cdef const Predictor *model = &self.model
        cdef int64_t at, slope = 0
        with nogil:
            for at in range(out.shape[0]):
                slope = next_slope(model, slope, at)
                out[at] = activity_at(model, slope, at)

    def pick(self, const int32_t[::1] activities, int64_t[:, ::1] picks, int64_t[::1] counts, int64_t skip):
        """Of every `skip`th sample, count those of each state, and list evenly spread ones in `picks`.

        Returns the stride between the picks of each state, among those counted.
        """
        cdef int64_t strides[MOST_STATES]
        cdef int64_t waits[MOST_STATES]
        cdef int64_t picked[MOST_STATES]
        cdef int64_t at, seen, total = (activities.shape[0] + skip - 1) // skip
        cdef int state
        with nogil:
            for seen in range(total):
                counts[thresholds_reached(self.model.thresholds, activities[seen * skip])] += 1
            for state in range(counts.shape[0]):
                strides[state], waits[state], picked[state] = counts[state] // (picks.shape[1] - 1) + 1, 0, 0
            for seen in range(total):
                at = seen * skip
                state = thresholds_reached(self.model.thresholds, activities[at])
                picks[state, picked[state]] = at  # the next one overwrites it, unless it is due
                picked[state] += waits[state] == 0
                waits[state] = (strides[state] if waits[state] == 0 else waits[state]) - 1
        return [strides[state] for state in range(counts.shape[0])]

    def predict(self, const int32_t[::1] activities, int64_t[::1] errors):
        """Fill `errors`, in 1/256 of a unit, and the row's sizes."""
        cdef const Predictor *model = &self.model
        cdef int64_t at, error
        with nogil:
            for at in range(errors.shape[0]):
                error = 256 * <int64_t>model.own[at] - prediction(
                    model, state_of(model, activities[at]), at, model.own[at - 1]
                )
                errors[at], model.sizes[at] = error, size_of(error)

    def average(self, int32_t[:, ::1] out):
        """The fast and the slow average of the sizes before each sample."""
        cdef Averages averages
        cdef int64_t at
        averages.fast = averages.slow = self.model.first_size
        with nogil:
            for at in range(out.shape[0]):
                out[at, 0], out[at, 1] = <int32_t>averages.fast, <int32_t>averages.slow
                follow(&averages, self.model.sizes[at])

    def dispersion_rows(
        self, const int32_t[::1] activities, const int32_t[:, ::1] averaged, const int64_t[:] picks,
        double[:, ::1] rows,
    ):
        """For each pick: its signs and its size, all over its present dispersion; then that; then 0."""
        cdef const Predictor *model = &self.model
        cdef Averages averages
        cdef double *row
        cdef double scale
        cdef int64_t pick, at
        with nogil:
            for pick in range(picks.shape[0]):
                at, row = picks[pick], &rows[pick, 0]
                averages.fast, averages.slow = averaged[at, 0], averaged[at, 1]
                row[SIGNS + 1] = LEAST_DISPERSION + dispersion(
                    model, state_of(model, activities[at]), &averages, activities[at], at
                )
                scale = 1 / row[SIGNS + 1]
                row[0], row[1], row[2] = 4096 * scale, averages.fast * scale, averages.slow * scale
                row[3], row[4] = 16 * scale * activities[at], neighbour_size(model, at) * scale
                row[SIGNS], row[SIGNS + 2] = min(model.sizes[at] * scale, 8), 0  # spikes must not rule

    def encode(self, const int32_t[::1] activities, const int64_t[::1] errors, int tail, uint8_t[::1] out):
        """Code the `errors` that `predict` left, and return the size."""
        cdef const Predictor *model = &self.model
        cdef RangeEncoder coder
        cdef Distribution table
        cdef Averages averages
        cdef int64_t at, residual, expected
        averages.fast = averages.slow = model.first_size
        with nogil:
            build_distribution(&table, tail)
            start_encoder(&coder, &out[0], out.shape[0])
            for at in range(errors.shape[0]):
                residual = (errors[at] + 127) >> 8
                expected = dispersion(model, state_of(model, activities[at]), &averages, activities[at], at)
                put_residual(&coder, &table, <int32_t>residual, expected, residual * 256 - errors[at])
                follow(&averages, model.sizes[at])
        return finish_encoder(&coder)


cdef inline int64_t tap_at(const int64_t *factors, int64_t place, int64_t width) noexcept:
    return (factors[place - 1] if place else 0) + (factors[place] if place == width - 1 else -factors[place])
