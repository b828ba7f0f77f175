# The default detector's votes in one lead. One network scores a candidate's shape, and a second weighs that
# against its context. Plain cases skip one or both, which is where the speed comes from.
from libc.stdint cimport int64_t

from ecgfast._core.qrs.bands cimport Bands, Candidate, ahead, any_ahead_above, candidate
from ecgfast._core.qrs.context cimport context_inputs
from ecgfast._core.qrs.front cimport smaller
from ecgfast._core.qrs.memory cimport (
    FIRST_RR, LONGEST_REFRACTORY, Memory, learn_beat, learn_noise, likeness_to_template,
)
from ecgfast._core.qrs.networks cimport (
    SURE, ContextInputs, Inputs, ShapeInputs, floats_in, log_odds, weight_count,
)
from ecgfast._core.qrs.shape_score cimport score_shape, shape_inputs, take_shape

cdef enum:
    DWARFED = 8  # times lower than the beats on both sides: ripple, or a P or T wave
    HOPELESS_SCORE = -6  # of a shape, in log odds
    GOOD_SCORE = 4
    ROUTINE_CONFIDENCE = 5  # the beats' usual shape score, in a clean lead
    ROUTINE_BEATS = 4  # so many make a template

cdef extern from *:
    const double OVERDUE "1.5"  # usual intervals
    const float LOW "0.4f"  # as a share of the beats' height
    const float ROUTINE_EARLIEST "0.75f"  # of the usual interval; an earlier one may be a T wave
    const float ROUTINE_LOWEST "0.7f"  # this and the next allow for breathing
    const float ROUTINE_HIGHEST "1.4f"
    const float ROUTINE_LIKENESS "0.9f"
    const float REPEAT_LIKENESS "0.95f"
    const float PRIOR "0.3f"  # training strips hold far more noise than recordings do, so lean toward a beat


cdef struct Trace:  # for training: what the networks read of each candidate that reaches them
    Inputs *inputs  # NULL unless tracing
    int64_t *indices
    int64_t count


cdef struct Judge:
    const float *weights  # of the shape network, then of the context network
    Memory past
    Trace trace
    float score  # of the candidate that was judged last
    Candidate *pending  # the best beat within the refractory period so far
    float pending_score
    int64_t pending_since


cdef inline void judge_start(Judge *judge, const float *weights, bint is_adult) noexcept nogil:
    """`judge` is all zeros."""
    judge.weights = weights
    judge.past.rr = judge.past.last_rr = FIRST_RR
    judge.past.refractory = LONGEST_REFRACTORY
    judge.past.shortest_refractory = LONGEST_REFRACTORY if is_adult else 0


cdef inline bint is_dwarfed(const Memory *past, Bands *bands, const Candidate *peak) noexcept nogil:
    """Whether the beats on both sides are many times taller, and none is overdue."""
    cdef float tall = DWARFED * peak.height
    if tall >= smaller(past.level, past.last_height) or peak.index - past.last_index >= OVERDUE * past.rr:
        return False
    return any_ahead_above(bands, tall)


cdef inline bint is_expected(const Memory *past, const Candidate *peak) noexcept nogil:
    """Whether a candidate in a clean lead is on time, and as tall as the beats before it."""
    cdef float since = peak.index - past.last_index
    return (
        past.confidence > ROUTINE_CONFIDENCE and past.beats >= ROUTINE_BEATS
        and since > ROUTINE_EARLIEST * past.rr
        and ROUTINE_LOWEST * past.level < peak.height < ROUTINE_HIGHEST * past.level
    )


cdef inline bint is_repeat(const Judge *judge, Bands *bands, Candidate *peak) noexcept nogil:
    """Whether a candidate is so like the template that its shape needs no score of its own."""
    if peak.measured or bands.is_frozen or judge.trace.inputs != NULL or not is_expected(&judge.past, peak):
        return False
    take_shape(bands, peak)
    return likeness_to_template(&judge.past, peak) > REPEAT_LIKENESS


cdef inline void record_inputs(Judge *judge, Bands *bands, Candidate *peak) noexcept nogil:
    cdef Inputs *row = judge.trace.inputs + judge.trace.count
    shape_inputs(bands, peak, &row.shape)
    context_inputs(&judge.past, judge.weights, bands, &row.context)
    judge.trace.indices[judge.trace.count] = peak.index
    judge.trace.count += 1


cdef inline float candidate_score(Judge *judge, Bands *bands) noexcept nogil:
    """The log odds that the next candidate is a beat."""
    cdef Candidate *peak = candidate(bands, bands.judged)
    cdef const Memory *past = &judge.past
    cdef const float *context_weights = judge.weights + weight_count(floats_in(sizeof(ShapeInputs)))
    cdef ContextInputs inputs
    if past.beats and (peak.index - past.last_index < past.refractory or is_dwarfed(past, bands, peak)):
        return -SURE
    if is_repeat(judge, bands, peak):
        peak.shape_score = past.confidence
        return SURE
    score_shape(judge.weights, bands, peak)
    if judge.trace.inputs != NULL:
        record_inputs(judge, bands, peak)
    # An odd shape alone never rules out a tall candidate: some hearts make only odd shapes.
    if peak.shape_score < HOPELESS_SCORE and peak.height < LOW * past.level:
        return -SURE
    if peak.shape_score > GOOD_SCORE and is_expected(past, peak):
        if likeness_to_template(past, peak) > ROUTINE_LIKENESS:  # context would add nothing
            return SURE
    context_inputs(past, judge.weights, bands, &inputs)
    return log_odds(context_weights, &inputs, sizeof(ContextInputs)) + PRIOR


cdef inline Candidate *judge_by_networks(Judge *judge, Bands *bands) noexcept nogil:
    """Judge the next candidate, and return the beat that this settles, if any."""
    cdef Candidate *peak = candidate(bands, bands.judged)
    cdef Candidate *following = ahead(bands, 1)
    cdef float score = candidate_score(judge, bands)
    judge.score = score
    if score > (judge.pending_score if judge.pending != NULL else 0):
        judge.pending, judge.pending_score = peak, score
        judge.pending_since = judge.pending_since or peak.index
    elif score <= 0:
        learn_noise(&judge.past, peak)
    if judge.pending == NULL:
        return NULL
    if following != NULL and following.index - judge.pending_since < judge.past.refractory:
        return NULL
    peak = judge.pending
    judge.pending, judge.pending_since = NULL, 0
    learn_beat(&judge.past, peak, judge.pending_score)
    return peak
