# What the default detector remembers of the beats so far. Times are working samples.
from libc.math cimport fabsf, sqrtf
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ecgfast._core.common.likeness cimport dot
from ecgfast._core.qrs.bands cimport SHAPE, Candidate
from ecgfast._core.qrs.front cimport RATE, larger, smaller

cdef enum:
    FIRST_RR = 96  # 0.8 s, until there is an interval
    LONGEST_RR = 3 * RATE  # a longer one says nothing more about the rhythm
    LONGEST_REFRACTORY = 23  # 190 ms: no two beats of an adult are closer
    SHORTEST_REFRACTORY = 13

# A pace is the share of the way that a running value moves toward a new one.
cdef extern from *:
    const float SHAPE_PACE "0.2f"  # about five beats: slow enough to ride out one ectopic
    const float RHYTHM_PACE "0.15f"
    const float NOISE_PACE "0.1f"
    const float FULL_TRUST "4.0f"  # about the log odds from which a beat is learnt at the full pace
    const float LEAST_TRUST "0.2f"  # the share of that pace at even odds
    const float LEVEL_GAIN "1.8f"  # `moved_toward` is then near a plain running mean for small changes
    const float MOST_IRREGULAR "0.5f"  # so that one pause does not make a rhythm irregular
    const float EARLIEST "0.36f"  # of the usual interval, for a premature beat
    const float UNLIKE "0.7f"  # a beat that correlates less with the template is of another kind


cdef struct Memory:
    int64_t beats, last_index
    float level, size, noise  # running height and size of the beats, and height of the rejected candidates
    float last_height, last_score
    float rr, last_rr, irregularity
    float refractory, shortest_refractory
    float confidence, likeness  # running shape score and template correlation of the beats
    float template[SHAPE]
    float template_scale  # gives the template a length of 1
    float odd_shape[SHAPE]  # the latest beat that was unlike the template
    float last_shape[SHAPE]


cdef inline float refractory_at(float rr) noexcept nogil:
    return larger(smaller(EARLIEST * rr, LONGEST_REFRACTORY), SHORTEST_REFRACTORY)


cdef inline float likeness_to_template(const Memory *past, const Candidate *peak) noexcept nogil:
    return dot(peak.shape, past.template, SHAPE) * past.template_scale


cdef inline float moved_toward(float level, float value, float pace) noexcept nogil:
    """The step is limited both ways, so that a pop moves a level little and a new gain is soon learnt."""
    return level * (1 + LEVEL_GAIN * pace / (1 + pace) * (value - level) / (value + level))


cdef inline void learn_noise(Memory *past, const Candidate *peak) noexcept nogil:
    """The cap keeps one tall artefact from raising the noise to the beats."""
    past.noise += NOISE_PACE * (smaller(peak.height, 4 * past.noise + past.level / 8) - past.noise)


cdef inline void learn_beat(Memory *past, const Candidate *beat, float score) noexcept nogil:
    """Move the running values toward a beat: quickly at first, and less for a doubtful one."""
    cdef float trust = smaller(score / FULL_TRUST + LEAST_TRUST, 1)
    cdef float pace = larger(<float>1 / (1 + past.beats), SHAPE_PACE * trust)
    cdef float rr = smaller(beat.index - past.last_index, LONGEST_RR)
    cdef float likeness = likeness_to_template(past, beat), surprise = fabsf(rr / past.rr - 1)
    cdef int64_t i
    if past.beats == 0:
        past.level, past.size = beat.height, beat.size
    else:
        past.irregularity += RHYTHM_PACE * (smaller(surprise, MOST_IRREGULAR) - past.irregularity)
        past.likeness += pace * (likeness - past.likeness)
        past.rr += larger(<float>1 / past.beats, RHYTHM_PACE) * (smaller(rr, 2 * past.rr) - past.rr)
        past.last_rr = rr
        past.refractory = larger(refractory_at(past.rr), past.shortest_refractory)
    past.level = moved_toward(past.level, beat.height, pace)
    past.size = moved_toward(past.size, beat.size, pace)
    if likeness < UNLIKE:
        memcpy(past.odd_shape, beat.shape, SHAPE * sizeof(float))
        pace /= 2
    for i in range(SHAPE):
        past.template[i] += pace * (beat.shape[i] - past.template[i])
    past.template_scale = 1 / (sqrtf(dot(past.template, past.template, SHAPE)) + <float>1e-6)
    memcpy(past.last_shape, beat.shape, SHAPE * sizeof(float))
    past.confidence += larger(pace, SHAPE_PACE) * (beat.shape_score - past.confidence)
    past.last_score = beat.shape_score
    past.last_height = beat.height
    past.last_index = beat.index
    past.beats += 1
