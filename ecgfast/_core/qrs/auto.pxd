# The default detector. One network scores a candidate's shape; a second weighs that against the beats
# before it and the candidates ahead. Every input is a ratio, so unit and polarity drop out.
from libc.math cimport fabsf, sqrtf
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from ecgfast._core.qrs.bands cimport (
    LOOK_AHEAD, SHAPE, Bands, Candidate, ahead, any_ahead_above, candidate, dot, set_gaussian, tallest_ahead,
)
from ecgfast._core.qrs.front cimport RATE, larger, smaller
from ecgfast._core.qrs.network cimport LATER_WEIGHTS, WIDE_LAYER, network_score

cdef enum:
    SHAPE_INPUTS = 56
    CONTEXT_RATIOS = 24
    CONTEXT_INPUTS = 40
    SHAPE_WEIGHTS = SHAPE_INPUTS * WIDE_LAYER + LATER_WEIGHTS
    ALL_WEIGHTS = SHAPE_WEIGHTS + CONTEXT_INPUTS * WIDE_LAYER + LATER_WEIGHTS
    SURE = 9  # the largest log odds
    REFRACTORY = 23  # 190 ms
    NEAR = 44  # closer than this, a rival may be the same beat's P or T wave


cdef struct Judge:
    const float *weights
    float *trace  # if set, receives both networks' inputs for each candidate that reaches them
    int64_t *trace_index
    int64_t traced
    int64_t beats, last_index
    float level, size, noise  # running heights and sizes
    float last_height, last_score
    float rr, last_rr, irregularity
    float confidence, likeness  # running score and template correlation of the beats
    float template[SHAPE]
    float template_scale  # gives the template a length of 1
    float odd_shape[SHAPE]  # the latest beat that was unlike the template
    float last_shape[SHAPE]
    Candidate *pending  # the best beat within the refractory period so far
    float pending_score
    int64_t pending_since


cdef struct Rival:
    float merit, height, distance, shape_score, likeness


cdef inline void auto_start(Judge *judge, Bands *bands, const float *weights) noexcept nogil:
    set_gaussian(&bands.first_filter, 0.012, 1.0, True)
    set_gaussian(&bands.second_filter, 0.008, 0.5, False)
    set_gaussian(&bands.smoother, 0.016, 0.2, False)
    bands.isolation = 8
    judge.weights = weights
    judge.rr = judge.last_rr = 0.8 * RATE


cdef inline float rough_log2(float ratio) noexcept nogil:
    """Piecewise linear between powers of two, and limited to ±8."""
    cdef int32_t bits = 0
    memcpy(&bits, &ratio, 4)
    return larger(smaller(<float>(bits - 0x3f800000) * <float>(1.0 / 0x800000), 8), -8)


cdef inline void to_log2(float *ratios, int64_t count) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        ratios[i] = rough_log2(ratios[i])


cdef inline void shape_inputs(Bands *bands, Candidate *peak, float *inputs) noexcept nogil:
    cdef int64_t at = peak.index - bands.start, i
    cdef const float *second = bands.second + at - SHAPE // 2
    cdef const float *signal = bands.signal + at
    cdef float tiny = 1e-37, scale, sign = -1 if bands.first[at] < 0 else 1
    cdef float power = dot(second, second, SHAPE // 8) + tiny, energy = bands.energy[at]
    cdef float *ratios = inputs + SHAPE + 16
    peak.size = sqrtf(power)
    scale = 1 / peak.size
    for i in range(SHAPE):
        peak.shape[i] = second[i] * scale
        inputs[i] = 4 * sign * peak.shape[i]
    for i in range(16):
        inputs[SHAPE + i] = signal[4 * i - 27] - signal[4 * i - 31]
    scale *= sign
    for i in range(16):
        inputs[SHAPE + i] = larger(smaller(inputs[SHAPE + i] * scale, 3), -3)
    ratios[0] = dot(bands.first + at - 48, bands.first + at - 48, 3)
    ratios[1] = dot(bands.first + at - 24, bands.first + at - 24, 2)
    ratios[2] = dot(bands.first + at + 8, bands.first + at + 8, 2)
    ratios[3] = dot(bands.first + at + 24, bands.first + at + 24, 3)
    ratios[4] = dot(bands.slope + at - 8, bands.slope + at - 8, 2)
    ratios[5] = dot(bands.slope + at - 48, bands.slope + at - 48, 4)
    ratios[6] = dot(bands.slope + at + 16, bands.slope + at + 16, 4)
    ratios[7] = power
    for i in range(8):
        ratios[i] = <float>0.4 * rough_log2(ratios[i] / energy)


cdef inline void measure(const Judge *judge, Bands *bands, Candidate *peak) noexcept nogil:
    cdef float inputs[SHAPE_INPUTS]
    if not peak.measured:
        shape_inputs(bands, peak, inputs)
        peak.shape_score = larger(smaller(network_score(judge.weights, inputs, SHAPE_INPUTS), SURE), -SURE)
        peak.measured = True


cdef inline float likeness_to_template(const Judge *judge, const Candidate *peak) noexcept nogil:
    return dot(peak.shape, judge.template, SHAPE // 8) * judge.template_scale


cdef inline void context_inputs(const Judge *judge, Bands *bands, float *inputs) noexcept nogil:
    cdef Candidate *peak = candidate(bands, bands.judged)
    cdef Candidate *other
    cdef float tallest = tallest_ahead(bands), height = peak.height
    cdef float level = judge.level if judge.beats else tallest
    cdef float since = peak.index - judge.last_index if judge.beats else LOOK_AHEAD
    cdef float twin = 0, twin_height = height, twin_distance = LOOK_AHEAD, similarity, crowd = 0
    cdef float before = 0, expected = larger(1.5 * judge.rr, 0.8 * RATE)
    cdef Rival rival
    cdef Rival near = Rival(-12, height / 8, NEAR, -SURE, 0)  # may be the beat, with this its P wave
    cdef Rival following = Rival(-12, height, expected, -SURE, 0)  # the likeliest next beat
    cdef Rival instead = following  # would keep the rhythm without this one
    cdef int64_t i = 1
    while True:
        other = ahead(bands, i)
        i += 1
        if other == NULL:
            break
        if other.height < <float>0.3 * smaller(height, level):
            continue
        crowd += other.height > <float>0.6 * height
        measure(judge, bands, other)
        if other.shape_score < -5 and other.height < <float>0.7 * height:
            continue
        rival.height = other.height
        rival.distance = other.index - peak.index
        rival.shape_score = other.shape_score
        rival.likeness = likeness_to_template(judge, other)
        rival.merit = (
            smaller(other.shape_score, 4) + 4 * larger(rival.likeness, 0)
            - <float>1.5 * fabsf(rough_log2(other.height / level))
        )
        if rival.distance < NEAR and rival.merit > near.merit:
            near = rival
        if rival.distance < REFRACTORY:
            continue
        # The discount keeps the beat after next from passing for the next one.
        rival.merit -= 2 * rival.distance / expected
        if rival.distance < expected and rival.merit > following.merit:
            following = rival
        if since + rival.distance < <float>1.3 * judge.rr and rival.merit > instead.merit:
            instead = rival
        similarity = dot(other.shape, peak.shape, SHAPE // 8)
        if similarity > twin + <float>0.03:
            twin, twin_height, twin_distance = similarity, other.height, rival.distance
    for i in range(1, min(bands.judged, 4) + 1):
        other = candidate(bands, bands.judged - i)
        if peak.index - other.index < NEAR:
            before = larger(before, other.height)

    inputs[0] = height / level
    inputs[1] = height / (judge.last_height if judge.beats else level)
    inputs[2] = height / (judge.noise + height / 64)
    inputs[3] = height / tallest
    inputs[4] = peak.size / judge.size if judge.beats else 1
    inputs[5] = height / near.height
    inputs[6] = height / following.height
    inputs[7] = height / twin_height
    inputs[8] = height / (before + height / 16)
    inputs[9] = since / judge.rr
    inputs[10] = since / judge.last_rr
    inputs[11] = since / (RATE // 2)
    inputs[12] = judge.rr / RATE
    inputs[13] = (since + following.distance) / judge.rr
    inputs[14] = following.distance / judge.rr
    inputs[15] = following.distance / since
    inputs[16] = near.distance / NEAR
    inputs[17] = (since + near.distance) / judge.rr
    inputs[18] = twin_distance / since
    inputs[19] = twin_distance / RATE
    inputs[20] = (1 + crowd) / 3
    inputs[21] = 8 * judge.irregularity + <float>0.1
    inputs[22] = 4 * fabsf(since / judge.rr - 1) + <float>0.1
    inputs[23] = 4 * fabsf((since + following.distance) / judge.rr - 1) + <float>0.1
    to_log2(inputs, CONTEXT_RATIOS)
    inputs[24] = peak.shape_score / 3
    inputs[25] = 2 * likeness_to_template(judge, peak)
    inputs[26] = 2 * dot(peak.shape, judge.last_shape, SHAPE // 8)
    inputs[27] = 2 * dot(peak.shape, judge.odd_shape, SHAPE // 8)
    inputs[28] = 2 * twin
    inputs[29] = near.merit / 5
    inputs[30] = near.shape_score / 4
    inputs[31] = following.merit / 5
    inputs[32] = following.shape_score / 4
    inputs[33] = 2 * following.likeness
    inputs[34] = instead.merit / 5
    inputs[35] = judge.last_score / 3
    inputs[36] = judge.confidence / 3
    inputs[37] = 2 * judge.likeness
    inputs[38] = <float>2 / (1 + judge.beats)
    inputs[39] = larger(smaller((since - REFRACTORY) / NEAR, 1), 0)


cdef inline float moved_toward(float level, float value, float pace) noexcept nogil:
    """The step is limited both ways, so that a pop moves a level little and a new gain is soon learnt."""
    return level * (1 + <float>1.8 * pace / (1 + pace) * (value - level) / (value + level))


cdef inline void learn_beat(Judge *judge, const Candidate *beat, float score) noexcept nogil:
    """Move the running values toward a beat: quickly at first, and less for a doubtful one."""
    cdef float pace = larger(<float>1 / (1 + judge.beats), <float>0.2 * smaller(score / 4 + <float>0.2, 1))
    cdef float rr = smaller(beat.index - judge.last_index, 3 * RATE)
    cdef float likeness = likeness_to_template(judge, beat)
    cdef int64_t i
    if judge.beats == 0:
        judge.level, judge.size = beat.height, beat.size
    else:
        judge.irregularity += <float>0.15 * (smaller(fabsf(rr / judge.rr - 1), 0.5) - judge.irregularity)
        judge.likeness += pace * (likeness - judge.likeness)
        judge.rr += larger(<float>1 / judge.beats, 0.15) * (smaller(rr, 2 * judge.rr) - judge.rr)
        judge.last_rr = rr
    judge.level = moved_toward(judge.level, beat.height, pace)
    judge.size = moved_toward(judge.size, beat.size, pace)
    if likeness < <float>0.7:
        memcpy(judge.odd_shape, beat.shape, SHAPE * sizeof(float))
        pace /= 2
    for i in range(SHAPE):
        judge.template[i] += pace * (beat.shape[i] - judge.template[i])
    judge.template_scale = 1 / (sqrtf(dot(judge.template, judge.template, SHAPE // 8)) + <float>1e-6)
    memcpy(judge.last_shape, beat.shape, SHAPE * sizeof(float))
    judge.confidence += larger(pace, 0.2) * (beat.shape_score - judge.confidence)
    judge.last_score = beat.shape_score
    judge.last_height = beat.height
    judge.last_index = beat.index
    judge.beats += 1


cdef inline bint is_dwarfed(const Judge *judge, Bands *bands, const Candidate *peak) noexcept nogil:
    """Whether the beats on both sides are many times taller, and none is overdue."""
    cdef float tall = 8 * peak.height
    if tall >= smaller(judge.level, judge.last_height) or peak.index - judge.last_index >= 1.5 * judge.rr:
        return False
    return any_ahead_above(bands, tall)


cdef inline bint is_routine(const Judge *judge, const Candidate *peak) noexcept nogil:
    """Whether a candidate is so like the beats before it, and so much on time, that context adds nothing."""
    cdef float since = peak.index - judge.last_index
    return (
        judge.confidence > 5 and judge.beats >= 4 and since > <float>0.75 * judge.rr
        and <float>0.7 * judge.level < peak.height < <float>1.4 * judge.level
        and likeness_to_template(judge, peak) > <float>0.9
    )


cdef inline float candidate_score(Judge *judge, Bands *bands) noexcept nogil:
    cdef Candidate *peak = candidate(bands, bands.judged)
    cdef float inputs[CONTEXT_INPUTS]
    if judge.beats and (peak.index - judge.last_index < REFRACTORY or is_dwarfed(judge, bands, peak)):
        return -SURE
    measure(judge, bands, peak)
    if judge.trace != NULL:
        shape_inputs(bands, peak, judge.trace)
        context_inputs(judge, bands, judge.trace + SHAPE_INPUTS)
        judge.trace += SHAPE_INPUTS + CONTEXT_INPUTS
        judge.trace_index[judge.traced] = peak.index
        judge.traced += 1
    # An odd shape alone never rules out a tall candidate: some hearts make only odd shapes.
    if peak.shape_score < -6 and peak.height < <float>0.4 * judge.level:
        return -SURE
    if peak.shape_score > 4 and is_routine(judge, peak):
        return SURE
    context_inputs(judge, bands, inputs)
    # Training strips hold far more noise than recordings do, so lean a little toward a beat.
    return network_score(judge.weights + SHAPE_WEIGHTS, inputs, CONTEXT_INPUTS) + <float>0.3


cdef inline Candidate *auto_judge(Judge *judge, Bands *bands) noexcept nogil:
    """Judge the next candidate, and return the beat that this settles, if any."""
    cdef Candidate *peak = candidate(bands, bands.judged)
    cdef Candidate *following = ahead(bands, 1)
    cdef float score = candidate_score(judge, bands)
    if score > (judge.pending_score if judge.pending != NULL else 0):
        judge.pending, judge.pending_score = peak, score
        judge.pending_since = judge.pending_since or peak.index
    elif score <= 0:
        judge.noise += <float>0.1 * (smaller(peak.height, 4 * judge.noise + judge.level / 8) - judge.noise)
    if judge.pending == NULL or (following != NULL and following.index - judge.pending_since < REFRACTORY):
        return NULL
    peak = judge.pending
    judge.pending, judge.pending_since = NULL, 0
    learn_beat(judge, peak, judge.pending_score)
    return peak
