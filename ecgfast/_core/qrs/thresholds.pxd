# Adaptive thresholds, shared by the classical detectors: running signal and noise levels, T-wave
# rejection, and a search-back that remembers one candidate and so takes constant time.
from libc.stdint cimport int64_t

from ecgfast._core.qrs.bands cimport Bands, Candidate, ahead, any_ahead_above, candidate, dot, largest_near
from ecgfast._core.qrs.front cimport RATE, larger, smaller


cdef struct Rules:
    float fraction  # of the way from the noise level to the signal level
    float search_back  # the lower threshold over the upper one; 0 for none
    int64_t refractory
    bint tracks_noise
    bint halves_when_irregular
    bint checks_band  # the band-passed peak must pass a threshold of its own


cdef struct Level:
    float signal, noise


cdef struct Peak:
    int64_t index
    int64_t position  # in the input; set by the caller
    float height, band, slope, sharpness


cdef struct Thresholds:
    Rules rules
    Level height, band
    Peak last, skipped
    float sharpness  # running, of the beats
    int64_t beats, intervals, irregular_run
    float recent_rr[8]
    float regular_rr[8]
    int64_t regular_intervals


cdef inline float mean_of_recent(const float *values, int64_t count) noexcept nogil:
    cdef float total = 0
    cdef int64_t i
    for i in range(8):
        total += values[i]
    return total / min(count, 8) if count else RATE


cdef inline bint is_step(Bands *bands, const Candidate *source) noexcept nogil:
    """Whether the signal jumps one way and at most drifts back, as at an electrode pop."""
    cdef const float *slope = bands.slope + (source.index - bands.start)
    cdef float rise = 0, fall = 0
    cdef int64_t i
    for i in range(-12, 13):
        rise, fall = larger(rise, slope[i]), larger(fall, -slope[i])
    return larger(rise, fall) > 5 * smaller(rise, fall)


cdef inline Peak describe(Bands *bands, const Candidate *source) noexcept nogil:
    cdef int64_t at = source.index - bands.start, i
    cdef float steepest = largest_near(bands.slope + at, 9), high = bands.signal[at], low = high
    for i in range(at - 9, at + 10):
        high, low = larger(high, bands.signal[i]), smaller(low, bands.signal[i])
    return Peak(
        source.index, 0, source.height, largest_near(bands.first + at, 9), steepest,
        smaller(steepest / (high - low + <float>1e-37), 0.7),
    )


cdef inline bint stands_out(Bands *bands, const Candidate *source, float factor) noexcept nogil:
    """Whether a peak has `factor` times the band power of one flank, and half as many times the other's."""
    cdef const float *band = bands.first + (source.index - bands.start)
    cdef float before = dot(band - 48, band - 48, 4), after = dot(band + 16, band + 16, 4)
    cdef float within = 2 * dot(band - 8, band - 8, 2)
    return within > factor * smaller(before, after) and within > factor / 2 * larger(before, after)


cdef inline bint is_white(Bands *bands, const Candidate *source) noexcept nogil:
    """Whether the slope turns as often as in noise. A fast rhythm has no quiet flanks, but is smooth."""
    cdef const float *slope = bands.slope + (source.index - bands.start) - 48
    return dot(slope, slope + 1, 12) < <float>0.3 * dot(slope, slope, 12)


cdef inline void learn_levels(Thresholds *state, Bands *bands) noexcept nogil:
    """The learning phase: take the levels from the two seconds ahead, if they hold beats."""
    cdef Candidate *other = ahead(bands, 0)
    cdef Candidate *tallest = NULL
    cdef Candidate *second = NULL
    cdef bint again = state.height.signal > 0
    cdef int64_t places = 0
    cdef Peak peak
    while other != NULL:
        if (second == NULL or other.height > second.height) and not is_step(bands, other):
            if stands_out(bands, other, 14) or not (again or is_white(bands, other)):
                if tallest == NULL or other.height > tallest.height:
                    tallest, second = other, tallest
                else:
                    second = other
        places += 1
        other = ahead(bands, places)
    if tallest == NULL:
        return
    peak = describe(bands, tallest)
    # One peak in a pause, or a row of blunt P waves, is no reason to lower the levels.
    if again and (second == NULL or second.height < tallest.height / 2):
        return
    if again and peak.sharpness < 0.7 * state.sharpness and peak.index - state.last.index < 8 * RATE:
        return
    state.height, state.band = Level(peak.height, peak.height / 16), Level(peak.band, peak.band / 16)
    state.sharpness = peak.sharpness
    state.skipped.height = 0


cdef inline float threshold(const Thresholds *state, Level level) noexcept nogil:
    cdef float noise = smaller(level.noise, level.signal) if state.rules.tracks_noise else 0
    cdef float fraction = state.rules.fraction
    if state.rules.halves_when_irregular and state.irregular_run:
        fraction *= <float>0.7071  # half in energy
    return noise + fraction * (level.signal - noise)


cdef inline bint passes(const Thresholds *state, const Peak *peak, float share) noexcept nogil:
    if state.rules.checks_band and peak.band <= share * threshold(state, state.band):
        return False
    return peak.height > share * threshold(state, state.height)


cdef inline void learn_interval(Thresholds *state, float rr) noexcept nogil:
    cdef float regular = mean_of_recent(state.regular_rr, state.regular_intervals)
    cdef int64_t i
    state.recent_rr[state.intervals & 7] = smaller(rr, 3 * RATE)
    state.intervals += 1
    if <float>0.92 * regular < rr < <float>1.16 * regular:
        state.regular_rr[state.regular_intervals & 7] = rr
        state.regular_intervals += 1
        state.irregular_run = 0
        return
    state.irregular_run += 1
    if state.irregular_run >= 8 or state.intervals <= 8:  # the rate itself has changed
        for i in range(8):
            state.regular_rr[i] = state.recent_rr[i]
        state.regular_intervals = state.intervals


cdef inline void accept(Thresholds *state, Peak beat, float pace) noexcept nogil:
    # The cap keeps one pop from lifting the thresholds over the beats.
    state.height.signal += pace * (smaller(beat.height, 3 * state.height.signal) - state.height.signal)
    state.band.signal += pace * (smaller(beat.band, 3 * state.band.signal) - state.band.signal)
    state.sharpness += pace * (beat.sharpness - state.sharpness)
    if state.beats:
        learn_interval(state, beat.index - state.last.index)
    state.beats += 1
    state.last = beat
    state.skipped.height = 0


cdef inline bint search_back(Thresholds *state, int64_t now) noexcept nogil:
    """Accept the best skipped peak if a beat is overdue; it is then `state.last`."""
    cdef float rr = mean_of_recent(state.regular_rr, state.regular_intervals)
    if state.skipped.height == 0 or now - state.last.index < <float>1.66 * rr:
        return False
    accept(state, state.skipped, 0.25)
    return True


cdef inline bint is_side_wave(const Thresholds *state, Bands *bands, const Peak *peak) noexcept nogil:
    """Whether a peak is the T wave of the last beat, or comes just before a much better one."""
    cdef Candidate *other
    cdef int64_t places, distance
    cdef int64_t since = peak.index - state.last.index
    if state.beats and since < 0.36 * RATE and peak.slope < state.last.slope / 2:
        return True
    if state.beats and since < 0.4 * RATE and peak.sharpness < 0.6 * state.last.sharpness:
        if peak.slope < <float>0.8 * state.last.slope:
            return True
    for places in range(1, 4):
        other = ahead(bands, places)
        if other == NULL:
            break
        distance = other.index - peak.index
        if distance < state.rules.refractory and other.height > peak.height:
            return True
        if distance < 0.3 * RATE and other.height > 2.5 * peak.height:
            return True
    return False


cdef inline Peak *thresholds_judge(Thresholds *state, Bands *bands) noexcept nogil:
    """Judge the next candidate. Returns `state.last` for a beat, `state.skipped` for a reserve, or NULL."""
    cdef Candidate *source = candidate(bands, bands.judged)
    cdef int64_t since = source.index - state.last.index
    cdef Peak peak
    if state.beats and since < state.rules.refractory:
        return NULL
    if state.height.signal == 0 or (
        since > 0.36 * RATE and not any_ahead_above(bands, threshold(state, state.height))
    ):
        learn_levels(state, bands)
        if state.height.signal == 0:
            return NULL
    peak = describe(bands, source)
    if passes(state, &peak, state.rules.search_back or 1) and not is_side_wave(state, bands, &peak):
        if passes(state, &peak, 1):
            accept(state, peak, 0.125)
            return &state.last
        if peak.height > state.skipped.height and (since > 0.36 * RATE or not state.beats):
            state.skipped = peak
    state.height.noise += (smaller(peak.height, state.height.signal / 2) - state.height.noise) / 8
    state.band.noise += (smaller(peak.band, state.band.signal / 2) - state.band.noise) / 8
    return &state.skipped if state.skipped.height and state.skipped.index == peak.index else NULL
