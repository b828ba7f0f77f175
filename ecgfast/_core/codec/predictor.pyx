"""Predictive coding of one lead: the local slope picks a linear filter, and the dispersion is predicted too.

The lead is cut into strands, which go through the model side by side. Each has a range coder of its own,
or all eight share a lane code, which is faster.

This is forward-adaptive linear prediction (Makhoul, 1975), switched by the activity as in a threshold
autoregressive model, with other leads as further inputs. docs/ecgz-format.md ("Predictive leads") fixes it.

In the shapes below, n is LANES times the length of a strand, laid out time by lane.
"""

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint32_t

from ecgfast._core.codec.range_coder cimport (
    RangeDecoder, RangeEncoder, ended_soundly, finish_encoder, first_byte, start_decoder,
    start_encoder,
)
from ecgfast._core.codec.residual_model cimport (
    FINE, LEAST_DISPERSION, Distribution, Scale, build_distribution, build_guesses, mass_below, put_residual,
    scale_of, take_residual,
)
from ecgfast._core.common.simd cimport i32x8, i32x8_bits, i32x8_load, i32x8_splat, i32x8_store


cdef extern from "codec/lane_code.h" nogil:
    enum:
        LANE_GRADES
        LANE_SLOTS
        LANE_ESCAPE
        LANE_PADDING
    ctypedef struct LaneTables:
        pass
    ctypedef struct LaneDecoder:
        const uint8_t *next
    void transpose_lanes(const int32_t *times, int32_t *lanes, int64_t stride)
    int lane_dispersion(int grade)
    void tabulate_symbol(LaneTables *tables, int distribution, int symbol, int start, int stop)
    void start_lane_decoder(LaneDecoder *coder, const uint8_t *code, const int64_t *escapes, int64_t count)
    bint take_lanes(
        LaneDecoder *coder, const LaneTables *tables, i32x8 dispersion, i32x8 mean, i32x8 *residual
    )
    bint lanes_ended_soundly(const LaneDecoder *coder, const uint8_t *end)
    int32_t *note_lanes(
        const LaneTables *tables, i32x8 residual, i32x8 dispersion, i32x8 mean, int32_t *slots,
        int32_t *plains, int32_t *escape,
    )
    uint8_t *put_lanes(const int32_t *slots, const int32_t *plains, int64_t times, uint8_t *first)


cdef enum:
    LIMIT = 1 << 24  # of a series; a larger value shows damage
    LARGEST_TARGET = 12  # in dispersions, so that spikes do not rule the fit

LANE_TABLE_WORDS = sizeof(LaneTables) // sizeof(int32_t)  # Python keeps them as so many int32


def build_lane_tables(int tail, int32_t[::1] out):
    """OUT `out` (LANE_TABLE_WORDS,): the lane code's distributions, for one tail."""
    cdef LaneTables *tables = <LaneTables *>&out[0]
    cdef Distribution fine
    cdef Scale scale
    cdef int distribution, symbol, first, start, stop
    build_distribution(&fine, tail)
    for distribution in range(2 * LANE_GRADES):
        scale = scale_of(lane_dispersion(distribution // 2), 96 if distribution % 2 else 32)
        first, stop = slots_below(&fine, &scale, LANE_ESCAPE + 1), 0
        for symbol in range(LANE_ESCAPE + 1, -LANE_ESCAPE):
            start, stop = stop, slots_below(&fine, &scale, symbol + 1) - first
            tabulate_symbol(tables, distribution, symbol, start, stop)
        tabulate_symbol(tables, distribution, LANE_ESCAPE, stop, LANE_SLOTS)


cdef inline int slots_below(const Distribution *fine, const Scale *scale, int symbol) noexcept nogil:
    """Two slots stay free, for the escape."""
    return <int>((<int64_t>mass_below(fine, scale, symbol) * (LANE_SLOTS - 2) + (1 << 23)) >> 24)


cdef bint decode_strands(const Predictor *model, int tail, RangeDecoder *coders) noexcept nogil:
    """Predict, decode and learn, one time after another. Return whether every code was sound."""
    cdef Distribution table
    cdef Averages averages = first_averages(model)
    cdef i32x8 activity, whole, mean, size, slope = i32x8_splat(0)
    cdef i32x8 signs[SIGNS]
    cdef int64_t expected[LANES]
    cdef int32_t wholes[LANES]
    cdef int32_t means[LANES]
    cdef int64_t time, at, value
    cdef int lane
    build_distribution(&table, tail)
    build_guesses(&table)
    for time in range(model.times):
        at = LANES * time
        slope = next_slope(model, slope, at)
        activity = activity_at(model, slope, at)
        whole = predict(model, state_of(model, activity), at, &mean)
        dispersions(model, &averages, activity, at, signs, expected)
        i32x8_store(wholes, whole)
        i32x8_store(means, mean)
        for lane in range(model.strands):
            value = take_residual(&coders[lane], &table, expected[lane] >> WEIGHT_BITS, means[lane])
            value += wholes[lane]
            if not -LIMIT <= value <= LIMIT:
                return False
            model.own[at + lane] = <int32_t>value
        size = size_of(i32x8_load(model.own + at) - whole, mean)
        i32x8_store(model.sizes + at, size)
        follow(&averages, size)
    for lane in range(model.strands):
        if not ended_soundly(&coders[lane]):
            return False
    return True


cdef void encode_strands(
    const Predictor *model, int tail, const int32_t *activities, const int32_t *residuals,
    const int32_t *means, RangeEncoder *coders,
) noexcept nogil:
    """Code residuals that are known already, under the dispersions that the decoder will find."""
    cdef Distribution table
    cdef Averages averages = first_averages(model)
    cdef i32x8 signs[SIGNS]
    cdef int64_t expected[LANES]
    cdef int64_t time, at
    cdef int lane
    build_distribution(&table, tail)
    for time in range(model.times):
        at = LANES * time
        dispersions(model, &averages, i32x8_load(activities + at), at, signs, expected)
        follow(&averages, i32x8_load(model.sizes + at))
        for lane in range(model.strands):
            put_residual(
                &coders[lane], &table, residuals[at + lane], expected[lane] >> WEIGHT_BITS, means[at + lane]
            )


cdef struct LaneRun:  # how far the decoding of a lane code has come
    const LaneTables *tables
    const uint8_t *end  # of the code
    LaneDecoder coder
    Averages averages
    i32x8 slope
    int64_t time


cdef inline bint decode_time(const Predictor *model, LaneRun *run) noexcept nogil:
    """As a turn of `decode_strands`. Return whether the code is sound so far."""
    cdef i32x8 activity, state, value, mean, expected, errors, residual
    cdef int64_t at = LANES * run.time
    run.slope = next_slope(model, run.slope, at)
    activity = activity_at(model, run.slope, at)
    state = state_of(model, activity)
    expected = bounded_dispersions(model, &run.averages, activity, state, at)
    value = predict(model, state, at, &mean)
    if run.coder.next > run.end or not take_lanes(&run.coder, run.tables, expected, mean, &residual):
        return False
    value = value + residual
    if i32x8_bits(i32x8_splat(LIMIT) - magnitude(value)):
        return False
    i32x8_store(model.own + at, value)
    errors = size_of(residual, mean)
    i32x8_store(model.sizes + at, errors)
    follow(&run.averages, errors)
    run.time += 1
    return True


cdef bint decode_lanes(
    const Predictor *model, LaneRun run, const Predictor *next_model, LaneRun *next_run
) noexcept nogil:
    """Decode the rest of a lead. Each time waits for the one before, so the next lead, if any, comes along.

    That stays MARGIN times behind, since it looks ahead in this one.
    """
    cdef LaneRun follower
    while run.time < (model.times if next_run == NULL else MARGIN):
        if not decode_time(model, &run):
            return False
    if next_run != NULL:
        follower = next_run[0]
        while run.time < model.times:
            if not (decode_time(model, &run) and decode_time(next_model, &follower)):
                return False
        next_run[0] = follower
    return lanes_ended_soundly(&run.coder, run.end)


cdef int64_t note_residuals(
    const Predictor *model, const LaneTables *tables, int32_t *activities, const int32_t *residuals,
    int32_t *means, int32_t *escapes,
) noexcept nogil:
    """Replace `activities` and `means` by what `put_lanes` takes, and return the count of escapes."""
    cdef Averages averages = first_averages(model)
    cdef i32x8 activity, expected
    cdef int32_t *escape = escapes
    cdef int64_t time, at
    for time in range(model.times):
        at = LANES * time
        activity = i32x8_load(activities + at)
        expected = bounded_dispersions(model, &averages, activity, state_of(model, activity), at)
        follow(&averages, i32x8_load(model.sizes + at))
        escape = note_lanes(
            tables, i32x8_load(residuals + at), expected, i32x8_load(means + at), activities + at, means + at,
            escape,
        )
    return escape - escapes


@cython.final
cdef class Lead:
    """A row of `series`, with what predicts it. `sizes` holds each row's absolute errors, in 1/256.

    `windows` has a row (row of `series`, first lag, width) for the lead's own past, then one for each guide.
    The first guide is the neighbour. The slope of the last, times 2**(8 - `cue`), adds to the activity.
    Without guides, the last rows of `series` and `sizes` stand in for them; that of `sizes` is zeros.

    series, sizes  IN/OUT  (rows, n + 2 * MARGIN * LANES); only the lead's own row is written
    windows        IN      (1 + guides, 3)
    """

    cdef Predictor model
    cdef LaneRun run
    cdef tuple inputs  # that `run` points into
    cdef int32_t[:, ::1] series, sizes
    cdef const int64_t[:, ::1] windows

    def __init__(
        self, int32_t[:, ::1] series, int32_t[:, ::1] sizes, const int64_t[:, ::1] windows,
        int strands, int cue
    ):
        cdef int64_t guides = windows.shape[0] - 1, start = MARGIN * LANES
        self.series, self.sizes, self.windows = series, sizes, windows
        self.model.times = series.shape[1] // LANES - 2 * MARGIN
        self.model.strands, self.model.cue = strands, cue
        self.model.own = &series[windows[0, WINDOW_ROW], start]
        self.model.sizes = &sizes[windows[0, WINDOW_ROW], start]
        self.model.cue_row = &series[windows[guides, WINDOW_ROW] if guides else series.shape[0] - 1, start]
        self.model.neighbour = &sizes[windows[1, WINDOW_ROW] if guides else sizes.shape[0] - 1, start]

    def set_thresholds(self, const int64_t[::1] thresholds):
        """IN `thresholds` (states - 1,): the rising activities at which the next state takes over."""
        cdef int state
        for state in range(STATES - 1):
            self.model.thresholds[state] = thresholds[state] if state < thresholds.shape[0] else INT32_MAX

    def set_filters(self, const int64_t[:, ::1] factors, int coarseness):
        """Turn factors on differences into taps on values, and drop the taps that no state uses.

        factors  IN  (states, summed widths + 1): for each window, on its differences and its last value;
                     then a constant
        """
        cdef int64_t window, place, width, state, tap, first = 0
        cdef bint used
        self.model.coarseness, self.model.tap_count = coarseness, 0
        for window in range(self.windows.shape[0]):
            width = self.windows[window, WINDOW_WIDTH]
            for place in range(width):
                used = False
                for state in range(factors.shape[0]):
                    tap = factors[state, first + place] * (1 if place == width - 1 else -1)
                    tap += factors[state, first + place - 1] if place else 0
                    self.model.taps[STATES * self.model.tap_count + state] = <uint32_t>tap
                    used |= tap != 0
                self.model.rows[self.model.tap_count] = &self.series[
                    self.windows[window, WINDOW_ROW],
                    LANES * (MARGIN + self.windows[window, WINDOW_LAG] + place),
                ]
                self.model.tap_count += used
            first += width
        for state in range(factors.shape[0]):
            self.model.constants[state] = <uint32_t>(FINE * factors[state, first])

    def set_dispersion(self, const int64_t[:, ::1] weights, int32_t first_size):
        """IN `weights` (states, SIGNS). Both averages of the error start at `first_size`."""
        cdef int state, sign
        self.model.first_size = first_size
        for state in range(weights.shape[0]):
            for sign in range(SIGNS):
                self.model.weights[STATES * sign + state] = <uint32_t>weights[state, sign]

    def decode(self, int tail, list codes):
        """Fill the row and its sizes from one code for each strand, and return whether all were sound."""
        cdef RangeDecoder coders[LANES]
        cdef const uint8_t[::1] code
        cdef bint sound
        cdef int lane
        for lane in range(self.model.strands):
            code = codes[lane]
            start_decoder(&coders[lane], first_byte(code), code.shape[0])
        with nogil:
            sound = decode_strands(&self.model, tail, coders)
        return sound

    def start_lanes(self, const int32_t[::1] tables, const uint8_t[::1] code, const int64_t[::1] escapes):
        """Take a lane code and its escaped symbols, for a lead of LANES strands."""
        cdef bytes padded = b"".join([code, bytes(LANE_PADDING)])
        cdef const uint8_t *first = padded
        self.inputs = tables, padded, escapes
        self.run.tables, self.run.end, self.run.time = <LaneTables *>&tables[0], first + code.shape[0], 0
        self.run.averages, self.run.slope = first_averages(&self.model), i32x8_splat(0)
        # Without escapes, any address will do.
        start_lane_decoder(
            &self.run.coder, first, &escapes[0] if escapes.shape[0] else &self.run.time, escapes.shape[0]
        )

    def decode_lanes(self, Lead follower):
        """Like `decode`, after `start_lanes`. This also does most of a later lead, if that is not None."""
        cdef const Predictor *next_model = NULL
        cdef LaneRun *next_run = NULL
        cdef bint sound
        if follower is not None:
            next_model, next_run = &follower.model, &follower.run
        with nogil:
            sound = decode_lanes(&self.model, self.run, next_model, next_run)
        return sound

    def join_strands(self, int32_t[:, ::1] out):
        """OUT `out` (strands, times): the row, without its margins."""
        cdef const int32_t *own = self.model.own
        cdef int64_t tile, time, times = self.model.times
        cdef int64_t tiles = times // LANES if self.model.strands == LANES else 0
        cdef int lane
        with nogil:
            for tile in range(tiles):
                transpose_lanes(own + LANES * LANES * tile, &out[0, LANES * tile], times)
            for lane in range(self.model.strands):
                for time in range(LANES * tiles, times):
                    out[lane, time] = own[LANES * time + lane]

    def activities(self, int32_t[::1] out):
        """OUT `out` (n,): the activity at each sample, in 1/16 of a unit."""
        cdef i32x8 slope = i32x8_splat(0)
        cdef int64_t time, at
        with nogil:
            for time in range(self.model.times):
                at = LANES * time
                slope = next_slope(&self.model, slope, at)
                i32x8_store(&out[at], activity_at(&self.model, slope, at))

    def pick(self, const int32_t[::1] activities, int64_t skip, int64_t[:, ::1] picks, int64_t[::1] counts):
        """List the places of each state at every `skip`th time.

        activities  IN      (n,)
        picks       OUT     (states, room for all)
        counts      IN/OUT  (states,), zeros on entry
        """
        cdef int32_t states[LANES]
        cdef int64_t at = 0
        cdef int lane
        with nogil:
            while at < LANES * self.model.times:
                i32x8_store(states, state_of(&self.model, i32x8_load(&activities[at])))
                for lane in range(self.model.strands):
                    picks[states[lane], counts[states[lane]]] = at + lane
                    counts[states[lane]] += 1
                at += skip * LANES

    def predict(self, const int32_t[::1] activities, int32_t[::1] residuals, int32_t[::1] means):
        """Predict every sample, and fill the row's sizes.

        activities  IN   (n,)
        residuals   OUT  (n,): each sample less the whole part of its prediction
        means       OUT  (n,): the rest of the prediction, in 1/256
        """
        cdef const Predictor *model = &self.model
        cdef i32x8 residual, mean
        cdef int64_t time, at
        with nogil:
            for time in range(model.times):
                at = LANES * time
                residual = predict(model, state_of(model, i32x8_load(&activities[at])), at, &mean)
                residual = i32x8_load(model.own + at) - residual
                i32x8_store(&residuals[at], residual)
                i32x8_store(&means[at], mean)
                i32x8_store(model.sizes + at, size_of(residual, mean))

    def dispersion_rows(
        self, const int32_t[::1] activities, const int32_t[::1] fast, const int32_t[::1] slow,
        const int32_t[::1] targets, const int64_t[:] picks, double[:, ::1] rows,
    ):
        """Rows for a weighted regression of `targets` on the signs of the dispersion.

        activities, fast, slow, targets  IN  (n,)
        picks  IN   (count,), places
        rows   OUT  (count, ROW_WIDTH): the signs and the target, over the present dispersion; that; and 0
        """
        cdef const Predictor *model = &self.model
        cdef Averages averages
        cdef i32x8 signs[SIGNS]
        cdef int64_t expected[LANES]
        cdef double *row
        cdef double scale
        cdef int64_t pick, at, lane, sign
        with nogil:
            for pick in range(picks.shape[0]):
                lane, row = picks[pick] % LANES, &rows[pick, 0]
                at = picks[pick] - lane
                averages.fast, averages.slow = i32x8_load(&fast[at]), i32x8_load(&slow[at])
                dispersions(model, &averages, i32x8_load(&activities[at]), at, signs, expected)
                row[<int>ROW_DISPERSION] = LEAST_DISPERSION + (expected[lane] >> WEIGHT_BITS)
                scale = 1 / row[<int>ROW_DISPERSION]
                for sign in range(SIGNS):
                    row[sign] = (<int32_t *>signs)[LANES * sign + lane] * scale
                row[<int>ROW_TARGET] = min(targets[at + lane] * scale, <double>LARGEST_TARGET)
                row[ROW_WIDTH - 1] = 0

    def average(self, int32_t[::1] fast, int32_t[::1] slow):
        """OUT `fast` and `slow` (n,): the two averages of the sizes before each sample."""
        cdef Averages averages = first_averages(&self.model)
        cdef int64_t time, at
        with nogil:
            for time in range(self.model.times):
                at = LANES * time
                i32x8_store(&fast[at], averages.fast)
                i32x8_store(&slow[at], averages.slow)
                follow(&averages, i32x8_load(self.model.sizes + at))

    def encode(
        self, const int32_t[::1] activities, const int32_t[::1] residuals, const int32_t[::1] means, int tail,
        uint8_t[:, ::1] out,
    ):
        """Code what `predict` left, and return each strand's size. A code that does not fit is of no use.

        activities, residuals, means  IN   (n,)
        out                           OUT  (strands, capacity)
        """
        cdef RangeEncoder coders[LANES]
        cdef int lane
        for lane in range(self.model.strands):
            start_encoder(&coders[lane], &out[lane, 0], out.shape[1])
        with nogil:
            encode_strands(&self.model, tail, &activities[0], &residuals[0], &means[0], coders)
        return [finish_encoder(&coders[lane]) for lane in range(self.model.strands)]

    def encode_lanes(
        self, int32_t[::1] activities, const int32_t[::1] residuals, int32_t[::1] means,
        const int32_t[::1] tables, int32_t[::1] escapes, uint8_t[::1] out,
    ):
        """The same as a lane code. Return where that starts in `out`, and the count of escaped symbols.

        activities, means  IN   (n,), and spoilt
        residuals          IN   (n,)
        tables             IN   from `build_lane_tables`
        escapes            OUT  (n,)
        out                OUT  (4 * (n + LANES),); the code reaches to its end
        """
        cdef uint8_t *first = &out[0] + out.shape[0]
        cdef int64_t count
        with nogil:
            count = note_residuals(
                &self.model, <LaneTables *>&tables[0], &activities[0], &residuals[0], &means[0],
                &escapes[0],
            )
            first = put_lanes(&activities[0], &means[0], self.model.times, first)
        return first - &out[0], count
