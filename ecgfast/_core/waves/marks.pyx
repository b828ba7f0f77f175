"""From the networks' scores to marks that are ordered, in range, and on the signal's own apexes."""
from ecgfast._core.waves.lead cimport (
    ABSENT, MARKS, P_OFFSET, P_ONSET, P_PEAK, P_WAVE, Q, QRS_OFFSET, QRS_ONSET, QRS_WAVE, R, S, SLOPES,
    T_OFFSET, T_ONSET, T_PEAK, T_WAVE, Lead, clip, level, mark_or_r, nearest,
)
from libc.math cimport fabs, rint
from libc.stdint cimport int64_t

cdef extern from *:
    # Shares of the R wave's height:
    const double LEAST_TROUGH "0.025"  # for a Q or an S, which must also be thrice the noise
    const double LEAST_WAVE "0.004"  # for a P or a T
    const double LARGEST_Q "0.35"
    # Seconds:
    const double T_SMOOTHING "0.03"  # under which each wave has one apex
    const double P_SMOOTHING "0.02"
    const double TROUGH_SMOOTHING "0.006"
    const double NOISE_SPAN "0.03"
    const double LEVEL_SPAN "0.02"  # over which the level beside a complex is taken,
    const double LEVEL_AWAY "0.008"  # centred this far outside it
    const double AFTER_T_PEAK "0.02"  # before a P wave can begin
    const double LONGEST_BRIDGED_GAP "0.01"

COLUMNS = dict(
    p_onset=P_ONSET, p_peak=P_PEAK, p_offset=P_OFFSET, qrs_onset=QRS_ONSET, q=Q, r=R, s=S,
    qrs_offset=QRS_OFFSET, t_onset=T_ONSET, t_peak=T_PEAK, t_offset=T_OFFSET,
)
NO_MARK = ABSENT
POSITION_BINS = BINS
POSITION_STRIDE = STRIDE
STEPS_A_BIN = _bin_steps()


cdef inline double _bin_steps() noexcept nogil:
    return (SLOPES - 1) / <double>(BINS - 1)


cdef double _locate(
    int near, const float *logits, const double *frame, double low, double high
) noexcept nogil:
    """The expected position around the best bin from `low` to `high`, in samples."""
    cdef double width = _bin_steps() * frame[1]
    cdef int first = <int>clip((low - frame[0]) / width, 0, BINS - 1)
    cdef int last = <int>clip((high - frame[0]) / width + 1, first, BINS - 1)
    cdef float weights[STRIDE]
    cdef float total = 0, moment = 0
    cdef int best = weigh_bins(logits, first, last, weights), i
    if near >= BINS:
        return frame[0] + width * clip(bin_moment(weights, 0, 1) / bin_moment(weights, 0, 0), first, last)
    for i in range(max(first, best - near), min(last, best + near) + 1):
        total += weights[i]
        moment += weights[i] * i
    return frame[0] + width * clip(moment / total, first, last)


cdef double _noise(const Lead *lead, int64_t onset) noexcept nogil:
    """Mean deviation of the moment before a complex from its own mean."""
    cdef int64_t first = max(onset - nearest(NOISE_SPAN * lead.fs), 0), i
    cdef double mean = level(lead, 0.5 * (first + onset), NOISE_SPAN), total = 0
    for i in range(first, onset + 1):
        total += fabs(lead.value[i] - mean)
    return total / (onset + 1 - first)


cdef int64_t _trough(
    const Lead *lead, int64_t start, int64_t stop, double sign, double ceiling
) noexcept nogil:
    """The lowest sample of sign * lead between start and stop, if it lies, smoothed, under `ceiling`."""
    cdef int64_t lowest = start + 1, i
    cdef double bottom, value
    if lowest >= stop:
        return ABSENT
    bottom = sign * lead.value[lowest]
    for i in range(start + 2, stop):
        value = sign * lead.value[i]
        lowest = i if value < bottom else lowest
        bottom = min(value, bottom)
    return lowest if sign * level(lead, lowest, TROUGH_SMOOTHING) < ceiling else ABSENT


cdef void _place_q_and_s(const Lead *lead, int64_t *beat) noexcept nogil:
    cdef int64_t onset = mark_or_r(beat, QRS_ONSET), offset = mark_or_r(beat, QRS_OFFSET)
    cdef double before = level(lead, onset - LEVEL_AWAY * lead.fs, LEVEL_SPAN)
    cdef double after = level(lead, offset + LEVEL_AWAY * lead.fs, LEVEL_SPAN)
    cdef double height = lead.value[beat[R]] - before, sign = 1 if height >= 0 else -1
    cdef double depth = max(LEAST_TROUGH * sign * height, 3 * _noise(lead, onset))
    beat[Q] = _trough(lead, onset, beat[R], sign, sign * before - depth)
    beat[S] = _trough(lead, beat[R], offset, sign, min(sign * before, sign * after) - depth)


cdef bint _is_flat(const Lead *lead, int64_t first, int64_t last) noexcept nogil:
    cdef int64_t i
    for i in range(first, last):
        if lead.value[i] != lead.value[last]:
            return False
    return True


cdef void _place_qrs(
    const Lead *lead, const float *scores, const double *frame, int64_t low, int64_t high, int64_t *beat
) noexcept nogil:
    cdef int64_t peak = beat[R]
    cdef int near = lead.layout.near_qrs
    cdef int64_t onset = min(nearest(_locate(near, scores, frame, low, peak)), peak - 1)
    cdef int64_t offset = max(nearest(_locate(near, scores + 2 * STRIDE, frame, peak, high)), peak + 1)
    if _is_flat(lead, max(onset, 0), min(offset, lead.length - 1)):
        return
    if low < peak and onset > 0:
        beat[QRS_ONSET] = max(onset, low)
    if high > peak and offset < lead.length - 1:
        beat[QRS_OFFSET] = min(offset, high)
    _place_q_and_s(lead, beat)


cdef double _apex(const Lead *lead, double guess, double ends, double span) noexcept nogil:
    """Climb from `guess` to the apex of the lead smoothed over `span` seconds, if there is one that near."""
    cdef double step = span * lead.fs / 6, time = guess, here = level(lead, guess, span), behind, ahead
    cdef double sign = 1 if here >= ends else -1
    cdef int _
    here *= sign
    behind, ahead = sign * level(lead, time - step, span), sign * level(lead, time + step, span)
    if behind > ahead:
        step, behind, ahead = -step, ahead, behind
    for _ in range(6):
        if ahead < here:
            return time + 0.5 * step * (ahead - behind) / (2 * here - ahead - behind)
        time += step
        behind, here, ahead = here, ahead, sign * level(lead, time + step, span)
    return guess


cdef void _place_wave(
    const Lead *lead, const float *scores, const double *frame, int64_t low, int64_t high, double span,
    double least_height, int64_t *wave,
) noexcept nogil:
    """Onset, peak and offset of a P or T wave from `low` to `high`. One that an end cuts off is absent."""
    cdef int near = lead.layout.near_bound
    cdef double flank = span * lead.fs, end = high
    if lead.layout.offset_first:
        end = _locate(near, scores + 2 * STRIDE, frame, low, high)
    cdef double guess = _locate(lead.layout.near_peak, scores + STRIDE, frame, low, end)
    if not lead.layout.offset_first:
        end = _locate(near, scores + 2 * STRIDE, frame, guess, high)
    cdef int64_t onset = max(nearest(min(_locate(near, scores, frame, low, guess), guess - flank)), low)
    cdef int64_t offset = min(nearest(max(end, guess + flank)), high)
    if onset <= 0 or offset >= lead.length - 1 or offset - onset < 2:
        return
    cdef double ends = 0.5 * (level(lead, onset, span) + level(lead, offset, span))
    cdef double apex = clip(_apex(lead, guess, ends, span), onset + 1, offset - 1)
    if fabs(level(lead, apex, span) - ends) > least_height:
        wave[0], wave[1], wave[2] = onset, nearest(apex), offset


cdef double _least_height(const Lead *lead, const int64_t *beat) noexcept nogil:
    """The networks see each window at full size, and so cannot tell a ripple from a wave."""
    cdef double top = lead.value[beat[R]]
    cdef double before = lead.value[mark_or_r(beat, QRS_ONSET)]
    cdef double after = lead.value[mark_or_r(beat, QRS_OFFSET)]
    return LEAST_WAVE * max(fabs(top - before), fabs(top - after))


cdef void _place(
    const Lead *lead, int wave, const float *scores, const double *frame,
    const int64_t *previous, int64_t *beat, const int64_t *following,
) noexcept nogil:
    cdef int64_t low = 0, high = lead.length - 1
    cdef double least = _least_height(lead, beat)
    if wave == QRS_WAVE:
        low = (previous[R] + beat[R]) // 2 + 1 if previous else low
        high = (beat[R] + following[R]) // 2 if following else high
        _place_qrs(lead, scores, frame, low, high, beat)
    elif wave == T_WAVE and beat[QRS_OFFSET] != ABSENT and scores[PRESENCE] > 0:
        high = mark_or_r(following, QRS_ONSET) - 1 if following else high
        _place_wave(lead, scores, frame, beat[QRS_OFFSET] + 1, high, T_SMOOTHING, least, beat + T_ONSET)
    elif wave == P_WAVE and beat[QRS_ONSET] != ABSENT and scores[PRESENCE] > lead.least_p_logit:
        if previous:
            low = previous[T_PEAK] + nearest(AFTER_T_PEAK * lead.fs)
            low = max(mark_or_r(previous, QRS_OFFSET), low) + 1
        _place_wave(lead, scores, frame, low, beat[QRS_ONSET] - 1, P_SMOOTHING, least, beat + P_ONSET)


cdef void _name_rs(const Lead *lead, int64_t *beat) noexcept nogil:
    """A complex that points down after a wave that points up is an RS, or a QR in an inverted lead.

    It is taken for an RS if the first wave is too large for a usual Q, or if the T wave is upright.
    """
    if beat[Q] == ABSENT:
        return
    cdef double base = lead.value[mark_or_r(beat, QRS_ONSET)], rise = lead.value[beat[Q]] - base
    cdef double fall = base - lead.value[beat[R]], last = lead.value[mark_or_r(beat, S)] - base
    cdef bint upright_t = beat[T_PEAK] != ABSENT and (
        2 * lead.value[beat[T_PEAK]] > lead.value[beat[T_ONSET]] + lead.value[beat[T_OFFSET]]
    )
    if fall > 0 and rise > last and (rise > LARGEST_Q * fall or upright_t):
        beat[Q], beat[R], beat[S] = ABSENT, beat[Q], beat[R]


cdef void place_marks(
    const Lead *lead, int wave, const float *scores, const double *frames, Py_ssize_t count, int64_t *marks
) noexcept nogil:
    cdef int64_t *beat
    cdef Py_ssize_t i
    for i in range(count):
        beat = marks + i * MARKS
        _place(
            lead, wave, scores + i * SCORES, frames + 2 * i,
            beat - MARKS if i else NULL, beat, beat + MARKS if i + 1 < count else NULL,
        )
    if wave == P_WAVE:  # the last: until now, R had to be the beat's position
        for i in range(count):
            _name_rs(lead, marks + i * MARKS)


cdef void separate(int64_t *marks, Py_ssize_t count) noexcept nogil:
    cdef int64_t *previous
    cdef int64_t *beat
    cdef Py_ssize_t i
    for i in range(1, count):
        previous, beat = marks + (i - 1) * MARKS, marks + i * MARKS
        if beat[P_ONSET] == ABSENT:
            continue
        if beat[P_ONSET] <= max(previous[T_PEAK] + 1, mark_or_r(previous, QRS_OFFSET)):
            beat[P_ONSET] = beat[P_PEAK] = beat[P_OFFSET] = ABSENT
        elif previous[T_OFFSET] >= beat[P_ONSET]:
            previous[T_OFFSET] = beat[P_ONSET] - 1


cdef void _drop_damaged(
    const double *lost, int64_t length, double fs, int64_t peak, int64_t *beat, int first, int apex, int last
) noexcept nogil:
    cdef int64_t margin = <int64_t>rint(2 * LONGEST_BRIDGED_GAP * fs), column
    cdef int64_t start = max((peak if beat[first] == ABSENT else beat[first]) - margin, 0)
    cdef int64_t stop = min((peak if beat[last] == ABSENT else beat[last]) + margin + 1, length)
    if (
        lost[stop] - lost[start] > LONGEST_BRIDGED_GAP * fs
        or _is_lost(lost, beat[first]) or _is_lost(lost, beat[apex]) or _is_lost(lost, beat[last])
    ):
        for column in range(first, last + 1):
            beat[column] = ABSENT


cdef inline bint _is_lost(const double *lost, int64_t mark) noexcept nogil:
    return mark != ABSENT and lost[mark + 1] > lost[mark]


cdef void mask_gaps(
    const double *lost, int64_t length, double fs, int64_t *marks, Py_ssize_t count
) noexcept nogil:
    cdef int64_t *beat
    cdef int64_t peak
    cdef Py_ssize_t i, column
    for i in range(count):
        beat = marks + i * MARKS
        peak = beat[R]
        _drop_damaged(lost, length, fs, peak, beat, QRS_ONSET, R, QRS_OFFSET)
        _drop_damaged(lost, length, fs, peak, beat, T_ONSET, T_PEAK, T_OFFSET)
        _drop_damaged(lost, length, fs, peak, beat, P_ONSET, P_PEAK, P_OFFSET)
        beat[R] = peak
        for column in range(MARKS):
            if _is_lost(lost, beat[column]):
                beat[column] = ABSENT
