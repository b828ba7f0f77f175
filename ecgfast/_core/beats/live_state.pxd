# What a stream remembers of its beats, and the row of features that each is given.
from libc.stdint cimport int64_t

from ecgfast._core.beats.outlines cimport P_WAVE, SIGNATURE, WINDOW, ComparisonRow, OutlineRow

cdef enum:
    AROUND_SPIKE = 10  # bends, from the third before it
    AHEAD = 136  # samples from FIRST_AHEAD after a beat, in which the next is sought
    FIRST_AHEAD = 24
    PARTS = 9  # of 8 slopes each
    HISTORY = 64  # beats
    RECENT = 8
    ENOUGH_KIN = 16
    LAGS = 5

cdef extern from *:
    const float RATE "120.0f"
    const float CLEAN "0.012f"  # a noise that costs nothing
    const float USUAL_RR "0.8f"  # seconds, until one is known
    const float LONGEST_RR "4.0f"
    # Merit that a model beat loses with each beat. The narrowest is remembered through a long tachycardia.
    const float DOMINANT_FADES "0.012f"
    const float NARROWEST_FADES "0.0007f"


cdef struct Shape:  # of one lead; a row has the mean by trust
    OutlineRow change  # from the dominant beat
    OutlineRow kin_change
    float[6] kin_outline
    ComparisonRow apart
    ComparisonRow kin_apart
    ComparisonRow from_narrowest
    float over_narrowest, lone, from_previous, angle_surprise, t_surprise
    float[PARTS] steepness
    float[PARTS] likeness
    float spike_place, spike_size, own_spike
    float[AROUND_SPIKE] bends
    float[AROUND_SPIKE] passed
    float kin_p_cosine, kin_p_size, p_as_narrowest


cdef struct Atria:  # likewise
    float qrs_surprise, noise, t_noise, p_cosine, p_amount, p_surprise, p_noise, p_size, p_as_previous


cdef struct Kind:
    float keen_surprise, wary_surprise, clear_leads, kin_share, belonging, tolerance, odd_entry, odd_length


cdef struct Rhythm:
    float[LAGS] early  # this interval and those before, against the usual one
    float[2] earlier_surprise
    float[3] near_change
    float[3] far_change
    float pause, rebound, next_strength, step, early_slow, early_steady, sum_ahead, kin_early, kin_pause
    float interval, usual, entry_step, entry_distance, p_previous, p_near, p_far, experience
    float early_slowest, early_median


cdef struct Row:
    Shape shape
    Kind kind
    Atria atria  # the evidence for an atrial beat rests on this and what follows
    Rhythm rhythm


cdef struct Seen:  # a beat in one lead
    float[WINDOW] wave
    float[SIGNATURE] signature
    float trust, unrest


cdef struct Lead:
    Seen[HISTORY] seen
    float[WINDOW] kin
    float[WINDOW] dominant
    float[WINDOW] narrowest
    float[P_WAVE] sinus
    float[P_WAVE] last_p
    float[4] strays  # how far the dominant beats differ in the QRS complex, its angle, and the T and P waves
    float lone, clarity, plain_weight, sinus_weight
    bint has_model


cdef struct Past:  # a beat in all leads
    float interval, early, pause, lone, surprise


cdef struct State:
    Lead *leads
    int64_t count, beats, odd_beats, since_entry
    Past[HISTORY] past
    float[HISTORY] kinship  # of the newest beat with each, by its age
    float[3] near_change
    float[3] far_change
    float dominant_merit, narrowest_merit, steady, belonging, odd_entry, entry_step, entry_from
    float p_previous, p_near, p_far


cdef inline void blend(float *mean, const float *values, int64_t count, float share) noexcept nogil:
    cdef int64_t k
    for k in range(count):
        mean[k] += share * (values[k] - mean[k])


cdef inline float ranked(float *values, int64_t count, float share) noexcept nogil:
    """Sorts them in place."""
    cdef int64_t k, at
    for k in range(1, count):
        at = k
        while at and values[at - 1] > values[at]:
            values[at - 1], values[at] = values[at], values[at - 1]
            at -= 1
    return values[<int64_t>(share * count)]


cdef inline int64_t slot(State *state, int64_t age) noexcept nogil:
    """Age 0 is the newest beat, and the first stands in for those before it."""
    return max(state.beats - age, 0) % HISTORY


cdef inline int64_t known(State *state, int64_t most) noexcept nogil:
    return min(state.beats + 1, most)
