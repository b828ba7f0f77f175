# The leads' trust in a stream's newest beat, its kin, and the model beats that it is compared with.
from libc.math cimport logf, sqrtf
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ecgfast._core.beats.live_state cimport (
    CLEAN,
    DOMINANT_FADES,
    ENOUGH_KIN,
    HISTORY,
    NARROWEST_FADES,
    PARTS,
    RECENT,
    Lead,
    Row,
    Seen,
    State,
    blend,
    known,
    ranked,
    slot,
)
from ecgfast._core.beats.outlines cimport (
    QRS,
    QRS_START,
    SIGNATURE,
    TINY,
    T_START,
    WINDOW,
    OutlineRow,
    energy,
    level,
    outline,
    sign,
    unlikeness,
)
from ecgfast._core.beats.running cimport clamp
from ecgfast._core.common.likeness cimport dot


cdef inline void slopes_of(const float *wave, int64_t count, float *out) noexcept nogil:
    cdef int64_t k
    for k in range(count):
        out[k] = wave[k + 2] - wave[k]


cdef inline void take(State *state, Lead *lead, const float *wave) noexcept nogil:
    """Store a beat, and judge how clearly the lead has shown the last few."""
    cdef Seen *seen = &lead.seen[slot(state, 0)]
    cdef float[8 * PARTS] slopes
    cdef float[RECENT] unrest
    cdef int64_t age, count = known(state, 5)
    memcpy(seen.wave, wave, sizeof(seen.wave))
    sign(wave, seen.signature)
    slopes_of(wave, 8 * PARTS, slopes)
    lead.lone = 1 if state.beats else CLEAN
    for age in range(1, known(state, RECENT + 1)):
        lead.lone = min(
            lead.lone, unlikeness(seen.signature, lead.seen[slot(state, age)].signature, SIGNATURE)
        )
    seen.unrest = lead.lone + <float>0.015 * min(
        energy(slopes, 8 * PARTS) / energy(slopes + QRS_START, QRS) - 1, 20
    )
    if not dot(seen.signature, seen.signature, QRS) > 0:
        seen.unrest, lead.clarity = 1, 0
        return
    for age in range(count):
        unrest[age] = lead.seen[slot(state, age)].unrest
    lead.clarity = CLEAN / (ranked(unrest, count, 0.5) + CLEAN)
    lead.clarity *= sqrtf(lead.clarity)


cdef inline bint share_trust(State *state) noexcept nogil:
    """A lead that is far less clear than the best has no say. False if none shows the beat."""
    cdef float best = 0, total = 0, against
    cdef int64_t k, now = slot(state, 0)
    for k in range(state.count):
        best = max(best, state.leads[k].clarity)
    if not best > 0:
        return False
    for k in range(state.count):
        against = state.leads[k].clarity / best
        state.leads[k].seen[now].trust = against * clamp(25 * against - <float>0.6, 0, 1)
        total += state.leads[k].seen[now].trust
    for k in range(state.count):
        state.leads[k].seen[now].trust /= total
    return True


cdef inline float find_kin(State *state, Row *row) noexcept nogil:
    """Sets the kinships and each lead's mean wave of the kin. Returns the tolerance."""
    cdef float[2 * RECENT] lone
    cdef float tolerance, apart, weight, total, kin = 1, paused = TINY, pause = 0
    cdef float early = state.past[slot(state, 0)].early
    cdef int64_t age, k, now = slot(state, 0), count = known(state, 2 * RECENT)
    cdef Seen *own
    cdef Seen *other
    state.past[now].lone = 0
    for k in range(state.count):
        state.past[now].lone += state.leads[k].seen[now].trust * state.leads[k].lone
    for age in range(count):
        lone[age] = state.past[slot(state, age)].lone
    tolerance = min(<float>0.06 + 4 * ranked(lone, count, 0.45), <float>0.6)
    for age in range(1, known(state, HISTORY)):
        apart = total = TINY
        for k in range(state.count):
            own, other = &state.leads[k].seen[now], &state.leads[k].seen[slot(state, age)]
            weight = min(own.trust, other.trust)
            apart += weight * unlikeness(own.signature, other.signature, SIGNATURE)
            total += weight
        weight = max(1 - apart / (total * tolerance), 0)
        state.kinship[age] = weight = weight * weight
        kin, paused = kin + weight, paused + weight
        early += weight * state.past[slot(state, age)].early
        pause += weight * state.past[slot(state, age)].pause
    row.kind.kin_share = sqrtf(kin / (known(state, HISTORY) + 3))
    row.rhythm.kin_early, row.rhythm.kin_pause = early / kin, pause / (paused + <float>0.3)
    for k in range(state.count):
        average_kin(state, &state.leads[k])
    return tolerance


cdef inline void average_kin(State *state, Lead *lead) noexcept nogil:
    cdef float weight, total = lead.seen[slot(state, 0)].trust + <float>1e-6, enough = ENOUGH_KIN * total
    cdef int64_t age
    memcpy(lead.kin, lead.seen[slot(state, 0)].wave, sizeof(lead.kin))
    for age in range(1, known(state, HISTORY)):
        weight = state.kinship[age] * lead.seen[slot(state, age)].trust
        if weight > 1e-3 and total < enough:
            total += weight
            blend(lead.kin, lead.seen[slot(state, age)].wave, WINDOW, weight / total)


cdef inline void choose_models(State *state, Row *row, float tolerance) noexcept nogil:
    """The dominant kind is common, narrow, on time and not racing. The narrowest need not be so common."""
    cdef OutlineRow kin
    cdef float[SIGNATURE] signature
    cdef Lead *lead
    cdef int64_t k, now = slot(state, 0)
    cdef float apart = 0, log_share = 2 * logf(row.kind.kin_share)
    cdef float merit = log_share + 4 * min(row.rhythm.kin_early, <float>0.05)
    merit += <float>1.5 * min(state.past[now].interval - state.past[now].early + <float>0.6, 0)
    for k in range(state.count):
        lead = &state.leads[k]
        outline(lead.kin + QRS_START, lead.kin + T_START, &kin)
        merit -= <float>2.5 * lead.seen[now].trust * kin.width
    cdef float narrow = merit - <float>0.6 * max(log_share, -2)
    state.dominant_merit -= DOMINANT_FADES
    state.narrowest_merit -= NARROWEST_FADES
    for k in range(state.count):
        lead = &state.leads[k]
        if lead.seen[now].trust > 0:
            if merit > state.dominant_merit or not lead.has_model:
                memcpy(lead.dominant, lead.kin, sizeof(lead.kin))
            if narrow > state.narrowest_merit or not lead.has_model:
                memcpy(lead.narrowest, lead.kin, sizeof(lead.kin))
            lead.has_model = True
            sign(lead.dominant, signature)
            apart += lead.seen[now].trust * unlikeness(lead.seen[now].signature, signature, SIGNATURE)
    state.dominant_merit = max(state.dominant_merit, merit)
    state.narrowest_merit = max(state.narrowest_merit, narrow)
    apart = max(1 - apart / (<float>1.5 * tolerance), 0)
    row.kind.belonging, row.kind.tolerance = apart * apart, logf(tolerance)
