# One lead's part in detection: from its samples to its votes on where the beats are.
from libc.stdint cimport int64_t

from ecgfast._core.qrs.bands cimport Bands, Candidate, candidate
from ecgfast._core.qrs.front cimport Front
from ecgfast._core.qrs.judge cimport Judge, judge_by_networks
from ecgfast._core.qrs.mark cimport Marker, is_flicker, main_deflection
from ecgfast._core.qrs.networks cimport SURE
from ecgfast._core.qrs.thresholds cimport Peak, Thresholds, complex_of, judge_by_thresholds, search_back

cdef enum:
    VOTES = 256  # more than the candidates of a block and its look-ahead
    SAME_BEAT = 12  # working samples: 100 ms
    FAINTEST_VOTE = -6  # log odds; a candidate that scores less is not worth a second look
    THRESHOLD_VOTE = 3  # for passing a classical method's thresholds: enough only in a clear lead


cdef struct Vote:
    int64_t index
    float score  # the log odds of a beat


cdef struct Voter:
    Front front
    Bands bands
    Marker marker
    Judge judge
    Thresholds thresholds
    Vote votes[VOTES]  # in order of time
    int64_t cast, counted


cdef inline Vote *vote_numbered(Voter *voter, int64_t number) noexcept nogil:
    return &voter.votes[number & (VOTES - 1)]


cdef inline void cast_vote(Voter *voter, Vote vote) noexcept nogil:
    cdef int64_t place = voter.cast
    while place > voter.counted and vote_numbered(voter, place - 1).index > vote.index:
        vote_numbered(voter, place)[0] = vote_numbered(voter, place - 1)[0]
        place -= 1
    vote_numbered(voter, place)[0] = vote
    voter.cast += 1


cdef inline Vote best_vote(Voter *voter, int64_t first, int64_t last) noexcept nogil:
    """From `first` to `last`, counted or not. Where there is none, the lead is sure of no beat."""
    cdef Vote best = Vote((first + last) // 2, -SURE)
    cdef int64_t number = voter.counted
    while number > 0 and vote_numbered(voter, number - 1).index >= first:
        number -= 1
    while number < voter.cast and vote_numbered(voter, number).index <= last:
        if vote_numbered(voter, number).index >= first and vote_numbered(voter, number).score > best.score:
            best = vote_numbered(voter, number)[0]
        number += 1
    return best


cdef inline void vote_by_networks(Voter *voter) noexcept nogil:
    """On the next candidate."""
    cdef Judge *judge = &voter.judge
    cdef Candidate *beat = judge_by_networks(judge, &voter.bands)
    if FAINTEST_VOTE < judge.score <= 0:
        cast_vote(voter, Vote(candidate(&voter.bands, voter.bands.judged).index, judge.score))
    if beat != NULL:
        cast_vote(voter, Vote(beat.index, judge.pending_score))


cdef inline void vote_by_thresholds(Voter *voter) noexcept nogil:
    """On the next candidate. One that is kept for the search-back is an even chance."""
    cdef Peak *peak
    cdef int64_t index
    search_back(&voter.thresholds, candidate(&voter.bands, voter.bands.judged).index)
    peak = judge_by_thresholds(&voter.thresholds, &voter.bands)
    if peak != NULL:
        index = complex_of(&voter.thresholds, &voter.bands, peak)
        cast_vote(voter, Vote(index, THRESHOLD_VOTE if peak == &voter.thresholds.last else 0))


cdef inline int64_t locate(Voter *voter, int64_t index, int64_t reach) noexcept nogil:
    """Input position of the complex within `reach` of `index`, or -1 for the converter's flicker."""
    cdef const float *signal = voter.bands.signal + (index - voter.bands.start)
    cdef int64_t position = main_deflection(&voter.marker, &voter.front, signal, index, reach)
    return -1 if is_flicker(&voter.front, position) else max(0, position)
