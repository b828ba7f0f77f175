# Adaptive thresholds, shared by the classical detectors: running signal and noise levels, T-wave
# rejection, and a search-back that remembers one candidate and so takes constant time.
# The scheme is Pan and Tompkins's (1985), and so are the figures marked PT. Times are working samples.
from libc.math cimport fabsf
from libc.stdint cimport int64_t

from ecgfast._core.common.likeness cimport dot
from ecgfast._core.qrs.bands cimport Bands, Candidate, ahead, any_ahead_above, candidate, largest_near
from ecgfast._core.qrs.front cimport RATE, larger, smaller
from ecgfast._core.qrs.memory cimport EARLIEST, SHORTEST_REFRACTORY

cdef enum:
    QRS_REACH = 9  # 75 ms to each side
    RECENT = 8  # intervals in each running mean (PT)
    ONE_WAY = 5  # a rise so many times its fall is a step
    STANDING_OUT = 14  # times the power of its flanks, a peak is a beat whatever the levels say
    NARROW = 4  # times the power of the slopes beside it
    NARROW_BEATS = 4  # in the look-ahead, which noise hardly makes
    FASTEST_BEATS = 7  # there, at over 200 a minute
    FASTEST_RR = 18
    FIRST_NOISE = 16  # the noise level starts at the signal level over this
    TALLEST_LEARNT = 3  # signal levels; the cap keeps one pop from lifting the thresholds over the beats
    LONGEST_RR = 3 * RATE
    PATIENCE = 8 * RATE  # after so long without a beat, blunt peaks are learnt too

cdef extern from *:
    const float PACE "0.125f"  # of the running levels (PT)
    const float SEARCH_BACK_PACE "0.25f"  # (PT)
    const float REGULAR_LOW "0.92f"  # this and the next two are shares of the regular interval (PT)
    const float REGULAR_HIGH "1.16f"
    const float OVERDUE "1.66f"
    const float SHARPEST "0.7f"  # slope over height; anything sharper is a spike, and counts as this
    const float ADULT_RR "60.0f"  # half a second; the timing shrinks with shorter intervals
    const float QUICKEST "0.55f"
    const float FAR_STEEPER "1.5f"
    const float WHITE "0.3f"  # noise correlates less with itself one sample later
    const double BLUNT "0.7"  # of the beats' sharpness
    const double T_WAVE_SECONDS "0.36"  # within which a peak of half the slope is a T wave (PT)
    const double LATE_T_SECONDS "0.4"  # within which one is, if both blunter and less steep by the next two
    const double T_SHARPNESS "0.6"
    const float T_SLOPE "0.8f"
    const double P_WAVE_SECONDS "0.3"  # within which a peak before a much taller one is a P wave
    const double MUCH_TALLER "2.5"


cdef struct Rules:
    float fraction  # of the way from the noise level to the signal level
    float search_back  # the lower threshold over the upper one; 0 for none
    int64_t refractory  # 24 is 200 ms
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
    bint is_adult  # else all timing shrinks with a fast rhythm, and narrow complexes are looked for
    Level height, band
    Peak last, skipped
    float sharpness  # running, of the beats
    float tempo, second  # what the times of an adult's heart are multiplied by, and a second after that
    float refractory
    int64_t beats, intervals, irregular_run
    float recent_rr[RECENT]
    float regular_rr[RECENT]
    int64_t regular_intervals


cdef inline float mean_of_recent(const float *values, int64_t count) noexcept nogil:
    cdef float total = 0
    cdef int64_t i
    for i in range(RECENT):
        total += values[i]
    return total / min(count, <int64_t>RECENT) if count else RATE


cdef inline void keep_pace(Thresholds *state) noexcept nogil:
    """By the longest recent interval, which false beats hardly shorten."""
    cdef float rr = 0 if state.intervals else RATE
    cdef int64_t i
    for i in range(RECENT):
        rr = larger(rr, state.recent_rr[i])
    state.tempo = larger(smaller(rr / ADULT_RR, 1), QUICKEST)
    state.second = RATE * state.tempo
    state.refractory = smaller(state.rules.refractory, larger(EARLIEST * rr, SHORTEST_REFRACTORY))


cdef inline void thresholds_start(Thresholds *state, Rules rules, bint is_adult) noexcept nogil:
    """`state` is all zeros."""
    state.rules, state.is_adult = rules, is_adult
    keep_pace(state)


cdef inline int64_t steepest_between(const float *slope, int64_t first, int64_t last) noexcept nogil:
    cdef int64_t steepest = first, i
    cdef float most = 0
    for i in range(first, last + 1):
        steepest = i if fabsf(slope[i]) > most else steepest
        most = larger(most, fabsf(slope[i]))
    return steepest


cdef inline bint is_narrow(const float *slope) noexcept nogil:
    """Whether the slopes within 35 ms dwarf those just before and after."""
    cdef float beside = dot(slope - 12, slope - 12, 8) + dot(slope + 4, slope + 4, 8)
    return dot(slope - 4, slope - 4, 8) > NARROW * beside


cdef inline int64_t complex_of(const Thresholds *state, Bands *bands, const Peak *peak) noexcept nogil:
    """Its index. In a newborn, filters made for adults may peak on the T wave that follows so closely."""
    cdef const float *slope = bands.slope + (peak.index - bands.start)
    cdef int64_t earlier
    if state.is_adult:
        return peak.index
    earlier = steepest_between(slope, -2 * QRS_REACH, -4)
    if fabsf(slope[earlier]) > FAR_STEEPER * largest_near(slope + 1, 4) and is_narrow(slope + earlier):
        return peak.index + earlier
    return peak.index


cdef inline int64_t apex_reach(const Thresholds *state) noexcept nogil:
    return <int64_t>(QRS_REACH * state.tempo + 0.5)


cdef inline bint is_step(Bands *bands, const Candidate *source) noexcept nogil:
    """Whether the signal jumps one way and at most drifts back, as at an electrode pop."""
    cdef const float *slope = bands.slope + (source.index - bands.start)
    cdef float rise = 0, fall = 0
    cdef int64_t i
    for i in range(-12, 13):
        rise, fall = larger(rise, slope[i]), larger(fall, -slope[i])
    return larger(rise, fall) > ONE_WAY * smaller(rise, fall)


cdef inline Peak describe(Bands *bands, const Candidate *source) noexcept nogil:
    cdef int64_t at = source.index - bands.start, i
    cdef float steepest = largest_near(bands.slope + at, QRS_REACH), high = bands.signal[at], low = high
    for i in range(at - QRS_REACH, at + QRS_REACH + 1):
        high, low = larger(high, bands.signal[i]), smaller(low, bands.signal[i])
    return Peak(
        source.index, 0, source.height, largest_near(bands.first + at, QRS_REACH), steepest,
        smaller(steepest / (high - low + <float>1e-37), SHARPEST),
    )


cdef inline bint stands_out(Bands *bands, const Candidate *source, float factor) noexcept nogil:
    """Whether a peak has `factor` times the band power of one flank, and half as many times the other's."""
    cdef const float *band = bands.first + (source.index - bands.start)
    cdef float before = dot(band - 48, band - 48, 32), after = dot(band + 16, band + 16, 32)
    cdef float within = 2 * dot(band - 8, band - 8, 16)
    return within > factor * smaller(before, after) and within > factor / 2 * larger(before, after)


cdef inline bint is_white(Bands *bands, const Candidate *source) noexcept nogil:
    """Whether the slope turns as often as in noise. A fast rhythm has no quiet flanks, but is smooth."""
    cdef const float *slope = bands.slope + (source.index - bands.start) - 48
    return dot(slope, slope + 1, 96) < WHITE * dot(slope, slope, 96)


cdef inline bint is_narrow_peak(Bands *bands, const Candidate *source) noexcept nogil:
    cdef const float *slope = bands.slope + (source.index - bands.start)
    return is_narrow(slope + steepest_between(slope, -2 * QRS_REACH, QRS_REACH))


cdef inline bint has_narrow_beats(Bands *bands, int64_t least) noexcept nogil:
    cdef int64_t places = 0, count = 0
    while ahead(bands, places) != NULL:
        count += is_narrow_peak(bands, ahead(bands, places))
        places += 1
    return count >= least


cdef inline void learn_levels(Thresholds *state, Bands *bands) noexcept nogil:
    """The learning phase: take the levels from the two seconds ahead, if they hold beats."""
    cdef Candidate *other = ahead(bands, 0)
    cdef Candidate *tallest = NULL
    cdef Candidate *second = NULL
    cdef bint again = state.height.signal > 0
    cdef bint is_small_heart = not state.is_adult and has_narrow_beats(bands, NARROW_BEATS)
    cdef int64_t places = 0
    cdef Peak peak
    while other != NULL:
        if (second == NULL or other.height > second.height) and not is_step(bands, other):
            if (
                stands_out(bands, other, STANDING_OUT) or not (again or is_white(bands, other))
                or (is_small_heart and is_narrow_peak(bands, other))
            ):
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
    if again and peak.sharpness < BLUNT * state.sharpness and peak.index - state.last.index < PATIENCE:
        return
    state.height = Level(peak.height, peak.height / FIRST_NOISE)
    state.band = Level(peak.band, peak.band / FIRST_NOISE)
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
    state.recent_rr[state.intervals & (RECENT - 1)] = smaller(rr, LONGEST_RR)
    state.intervals += 1
    if REGULAR_LOW * regular < rr < REGULAR_HIGH * regular:
        state.regular_rr[state.regular_intervals & (RECENT - 1)] = rr
        state.regular_intervals += 1
        state.irregular_run = 0
        return
    state.irregular_run += 1
    if state.irregular_run >= RECENT or state.intervals <= RECENT:  # the rate itself has changed
        for i in range(RECENT):
            state.regular_rr[i] = state.recent_rr[i]
        state.regular_intervals = state.intervals


cdef inline void learn_signal(Level *level, float value, float pace) noexcept nogil:
    level.signal += pace * (smaller(value, TALLEST_LEARNT * level.signal) - level.signal)


cdef inline void learn_noise(Level *level, float value) noexcept nogil:
    level.noise += PACE * (smaller(value, level.signal / 2) - level.noise)


cdef inline void accept(Thresholds *state, Peak beat, float pace) noexcept nogil:
    learn_signal(&state.height, beat.height, pace)
    learn_signal(&state.band, beat.band, pace)
    state.sharpness += pace * (beat.sharpness - state.sharpness)
    if state.beats:
        learn_interval(state, beat.index - state.last.index)
    if not state.is_adult:
        keep_pace(state)
    state.beats += 1
    state.last = beat
    state.skipped.height = 0


cdef inline bint search_back(Thresholds *state, int64_t now) noexcept nogil:
    """Accept the best skipped peak if a beat is overdue; it is then `state.last`."""
    cdef float rr = mean_of_recent(state.regular_rr, state.regular_intervals)
    if state.skipped.height == 0 or now - state.last.index < OVERDUE * rr:
        return False
    accept(state, state.skipped, SEARCH_BACK_PACE)
    return True


cdef inline bint is_refractory(
    const Thresholds *state, Bands *bands, const Candidate *later, int64_t distance
) noexcept nogil:
    """Whether a peak is too close to an earlier one for both to be beats, before the rate is known too."""
    if distance >= state.refractory:
        return False
    return state.is_adult or distance < FASTEST_RR or not (
        is_narrow_peak(bands, later) and has_narrow_beats(bands, FASTEST_BEATS)
    )


cdef inline bint is_side_wave(const Thresholds *state, Bands *bands, const Peak *peak) noexcept nogil:
    """Whether a peak is the T wave of the last beat, or comes just before a much better one."""
    cdef Candidate *other
    cdef int64_t places, distance
    cdef int64_t since = peak.index - state.last.index
    if state.beats and since < T_WAVE_SECONDS * state.second and peak.slope < state.last.slope / 2:
        return True
    if state.beats and since < LATE_T_SECONDS * state.second:
        if peak.sharpness < T_SHARPNESS * state.last.sharpness and peak.slope < T_SLOPE * state.last.slope:
            return True
    for places in range(1, 4):
        other = ahead(bands, places)
        if other == NULL:
            break
        distance = other.index - peak.index
        if other.height > peak.height and is_refractory(state, bands, other, distance):
            return True
        if distance < P_WAVE_SECONDS * state.second and other.height > MUCH_TALLER * peak.height:
            return True
    return False


cdef inline Peak *judge_by_thresholds(Thresholds *state, Bands *bands) noexcept nogil:
    """Judge the next candidate. Returns `state.last` for a beat, `state.skipped` for a reserve, or NULL."""
    cdef Candidate *source = candidate(bands, bands.judged)
    cdef int64_t since
    cdef Peak peak
    if state.tempo < 1:  # smoothed energy peaks anywhere near a narrow complex
        source.index += steepest_between(bands.slope + (source.index - bands.start), -QRS_REACH, QRS_REACH)
    since = source.index - state.last.index
    if state.beats and is_refractory(state, bands, source, since):
        return NULL
    if state.height.signal == 0 or (
        since > T_WAVE_SECONDS * state.second and not any_ahead_above(bands, threshold(state, state.height))
    ):
        learn_levels(state, bands)
        if state.height.signal == 0:
            return NULL
    peak = describe(bands, source)
    if passes(state, &peak, state.rules.search_back or 1) and not is_side_wave(state, bands, &peak):
        if passes(state, &peak, 1):
            accept(state, peak, PACE)
            return &state.last
        if peak.height > state.skipped.height and (since > T_WAVE_SECONDS * state.second or not state.beats):
            state.skipped = peak
    learn_noise(&state.height, peak.height)
    learn_noise(&state.band, peak.band)
    return &state.skipped if state.skipped.height and state.skipped.index == peak.index else NULL
