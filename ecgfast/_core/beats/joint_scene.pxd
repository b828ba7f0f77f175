# What a beat is judged against, from all leads: its look-alikes, the dominant beat and the narrowest.
from libc.math cimport logf
from libc.stdint cimport int64_t

from ecgfast._core.beats.kin cimport (
    FARTHEST_KIN,
    Neighbours,
    kin_mean,
    kin_share,
    kin_waves,
    neighbours_of,
    relate,
)
from ecgfast._core.beats.outlines cimport (
    QRS_START,
    SIGNATURE,
    T_START,
    WINDOW,
    OutlineRow,
    outline,
    sign,
    unlikeness,
)
from ecgfast._core.beats.pace cimport FAR_REACH, Pace, find_pace
from ecgfast._core.beats.running cimport clamp, find_leaders, lead_means, running_mean, running_median

cdef enum:
    NEAR_REACH = 16  # beats to each side
    FARTHEST_REACH = 1200
    LEAD_WORK = 20  # floats for each beat in each lead


cdef struct Scene:
    int64_t count, leads
    Pace pace
    # By beat and lead:
    const float *lone  # how unlike a beat is to the most alike of its neighbours
    const float *noise  # the same, of the beats around it
    const float *clarity  # from 1 for a clean lead to 0 for one that is missing
    float *trust  # the share of a lead in the verdict on a beat
    float *weights  # clarity, as far as the beat is of the dominant kind
    float *shapes  # [SIGNATURE]
    const float *waves  # [WINDOW], in the lead's usual QRS heights
    float *kin  # likewise, the mean of the nearby beats that look like it
    float *dominant  # likewise, of the kind that is taken for normal around it
    OutlineRow *kin_outlines
    float *work  # [LEAD_WORK]
    # By beat:
    float *tolerance  # how unlike two beats of one kind may be; it rises with the noise
    float *kin_share
    int64_t *leader  # the beat whose kin are the dominant kind
    int64_t *narrowest  # that of the common kind that is most like a conducted beat, within some minutes
    int64_t *spare
    float *neighbours  # [neighbours_floats]


cdef inline void to_shares(float *weights, int64_t leads) noexcept nogil:
    cdef float total = 0
    cdef int64_t lead
    for lead in range(leads):
        total += weights[lead]
    for lead in range(leads):
        weights[lead] /= total


cdef inline void _share_trust(const float *clarity, int64_t leads, float *trust) noexcept nogil:
    """A lead that is far less clear than the best has no say at all."""
    cdef float against, best = 0
    cdef int64_t lead
    for lead in range(leads):
        best = max(best, clarity[lead])
    for lead in range(leads):
        against = clarity[lead] / best
        trust[lead] = against * clamp((against - <float>0.025) / <float>0.04, 0, 1)
    to_shares(trust, leads)


cdef inline void _find_kin(Scene *scene, float *merit) noexcept nogil:
    """Merit is for a kind that is common, narrow, on time, and not racing."""
    cdef Pace *pace = &scene.pace
    cdef float *lone = pace.work[0]
    cdef float *early = pace.work[1]
    cdef float *pause = pace.work[2]
    cdef const float *kin
    cdef int64_t beat, at, count = scene.count, leads = scene.leads
    for beat in range(count):
        _share_trust(scene.clarity + beat * leads, leads, scene.trust + beat * leads)
        lone[beat] = 0
        for at in range(beat * leads, (beat + 1) * leads):
            lone[beat] += scene.trust[at] * scene.lone[at]
            sign(scene.waves + at * WINDOW, scene.shapes + at * SIGNATURE)
        early[beat] = clamp(pace.before[beat] - pace.usual[beat], -0.7, 0.7)
        pause[beat] = clamp(pace.after[beat] - pace.usual[beat], -0.7, 0.7)
    running_median(lone, count, 8, scene.tolerance)
    for beat in range(count):
        scene.tolerance[beat] = min(<float>0.06 + 4 * scene.tolerance[beat], <float>0.6)
    cdef Neighbours others = neighbours_of(scene.shapes, count, leads, SIGNATURE, scene.neighbours)
    relate(&others, scene.trust, scene.tolerance, FARTHEST_KIN)
    kin_mean(&others, early, pace.kin_early)
    kin_mean(&others, pause, pace.kin_pause)
    kin_mean(&others, pace.before, merit)
    kin_waves(&others, scene.waves, scene.clarity, scene.kin)
    for beat in range(count):
        scene.kin_share[beat] = kin_share(&others, beat)
        merit[beat] = <float>1.5 * min(merit[beat] + <float>0.6, <float>0) + logf(scene.kin_share[beat])
        merit[beat] += 4 * min(pace.kin_early[beat], <float>0.05)
        for at in range(beat * leads, (beat + 1) * leads):
            kin = scene.kin + at * WINDOW
            outline(kin + QRS_START, kin + T_START, scene.kin_outlines + at)
            merit[beat] -= <float>2.5 * scene.trust[at] * scene.kin_outlines[at].width


cdef inline bint _is_hidden(const Scene *scene, int64_t beat, int64_t lead) noexcept nogil:
    return scene.trust[beat * scene.leads + lead] * scene.leads < <float>0.2


cdef inline int64_t _main_lead(const Scene *scene, int64_t beat) noexcept nogil:
    cdef const float *trust = scene.trust + beat * scene.leads
    cdef int64_t lead, best = 0
    for lead in range(scene.leads):
        best = lead if trust[lead] > trust[best] else best
    return best


cdef inline void _seen_leaders(Scene *scene, const float *merit, int64_t reach, int64_t *out) noexcept nogil:
    """For each beat, the best of those that can be seen in its most trusted lead."""
    cdef float *seen = scene.pace.work[0]
    cdef int64_t beat, other, lead
    cdef bint is_known
    find_leaders(merit, scene.count, reach, out)
    for lead in range(scene.leads):
        is_known = False
        for beat in range(scene.count):
            if _is_hidden(scene, out[beat], lead) and _main_lead(scene, beat) == lead:
                if not is_known:
                    for other in range(scene.count):
                        seen[other] = merit[other] - 100 * _is_hidden(scene, other, lead)
                    find_leaders(seen, scene.count, reach, scene.spare)
                is_known, out[beat] = True, scene.spare[beat]


cdef inline float _belonging(const Scene *scene, int64_t beat) noexcept nogil:
    cdef float model[SIGNATURE]
    cdef float both, apart = 0, total = 0
    cdef int64_t lead, own, other
    for lead in range(scene.leads):
        own, other = beat * scene.leads + lead, scene.leader[beat] * scene.leads + lead
        both = min(scene.trust[own], scene.trust[other]) + <float>1e-6 * scene.trust[own]
        sign(scene.kin + other * WINDOW, model)
        apart += both * unlikeness(scene.shapes + own * SIGNATURE, model, SIGNATURE)
        total += both
    both = max(1 - apart / total / (<float>1.5 * scene.tolerance[beat]), <float>0)
    return both * both


cdef inline void _find_dominant(Scene *scene, const float *merit) noexcept nogil:
    cdef float *belonging = scene.pace.belonging
    cdef float *presence = scene.pace.work[0]
    cdef int64_t *near = scene.narrowest
    cdef int64_t beat, k, count = scene.count, leads = scene.leads
    cdef const float *model
    cdef float *local
    cdef float share
    _seen_leaders(scene, merit, FAR_REACH, scene.leader)
    _seen_leaders(scene, merit, NEAR_REACH, near)
    for beat in range(count):
        if merit[near[beat]] > merit[scene.leader[beat]] - <float>0.7:  # preferred, because shapes drift
            scene.leader[beat] = near[beat]
        belonging[beat] = _belonging(scene, beat)
        for k in range(beat * leads, (beat + 1) * leads):
            scene.weights[k] = belonging[beat] * scene.clarity[k]
    running_mean(belonging, NULL, count, 24, presence)
    lead_means(scene.waves, scene.weights, count, leads, WINDOW, 24, 1, scene.dominant)
    for beat in range(count):
        model, local = scene.kin + scene.leader[beat] * leads * WINDOW, scene.dominant + beat * leads * WINDOW
        share = presence[beat] / (presence[beat] + <float>0.02)
        for k in range(leads * WINDOW):
            local[k] = model[k] + (local[k] - model[k]) * share


cdef inline void set_scene(Scene *scene) noexcept nogil:
    """Given the waves, their clarity and the intervals."""
    cdef float *merit = scene.pace.work[3]
    cdef int64_t beat
    _find_kin(scene, merit)
    _find_dominant(scene, merit)
    for beat in range(scene.count):
        merit[beat] -= <float>0.6 * logf(max(scene.kin_share[beat], <float>0.15))
    _seen_leaders(scene, merit, FARTHEST_REACH, scene.narrowest)
    find_pace(&scene.pace, scene.count)


cdef inline void add_scaled(float *sums, const float *values, size_t count, float share) noexcept nogil:
    cdef size_t k
    for k in range(count):
        sums[k] += share * values[k]
