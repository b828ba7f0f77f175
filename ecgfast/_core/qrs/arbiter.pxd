# From the votes of all leads to beats. Where the leads that have been right of late are sure and agree,
# their word stands. Elsewhere the scanner reads the signal, and the votes only tip its verdict.
# Times are working samples, and scores are log odds.
from libc.math cimport floorf, logf
from libc.stdint cimport int64_t
from libc.stdlib cimport llabs

from ecgfast._core.qrs.beat_list cimport BeatList, add_beat
from ecgfast._core.qrs.front cimport larger, smaller
from ecgfast._core.qrs.mark cimport APEX_REACH
from ecgfast._core.qrs.memory cimport FIRST_RR, LONGEST_REFRACTORY, LONGEST_RR, RHYTHM_PACE, refractory_at
from ecgfast._core.qrs.networks cimport SURE
from ecgfast._core.qrs.scanner cimport Scanner, Span, chance_at, scan
from ecgfast._core.qrs.scanner_inputs cimport FRAME
from ecgfast._core.qrs.voter cimport SAME_BEAT, Vote, Voter, best_vote, locate, vote_numbered

cdef enum:
    DOUBT_REACH = 18  # to each side of a doubtful vote, the scanner may find a beat
    PEAK_REACH = 2  # frames to each side that a beat's chance tops
    VOTES_AHEAD = DOUBT_REACH + FRAME + SAME_BEAT  # of a vote, all must be in before it is weighed
    CLEAR_RUN = 3  # beats in a row of which a lead was rightly sure make it clear
    UNSURE_REACH = 5  # of the search for an apex, where noise may be taller than the complex

cdef extern from *:
    const float CLEAR_BAR "1.5f"  # from which a clear lead is sure
    const float WARY_BAR "4.0f"  # and another
    const float VOTE_WEIGHT "0.2f"  # beside the scanner's score
    const float SCAN_PRIOR "-0.5f"
    const float RELIABLE "0.8f"  # with a better record, a lead is heard against the clear ones
    const float CLEAN_PRIOR "2.0f"  # the scanner learnt on noise, and in clean signal suspects too much
    const float MOST_LIKELY "0.995f"
    const float LEAST_WEIGHT "0.05f"  # of a lead's vote
    const float RECORD_PACE "0.06f"
    const float ON_TIME "0.85f"  # of the usual interval
    const float LAG_PACE "0.1f"
    const float SOONEST "0.8f"  # of the refractory period
    const float CERTAIN "2.0f"  # from this score, a beat may follow another within the refractory period


cdef struct Standing:  # of a lead
    int64_t run
    float record  # running share of the cases in which it was rightly sure
    float lag  # input samples from its marks to those of the first lead
    int64_t lags  # that went into it
    Vote vote  # in the case at hand


cdef struct Arbiter:
    Voter *voters
    Standing *standings
    int64_t leads
    Scanner *scanner
    BeatList *beats
    int64_t last_beat, next_frame
    float rr


cdef inline void arbiter_start(Arbiter *arbiter) noexcept nogil:
    """Its pointers are set, and all else is zeros."""
    cdef int64_t lead
    arbiter.rr = FIRST_RR
    for lead in range(arbiter.leads):
        arbiter.standings[lead].run, arbiter.standings[lead].record = CLEAR_RUN, 1


cdef inline void poll(Arbiter *arbiter, int64_t first, int64_t last) noexcept nogil:
    cdef int64_t lead
    for lead in range(arbiter.leads):
        arbiter.standings[lead].vote = best_vote(arbiter.voters + lead, first, last)


cdef inline void credit(Standing *standing, bint was_right) noexcept nogil:
    standing.run = standing.run + 1 if was_right else 0
    standing.record += RECORD_PACE * (was_right - standing.record)


cdef inline int64_t leading(const Arbiter *arbiter, float bar) noexcept nogil:
    """The lead to go by: the first clear one whose vote is over `bar`, or else the one that sees most."""
    cdef const Standing *standing
    cdef int64_t lead, best = 0
    cdef float merit, most = -2 * SURE
    for lead in range(arbiter.leads):
        standing = arbiter.standings + lead
        if standing.run >= CLEAR_RUN and standing.vote.score > bar:
            return lead
        merit = smaller(standing.vote.score, WARY_BAR) + WARY_BAR * standing.record
        best, most = (lead, merit) if merit > most else (best, most)
    return best


cdef inline void learn_lag(Standing *standing, float lag, float limit) noexcept nogil:
    """The limit keeps beats of another shape from moving it far."""
    standing.lags += 1
    if standing.lags == 1:
        standing.lag = lag
    lag = larger(smaller(lag - standing.lag, limit), -limit)
    standing.lag += larger(LAG_PACE, <float>1 / standing.lags) * lag


cdef inline void mark_beat(Arbiter *arbiter, int64_t index) noexcept nogil:
    """On the first lead's main deflection, or on where another lead says that it is."""
    # Doubt about an early beat is usual. About one on time, it means that noise has begun.
    cdef bint is_on_time = index - arbiter.last_beat > ON_TIME * arbiter.rr
    cdef int64_t chosen = leading(arbiter, WARY_BAR if is_on_time else 0), lead, position, own
    cdef int64_t reach = <int64_t>(APEX_REACH * refractory_at(arbiter.rr) / LONGEST_REFRACTORY + 0.5)
    cdef Standing *standing = arbiter.standings + chosen
    cdef Vote vote = standing.vote
    if vote.score > CLEAR_BAR and llabs(vote.index - index) <= APEX_REACH:
        position = locate(arbiter.voters + chosen, vote.index, reach)
    else:
        position = locate(arbiter.voters + chosen, index, min(reach, <int64_t>UNSURE_REACH))
    if position < 0:
        return
    position = max(0, position + <int64_t>floorf(standing.lag + <float>0.5))
    add_beat(arbiter.beats, position)
    if standing.run < CLEAR_RUN:
        return
    for lead in range(chosen + 1, arbiter.leads):
        standing = arbiter.standings + lead
        if standing.vote.score > CLEAR_BAR:
            own = locate(arbiter.voters + lead, standing.vote.index, reach)
            if own >= 0:
                learn_lag(standing, position - own, 0.02 * arbiter.beats.fs)


cdef inline void accept(Arbiter *arbiter, int64_t index) noexcept nogil:
    """The leads have been polled around `index`."""
    cdef int64_t lead
    mark_beat(arbiter, index)
    for lead in range(arbiter.leads):
        credit(arbiter.standings + lead, arbiter.standings[lead].vote.score > CLEAR_BAR)
    arbiter.rr += RHYTHM_PACE * (smaller(index - arbiter.last_beat, LONGEST_RR) - arbiter.rr)
    arbiter.last_beat = index


cdef inline bint is_peak(const Scanner *scanner, int64_t frame) noexcept nogil:
    cdef float chance = chance_at(scanner, frame)
    cdef int64_t apart
    for apart in range(1, PEAK_REACH + 1):
        if chance <= chance_at(scanner, frame - apart) or chance < chance_at(scanner, frame + apart):
            return False
    return True


cdef inline float scanned_score(Arbiter *arbiter, int64_t frame) noexcept nogil:
    """The leads have been polled around the frame."""
    cdef float chance = 0, votes = 0, weights = 0, best_record = 0, weight
    cdef const Standing *standing
    cdef int64_t lead, apart
    for apart in range(-PEAK_REACH, PEAK_REACH + 1):
        chance = smaller(chance + chance_at(arbiter.scanner, frame + apart), MOST_LIKELY)
    for lead in range(arbiter.leads):
        standing = arbiter.standings + lead
        weight = standing.record + LEAST_WEIGHT
        votes += weight * larger(smaller(standing.vote.score, WARY_BAR), -WARY_BAR)
        weights += weight
        best_record = larger(best_record, standing.record)
    votes *= VOTE_WEIGHT / weights
    return logf(chance / (1 - chance)) + votes + SCAN_PRIOR + CLEAN_PRIOR * best_record


cdef inline void settle_by_scanning(Arbiter *arbiter, int64_t doubt) noexcept nogil:
    cdef int64_t first = max(arbiter.next_frame, (doubt - DOUBT_REACH) // FRAME), frame, index, since
    cdef float score, refractory
    arbiter.next_frame = (doubt + DOUBT_REACH) // FRAME + 1
    scan(arbiter.scanner, Span(first - PEAK_REACH, arbiter.next_frame + PEAK_REACH))
    for frame in range(first, arbiter.next_frame):
        index = FRAME * frame + FRAME // 2
        since, refractory = index - arbiter.last_beat, refractory_at(arbiter.rr)
        if since >= larger(SAME_BEAT, SOONEST * refractory) and is_peak(arbiter.scanner, frame):
            poll(arbiter, index - SAME_BEAT, index + SAME_BEAT)
            score = scanned_score(arbiter, frame)
            if score > (CERTAIN if since < refractory else 0):
                accept(arbiter, index)


cdef enum Verdict:
    NO_BEAT
    BEAT
    DOUBT


cdef inline Verdict verdict_of_poll(const Arbiter *arbiter) noexcept nogil:
    """A clear lead's silence outweighs the doubts of the others, but not their firm votes."""
    cdef bint is_sure = False, is_opposed = False, is_raised = False, is_hinted = False, is_denied = False
    cdef const Standing *standing
    cdef float score
    cdef int64_t lead
    for lead in range(arbiter.leads):
        standing = arbiter.standings + lead
        score = standing.vote.score
        if standing.run >= CLEAR_RUN:
            is_sure |= score > CLEAR_BAR
            is_opposed |= score <= 0
            is_raised |= score >= -CLEAR_BAR
            is_denied |= score < -CLEAR_BAR
        else:
            is_sure |= score > WARY_BAR
            is_raised |= score > 0 and standing.record > RELIABLE
            is_hinted |= score > -WARY_BAR
    if is_sure:
        return DOUBT if is_opposed else BEAT
    return DOUBT if is_raised or (is_hinted and not is_denied) else NO_BEAT


cdef inline void weigh(Arbiter *arbiter, int64_t index) noexcept nogil:
    """The votes from the earliest that is left, at `index`, to the last that may be for the same beat."""
    cdef int64_t lead, beat
    cdef Verdict verdict
    poll(arbiter, index, index + SAME_BEAT)
    verdict = verdict_of_poll(arbiter)
    beat = arbiter.standings[leading(arbiter, 0)].vote.index
    if verdict == BEAT and beat - arbiter.last_beat >= refractory_at(arbiter.rr):
        accept(arbiter, beat)
    elif verdict != NO_BEAT:
        settle_by_scanning(arbiter, index)
    if llabs(arbiter.last_beat - index) > SAME_BEAT:
        for lead in range(arbiter.leads):
            if best_vote(arbiter.voters + lead, index, index).score > -CLEAR_BAR:
                credit(arbiter.standings + lead, False)


cdef inline void arbitrate(Arbiter *arbiter, int64_t horizon) noexcept nogil:
    """All votes before `horizon` are in."""
    cdef Voter *voter
    cdef Voter *earliest
    cdef int64_t lead, index
    while True:
        earliest, index = NULL, horizon - VOTES_AHEAD
        for lead in range(arbiter.leads):
            voter = arbiter.voters + lead
            if voter.counted < voter.cast and vote_numbered(voter, voter.counted).index < index:
                earliest, index = voter, vote_numbered(voter, voter.counted).index
        if earliest == NULL:
            return
        if index > arbiter.last_beat + SAME_BEAT:
            weigh(arbiter, index)
        earliest.counted += 1
