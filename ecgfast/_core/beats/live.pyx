"""Features of each beat from the beats before it and a short look ahead, in constant memory.

They are a causal counterpart of the joint features, and our own; docs/live.md describes them.
"""
from libc.math cimport asinhf, expf, fabsf, logf, sqrtf
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from ecgfast._core.beats.outlines cimport (
    QRS,
    TINY,
    ComparisonRow,
    OutlineRow,
    compare,
    energy,
    level,
    outline,
    unlikeness,
)
from ecgfast._core.common.likeness cimport cosine, dot, squared_distance

cdef enum:
    # A window, in samples at 120 Hz: the P wave is first, and the sharpest bends of the lead are last.
    P_WAVE = 24
    CENTRE = 33
    QRS_START = 22
    T_START = 45
    BENDS_START = 80
    BENDS = 16
    BENDS_FROM = 12  # the sample at which the first begins; each spans two
    AROUND_SPIKE = 10  # of them, from the third before it
    WINDOW = 96
    AHEAD = 136  # samples that follow it, from FIRST_AHEAD after the centre; the next beat is sought there
    FIRST_AHEAD = 24
    PARTS = 9  # of 8 slopes each
    SIGNATURE = 32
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


WIDTH = sizeof(Row) // sizeof(float)
ATRIAL_WIDTH = (sizeof(Atria) + sizeof(Rhythm)) // sizeof(float)
SAMPLES_AHEAD, AHEAD_FROM = AHEAD, FIRST_AHEAD


cdef inline float clamp(float value, float low, float high) noexcept nogil:
    return min(max(value, low), high)


cdef inline float compressed(float log_ratio) noexcept nogil:
    return asinhf(8 * clamp(log_ratio, -1, 1))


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


cdef void sign(const float *wave, float *signature) noexcept nogil:
    cdef int k
    level(wave + QRS_START, signature)
    for k in range(SIGNATURE - QRS):
        signature[QRS + k] = <float>1.4 * wave[T_START + 2 + 4 * k]


cdef void slopes_of(const float *wave, int64_t count, float *out) noexcept nogil:
    cdef int64_t k
    for k in range(count):
        out[k] = wave[k + 2] - wave[k]


cdef void p_wave_of(const float *wave, float *out) noexcept nogil:
    """Without level and tilt, which mostly belong to the T wave before."""
    cdef float tilt = 0, middle = (P_WAVE - 1) / 2.0
    cdef int k
    level(wave, out)
    for k in range(P_WAVE):
        tilt += out[k] * (k - middle)
    for k in range(P_WAVE):
        out[k] -= tilt * (k - middle) * 12 / (P_WAVE * (P_WAVE * P_WAVE - 1))


cdef void take(State *state, Lead *lead, const float *wave) noexcept nogil:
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
        lead.lone = min(lead.lone, unlikeness(seen.signature, lead.seen[slot(state, age)].signature, SIGNATURE))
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


cdef bint share_trust(State *state) noexcept nogil:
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


cdef float find_kin(State *state, Row *row) noexcept nogil:
    """Sets the kinships and each lead's mean wave of the kin. Returns the tolerance."""
    cdef float[2 * RECENT] lone
    cdef float tolerance, apart, weight, total, kin = 1, paused = TINY, early = state.past[slot(state, 0)].early
    cdef float pause = 0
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


cdef void average_kin(State *state, Lead *lead) noexcept nogil:
    cdef float weight, total = lead.seen[slot(state, 0)].trust + <float>1e-6, enough = ENOUGH_KIN * total
    cdef int64_t age
    memcpy(lead.kin, lead.seen[slot(state, 0)].wave, sizeof(lead.kin))
    for age in range(1, known(state, HISTORY)):
        weight = state.kinship[age] * lead.seen[slot(state, age)].trust
        if weight > 1e-3 and total < enough:
            total += weight
            blend(lead.kin, lead.seen[slot(state, age)].wave, WINDOW, weight / total)


cdef void choose_models(State *state, Row *row, float tolerance) noexcept nogil:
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


cdef void changes(const OutlineRow *own, const OutlineRow *usual, OutlineRow *out) noexcept nogil:
    cdef size_t k
    for k in range(sizeof(OutlineRow) // sizeof(float)):
        (<float *>out)[k] = clamp((<const float *>own)[k] - (<const float *>usual)[k], -4, 4)


cdef void measure_spike(const float *kin, const float *own, Shape *out) noexcept nogil:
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


cdef void measure_shape(State *state, Lead *lead, Shape *out) noexcept nogil:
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
        out.likeness[k] = 2 * dot(slopes + 8 * k, usual + 8 * k, 8) / (part + energy(usual + 8 * k, 8) + floor)
    measure_spike(lead.kin, seen.wave, out)
    slopes_of(lead.narrowest, P_WAVE, usual)
    out.p_as_narrowest = -logf(unlikeness(slopes, usual, P_WAVE - 8) + <float>0.05)


cdef void measure_atria(State *state, Lead *lead, Row *row, Shape *shape, Atria *out) noexcept nogil:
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


cdef void measure_leads(State *state, Row *row) noexcept nogil:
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
    row.kind.keen_surprise, row.kind.wary_surprise = keen - row.atria.qrs_surprise, wary - row.atria.qrs_surprise
    row.kind.clear_leads = min(1 / squares, 2)


cdef float usual_interval(State *state) noexcept nogil:
    """Of the beats before this one. The mean of two in a row is the same on either beat of a bigeminy."""
    cdef float[RECENT + 1] pairs
    cdef int64_t age, count = known(state, RECENT + 2) - 1
    for age in range(count):
        pairs[age] = expf(state.past[slot(state, age + 1)].interval) + expf(
            state.past[slot(state, age + 2)].interval
        )
    return logf(ranked(pairs, count, 0.5) / 2) if count else logf(USUAL_RR)


cdef void take_interval(State *state, float seconds, Rhythm *out) noexcept nogil:
    cdef float[4 * RECENT] intervals
    cdef Past *now = &state.past[slot(state, 0)]
    cdef Past *previous = &state.past[slot(state, 1)]
    cdef int64_t age, count = known(state, 4 * RECENT)
    cdef bint is_known = seconds < LONGEST_RR
    if state.beats == 1 and is_known:
        previous.interval = state.steady = logf(max(seconds, <float>0.15))
    out.usual = usual_interval(state)
    now.interval = logf(max(seconds, <float>0.15)) if is_known else out.usual
    now.early = previous.pause = clamp(now.interval - out.usual, -0.7, 0.7)
    for age in range(count):
        intervals[age] = state.past[slot(state, age)].interval
    out.early_slow = now.interval - ranked(intervals, count, 0.87)
    out.early_slowest = compressed((now.interval - intervals[count - 1 - count // 24]) / 2)
    out.early_median = compressed(now.interval - intervals[count // 2])


cdef void look_ahead(State *state, const float *ahead, Rhythm *out) noexcept nogil:
    """The next beat is not settled yet, so take the first sharp bend that is nearly the sharpest."""
    cdef float[AHEAD] sharpness
    cdef float[QRS] bends
    cdef float weight, bend, most = 0
    cdef const float *x
    cdef int64_t k, at, last = AHEAD - 4
    memset(sharpness, 0, sizeof(sharpness))
    for k in range(state.count):
        x = state.leads[k].dominant + QRS_START
        for at in range(QRS):
            bends[at] = x[at - 2] - 2 * x[at] + x[at + 2]
        weight, x = state.leads[k].seen[slot(state, 0)].trust / energy(bends, QRS), ahead + k * AHEAD
        for at in range(last):
            bend = x[at] - 2 * x[at + 2] + x[at + 4]
            sharpness[at] += weight * bend * bend
    for at in range(last - 8):
        for k in range(1, 8):
            sharpness[at] += sharpness[at + k]
        most = max(most, sharpness[at])
    at = 0
    while at < last - 9 and (
        sharpness[at] < max(<float>0.15 * min(most, 1), <float>0.03) or sharpness[at + 1] > sharpness[at]
    ):
        at += 1
    out.pause, out.next_strength = logf((FIRST_AHEAD + at + 6) / RATE), logf(min(sharpness[at], 9) + <float>0.01)


cdef void follow_runs(State *state, Row *row, float step) noexcept nogil:
    """How a run of odd beats began, and how the present rate did. Ectopy starts at a stroke."""
    cdef float interval = state.past[slot(state, 0)].interval
    state.odd_beats = state.odd_beats + 1 if row.kind.belonging < 0.05 else 0
    if state.odd_beats <= 1:
        state.odd_entry = state.odd_beats * compressed(step)
    row.kind.odd_entry, row.kind.odd_length = state.odd_entry, logf(min(state.odd_beats, 100) + 1)
    if interval > state.entry_from - <float>0.15:
        state.entry_step, state.entry_from, state.since_entry = 0, -10, 0
        if interval < state.steady - <float>0.2:
            state.entry_step, state.entry_from = state.steady - interval, state.steady
    state.since_entry += state.entry_step > 0
    row.rhythm.entry_step = min(state.entry_step, 1)
    row.rhythm.entry_distance = logf(min(state.since_entry, 100) + 1)


cdef void measure_rhythm(State *state, Row *row) noexcept nogil:
    """Turns the logarithms that the steps before left in the row into features."""
    cdef Rhythm *out = &row.rhythm
    cdef float before = state.past[slot(state, 0)].interval, after = out.pause, change
    cdef float step = before - state.past[slot(state, 1)].interval, slow = before - out.early_slow
    cdef float plain = row.kind.belonging * state.belonging + <float>0.05, first = <float>1 / (state.beats + 1)
    cdef int64_t age
    for age in range(LAGS):
        out.early[age] = compressed(state.past[slot(state, age)].interval - out.usual)
    state.past[slot(state, 0)].surprise = row.atria.qrs_surprise
    for age in range(2):
        out.earlier_surprise[age] = state.past[slot(state, age + 1)].surprise
    for age in range(3):
        change = logf(fabsf(before - state.past[slot(state, age + 1)].interval) + <float>0.01)
        out.near_change[age], out.far_change[age] = state.near_change[age], state.far_change[age]
        blend(&state.near_change[age], &change, 1, plain * max(first, <float>0.2))
        blend(&state.far_change[age], &change, 1, plain * max(first, <float>0.03))
    follow_runs(state, row, step)
    out.pause, out.rebound, out.step = compressed(after - out.usual), compressed(after - before), compressed(step)
    out.sum_ahead = compressed(logf((expf(before) + expf(after)) / 2) - slow)
    out.early_slow, out.early_steady = compressed(out.early_slow), compressed(before - state.steady)
    out.kin_early, out.kin_pause = compressed(out.kin_early), compressed(out.kin_pause)
    out.interval, out.usual = clamp(before, -1.3, 0.5), clamp(out.usual, -1.3, 0.5)
    out.p_previous, out.p_near, out.p_far = state.p_previous, state.p_near, state.p_far
    out.experience = logf(known(state, 20))
    state.p_previous, state.belonging = row.atria.p_cosine, row.kind.belonging
    blend(&state.p_near, &state.p_previous, 1, row.kind.belonging * max(first, <float>0.2))
    blend(&state.p_far, &state.p_previous, 1, row.kind.belonging * max(first, <float>0.03))
    blend(&state.steady, &before, 1, plain * <float>0.3)


cdef bint describe(State *state, const float *waves, const float *ahead, float seconds, Row *row) noexcept nogil:
    cdef int64_t k
    memset(row, 0, sizeof(Row))
    for k in range(state.count):
        take(state, &state.leads[k], waves + k * WINDOW)
    if not share_trust(state):
        return False
    take_interval(state, seconds, &row.rhythm)
    choose_models(state, row, find_kin(state, row))
    look_ahead(state, ahead, &row.rhythm)
    measure_leads(state, row)
    measure_rhythm(state, row)
    state.beats += 1
    return True


cdef class Memory:
    """What is remembered of one stream's beats. Not for two threads at once."""
    cdef State state

    def __cinit__(self, int64_t leads):
        self.state.count, self.state.leads = leads, <Lead *>calloc(leads, sizeof(Lead))
        self.state.dominant_merit = self.state.narrowest_merit = self.state.entry_from = -1000
        self.state.steady = logf(USUAL_RR)
        if self.state.leads == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.state.leads)

    def describe(
        self, const float[:, :, ::1] waves, const float[:, :, ::1] ahead, const double[::1] intervals,
        float[:, ::1] rows, unsigned char[::1] is_shown,
    ):
        """Of the next beats, in order.

        waves IN [beats, leads, 96] and ahead IN [beats, leads, SAMPLES_AHEAD], under 1e6 in size, and zeros
        where a lead is missing; intervals IN [beats], seconds before each, or NaN; rows OUT [beats, WIDTH];
        is_shown OUT [beats], whether some lead shows the beat.
        """
        cdef int64_t beat
        if waves.shape[1] != self.state.count or waves.shape[2] != WINDOW or ahead.shape[2] != AHEAD:
            raise ValueError("the windows do not fit")
        with nogil:
            for beat in range(waves.shape[0]):
                is_shown[beat] = describe(
                    &self.state, &waves[beat, 0, 0], &ahead[beat, 0, 0], intervals[beat], <Row *>&rows[beat, 0]
                )
