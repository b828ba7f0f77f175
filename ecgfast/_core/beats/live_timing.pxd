# Features of the intervals before a stream's newest beat, and of the one after it.
from libc.math cimport expf, fabsf, logf
from libc.stdint cimport int64_t
from libc.string cimport memset

from ecgfast._core.beats.live_state cimport (
    AHEAD,
    FIRST_AHEAD,
    LAGS,
    LONGEST_RR,
    RATE,
    RECENT,
    USUAL_RR,
    Past,
    Rhythm,
    Row,
    State,
    blend,
    known,
    ranked,
    slot,
)
from ecgfast._core.beats.outlines cimport QRS, QRS_START, energy
from ecgfast._core.beats.running cimport clamp, compressed


cdef inline float usual_interval(State *state) noexcept nogil:
    """Of the beats before this one. The mean of two in a row is the same on either beat of a bigeminy."""
    cdef float[RECENT + 1] pairs
    cdef int64_t age, count = known(state, RECENT + 2) - 1
    for age in range(count):
        pairs[age] = expf(state.past[slot(state, age + 1)].interval) + expf(
            state.past[slot(state, age + 2)].interval
        )
    return logf(ranked(pairs, count, 0.5) / 2) if count else logf(USUAL_RR)


cdef inline void take_interval(State *state, float seconds, Rhythm *out) noexcept nogil:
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


cdef inline void look_ahead(State *state, const float *ahead, Rhythm *out) noexcept nogil:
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
    out.pause = logf((FIRST_AHEAD + at + 6) / RATE)
    out.next_strength = logf(min(sharpness[at], 9) + <float>0.01)


cdef inline void follow_runs(State *state, Row *row, float step) noexcept nogil:
    """How a run of odd beats began, and how the present rate did. Ectopy starts at a stroke."""
    cdef float interval = state.past[slot(state, 0)].interval
    state.odd_beats = state.odd_beats + 1 if row.kind.belonging < 0.05 else 0
    if state.odd_beats <= 1:
        state.odd_entry = state.odd_beats * compressed(step)
    row.kind.odd_entry, row.kind.odd_length = state.odd_entry, logf(min(state.odd_beats, 100) + 1)
    if state.beats < 3:  # one lost beat must not make a run of all the rest
        state.steady = min(state.steady, interval)
    elif interval > state.entry_from - <float>0.15:
        state.entry_step, state.entry_from, state.since_entry = 0, -10, 0
        if interval < state.steady - <float>0.2:
            state.entry_step, state.entry_from = state.steady - interval, state.steady
    state.since_entry += state.entry_step > 0
    row.rhythm.entry_step = min(state.entry_step, 1)
    row.rhythm.entry_distance = logf(min(state.since_entry, 100) + 1)


cdef inline void measure_rhythm(State *state, Row *row) noexcept nogil:
    """Turns the logarithms that the steps before left in the row into features."""
    cdef Rhythm *out = &row.rhythm
    cdef float before = state.past[slot(state, 0)].interval, after = out.pause, change
    cdef float step = before - state.past[slot(state, 1)].interval, slow = before - out.early_slow
    cdef float plain = row.kind.belonging * state.belonging + <float>0.05
    cdef float first = <float>1 / (state.beats + 1)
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
    out.pause, out.rebound = compressed(after - out.usual), compressed(after - before)
    out.step = compressed(step)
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
