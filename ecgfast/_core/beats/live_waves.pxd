# Features of the newest beat's QRS complex and T wave, pacing spike and P wave.
from libc.math cimport expf, logf, sqrtf
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ecgfast._core.beats.live_kin cimport slopes_of
from ecgfast._core.beats.live_state cimport (
    AROUND_SPIKE,
    PARTS,
    Atria,
    Lead,
    Row,
    Seen,
    Shape,
    State,
    blend,
    slot,
)
from ecgfast._core.beats.outlines cimport (
    BENDS,
    BENDS_FROM,
    BENDS_START,
    P_WAVE,
    QRS,
    QRS_START,
    SIGNATURE,
    TINY,
    T_START,
    WINDOW,
    OutlineRow,
    compare,
    energy,
    level,
    outline,
    unlikeness,
)
from ecgfast._core.beats.running cimport clamp
from ecgfast._core.common.likeness cimport cosine, dot, squared_distance


cdef inline void p_wave_of(const float *wave, float *out) noexcept nogil:
    """Without level and tilt, which mostly belong to the T wave before."""
    cdef float tilt = 0, middle = (P_WAVE - 1) / 2.0
    cdef int k
    level(wave, out)
    for k in range(P_WAVE):
        tilt += out[k] * (k - middle)
    for k in range(P_WAVE):
        out[k] -= tilt * (k - middle) * 12 / (P_WAVE * (P_WAVE * P_WAVE - 1))


cdef inline void changes(const OutlineRow *own, const OutlineRow *usual, OutlineRow *out) noexcept nogil:
    cdef size_t k
    for k in range(sizeof(OutlineRow) // sizeof(float)):
        (<float *>out)[k] = clamp((<const float *>own)[k] - (<const float *>usual)[k], -4, 4)


cdef inline void measure_spike(const float *kin, const float *own, Shape *out) noexcept nogil:
    """A paced beat has its sharpest bend before its slopes have begun, and a conducted one amid them."""
    cdef float[BENDS] passed, bends
    cdef float slope, total = TINY, best = -1, score
    cdef int k, at, spike = 0
    for k in range(BENDS):
        slope = kin[BENDS_FROM + 2 * k + 2] - kin[BENDS_FROM + 2 * k]
        passed[k], total = total, total + slope * slope
    for k in range(BENDS):
        passed[k], bends[k] = passed[k] / total, kin[BENDS_START + k] * kin[BENDS_START + k] / total + TINY
        score = bends[k] * (<float>1.15 - passed[k])
        if score > best:
            best, spike = score, k
    for k in range(AROUND_SPIKE):
        at = min(max(spike + k - 3, 0), BENDS - 1)
        out.bends[k], out.passed[k] = logf(bends[at] / bends[spike] + <float>0.003), sqrtf(passed[at])
    out.spike_place, out.spike_size = spike, logf(bends[spike] + <float>0.003)
    score = own[BENDS_START + spike] * own[BENDS_START + spike] / total
    out.own_spike = logf(min(score / bends[spike], 100) + <float>0.05)


cdef inline void measure_shape(State *state, Lead *lead, Shape *out) noexcept nogil:
    cdef Seen *seen = &lead.seen[slot(state, 0)]
    cdef OutlineRow own, kin, dominant, narrowest
    cdef float[8 * PARTS] slopes, usual
    cdef int k
    outline(seen.wave + QRS_START, seen.wave + T_START, &own)
    outline(lead.kin + QRS_START, lead.kin + T_START, &kin)
    outline(lead.dominant + QRS_START, lead.dominant + T_START, &dominant)
    outline(lead.narrowest + QRS_START, lead.narrowest + T_START, &narrowest)
    changes(&own, &dominant, &out.change)
    changes(&kin, &dominant, &out.kin_change)
    memcpy(out.kin_outline, &kin.width, sizeof(out.kin_outline))
    compare(seen.wave + QRS_START, lead.dominant + QRS_START, T_START - QRS_START, &out.apart)
    compare(lead.kin + QRS_START, lead.dominant + QRS_START, T_START - QRS_START, &out.kin_apart)
    compare(lead.kin + QRS_START, lead.narrowest + QRS_START, T_START - QRS_START, &out.from_narrowest)
    out.over_narrowest, out.lone = kin.width - narrowest.width, logf(lead.lone + <float>0.003)
    out.from_previous = logf(
        unlikeness(seen.signature, lead.seen[slot(state, 1)].signature, SIGNATURE) + <float>0.003
    )
    slopes_of(lead.kin, 8 * PARTS, slopes)
    slopes_of(lead.dominant, 8 * PARTS, usual)
    cdef float part, total = energy(slopes, 8 * PARTS), floor = <float>1e-3 * energy(usual, 8 * PARTS)
    for k in range(PARTS):
        part = energy(slopes + 8 * k, 8)
        out.steepness[k] = logf(part / total + <float>0.003)
        part += energy(usual + 8 * k, 8)
        out.likeness[k] = 2 * dot(slopes + 8 * k, usual + 8 * k, 8) / (part + floor)
    measure_spike(lead.kin, seen.wave, out)
    slopes_of(lead.narrowest, P_WAVE, usual)
    out.p_as_narrowest = -logf(unlikeness(slopes, usual, P_WAVE - 8) + <float>0.05)


cdef inline void measure_atria(State *state, Lead *lead, Row *row, Shape *shape, Atria *out) noexcept nogil:
    """Also what needs the strays of the dominant beats, which this beat then joins as far as it is one."""
    cdef Seen *seen = &lead.seen[slot(state, 0)]
    cdef float[P_WAVE] own, kin
    cdef float[4] strays
    p_wave_of(seen.wave, own)
    p_wave_of(lead.kin, kin)
    if not lead.sinus_weight:
        memcpy(lead.sinus, own, sizeof(own))
    cdef float size = energy(lead.sinus, P_WAVE)
    strays[0], strays[1], strays[2] = shape.apart.qrs_apart, shape.apart.qrs_angle, shape.apart.t_apart
    strays[3] = min(logf(squared_distance(own, lead.sinus, P_WAVE) / size + <float>0.02), 6)
    if state.beats < 2 or not lead.plain_weight:
        memcpy(lead.strays, strays, sizeof(strays))
    out.qrs_surprise, out.p_surprise = strays[0] - lead.strays[0], clamp(strays[3] - lead.strays[3], -3, 5)
    shape.angle_surprise, shape.t_surprise = strays[1] - lead.strays[1], strays[2] - lead.strays[2]
    out.noise, out.t_noise, out.p_noise = logf(lead.clarity), lead.strays[2], lead.strays[3]
    out.p_cosine = cosine(own, lead.sinus, P_WAVE, TINY)
    out.p_amount = clamp(dot(own, lead.sinus, P_WAVE) / size, -1, 2)
    out.p_size = logf(size / energy(lead.dominant + QRS_START, QRS) + <float>1e-4)
    out.p_as_previous = cosine(own, lead.last_p, P_WAVE, TINY)
    shape.kin_p_cosine = cosine(kin, lead.sinus, P_WAVE, TINY)
    shape.kin_p_size = logf(energy(kin, P_WAVE) / energy(lead.kin + QRS_START, QRS) + <float>1e-4)
    memcpy(lead.last_p, own, sizeof(own))

    cdef float weight = row.kind.belonging + <float>0.01
    lead.plain_weight = min(lead.plain_weight + weight, 12)
    blend(lead.strays, strays, 4, weight / lead.plain_weight)
    blend(lead.dominant, seen.wave, WINDOW, row.kind.belonging / 12)
    weight *= expf(8 * clamp(row.rhythm.early_slow + <float>0.03, -0.7, 0))
    lead.sinus_weight = min(lead.sinus_weight + weight, 32)
    blend(lead.sinus, own, P_WAVE, weight / lead.sinus_weight)


cdef inline void measure_leads(State *state, Row *row) noexcept nogil:
    cdef Shape shape
    cdef Atria atria
    cdef float trust, total = 0, squares = 0, keen = -10, wary = 10
    cdef int64_t k
    for k in range(state.count):
        trust = state.leads[k].seen[slot(state, 0)].trust
        if trust > 0:
            measure_shape(state, &state.leads[k], &shape)
            measure_atria(state, &state.leads[k], row, &shape, &atria)
            total, squares = total + trust, squares + trust * trust
            blend(<float *>&row.shape, <float *>&shape, sizeof(Shape) // sizeof(float), trust / total)
            blend(<float *>&row.atria, <float *>&atria, sizeof(Atria) // sizeof(float), trust / total)
            if trust * state.count > 0.2:
                keen, wary = max(keen, atria.qrs_surprise), min(wary, atria.qrs_surprise)
    row.kind.keen_surprise = keen - row.atria.qrs_surprise
    row.kind.wary_surprise = wary - row.atria.qrs_surprise
    row.kind.clear_leads = min(1 / squares, 2)
