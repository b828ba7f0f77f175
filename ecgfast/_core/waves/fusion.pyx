"""One set of marks from those of several leads: the early onsets and late offsets of the leads in trust.

A lead is trusted with a wave as far as its beats nearby resemble each other. Among trusted leads, a bound
weighs more the surer its network was.
"""
from ecgfast._core.common.simd cimport f32x8, f32x8_abs, f32x8_load, f32x8_splat, f32x8_sum
from ecgfast._core.waves.lead cimport (
    ABSENT, MARKS, P_OFFSET, P_ONSET, P_WAVE, Q, QRS_OFFSET, QRS_ONSET, QRS_WAVE, R, S, SLOPES,
    T_OFFSET, T_ONSET, T_WAVE, WAVES, clip, mark_or_r, nearest,
)
from ecgfast._core.waves.marks cimport BINS, PRESENCE, SCORES, STRIDE, bin_moment, weigh_bins
from ecgfast._core.waves.windows cimport Inputs
from libc.math cimport sqrtf, tanhf
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

cdef enum:
    NEARBY = 3  # beats a side

cdef extern from *:
    const float LEAST_TRUST "0.25f"  # as shares of the best lead's: below this a lead has no say,
    const float FULL_TRUST "0.6f"  # and above this all
    const float LEAST_CHANCE "0.3f"  # the mean over two leads or more, for a wave to exist; over one, a half
    const float SLOPE_OF_NOISE "1.35f"  # means of a window's inputs, in size
    const float SLOPE_OF_A_COMPLEX "1.05f"  # a wide one
    # With the leads' bounds in order from the outermost, the mean is taken over a part of their weight:
    const double FIRST_SHARE "0.08"  # from here, which leaves a stray bound out,
    const double OUTER_LEADS "1.4"  # to as many leads' worth,
    const double LAST_SHARE "0.2"  # and at least to here


cdef struct Vote:
    double position, weight


cdef inline int _first_column(int wave) noexcept nogil:
    return QRS_ONSET if wave == QRS_WAVE else T_ONSET if wave == T_WAVE else P_ONSET


cdef inline int _last_column(int wave) noexcept nogil:
    return QRS_OFFSET if wave == QRS_WAVE else T_OFFSET if wave == T_WAVE else P_OFFSET


cdef float _precision(const float *logits, const double *frame, int64_t mark) noexcept nogil:
    """One over the mean squared distance from `mark`, in bins, of the positions that the network weighs."""
    cdef float at = (mark - frame[0]) / frame[1] * (BINS - 1) / (SLOPES - 1)
    cdef float weights[STRIDE]
    weigh_bins(logits, 0, BINS - 1, weights)
    cdef float total = bin_moment(weights, at, 0)
    return total / (bin_moment(weights, at, 2) + <float>0.2 * total)


cdef inline float _support(const Inputs *inputs) noexcept nogil:
    return max(2 / inputs.loneliness - 1, 0)


cdef inline float _likeness(const Inputs *inputs) noexcept nogil:
    return max((inputs.likeness + 3) / 4, 0)


cdef float _trust(const Inputs *inputs, Py_ssize_t beat, Py_ssize_t count) noexcept nogil:
    """An ectopic beat is lonely in every lead, so the beats around it must tell which leads are clean."""
    cdef float nearby = 0.05
    cdef Py_ssize_t i
    for i in range(max(beat - NEARBY, 0), min(beat + NEARBY + 1, count)):
        nearby += min(_support(inputs + i), 3) * _likeness(inputs + i)
    return nearby * (1 + min(_support(inputs + beat), 3)) * _likeness(inputs + beat)


cdef float _standing_out(const Inputs *inputs) noexcept nogil:
    """Of a complex from the rest of its window. Hum resembles itself too, but is steep all through."""
    cdef f32x8 total = f32x8_splat(0)
    cdef int i
    for i in range(SLOPES >> 3):
        total = total + f32x8_abs(f32x8_load(inputs.slopes + 8 * i))
    return clip((SLOPE_OF_NOISE - f32x8_sum(total) / SLOPES) / (SLOPE_OF_NOISE - SLOPE_OF_A_COMPLEX), 0.03, 1)


cdef void weigh(const Marked *lead, Evidence *out) noexcept nogil:
    cdef Py_ssize_t count = lead.count, beat, window
    cdef int wave
    cdef Evidence *evidence
    cdef const int64_t *marks
    cdef const double *frame
    cdef const float *row
    for beat in range(count):
        marks = lead.marks + beat * MARKS
        for wave in range(WAVES):
            evidence, window = out + beat * WAVES + wave, wave * count + beat
            row, frame = lead.scores + window * SCORES, lead.frames + 2 * window
            evidence.trust = _trust(lead.inputs + wave * count, beat, count)
            if wave == QRS_WAVE:
                evidence.trust *= _standing_out(lead.inputs + window)
            if marks[QRS_ONSET] == ABSENT and marks[QRS_OFFSET] == ABSENT:
                evidence.trust = 0
            evidence.chance = 1 if wave == QRS_WAVE else 0.5 + 0.5 * tanhf(0.5 * row[PRESENCE])
            evidence.onset_weight = _precision(row, frame, marks[_first_column(wave)])
            # The root, since a wave that fades out late is less sure of its end than one that stops early.
            evidence.offset_weight = sqrtf(_precision(row + 2 * STRIDE, frame, marks[_last_column(wave)]))


cdef struct Beat:  # in all leads
    const int64_t *marks
    const Evidence *evidence
    Py_ssize_t leads
    Py_ssize_t stride  # beats from one lead to the next
    float *says  # each lead's, from 0 to 1, on the wave in hand
    Vote *votes


cdef inline const int64_t *_marks_of(const Beat *beat, Py_ssize_t lead) noexcept nogil:
    return beat.marks + lead * beat.stride * MARKS


cdef inline const Evidence *_evidence_of(const Beat *beat, Py_ssize_t lead, int wave) noexcept nogil:
    return beat.evidence + lead * beat.stride * WAVES + wave


cdef bint _exists(Beat *beat, int wave) noexcept nogil:
    """Sets each lead's say. One whose complexes are not trusted has none on any wave."""
    cdef float best = 0, best_qrs = 0, total = 0, chance = 0, share
    cdef Py_ssize_t lead
    for lead in range(beat.leads):
        best_qrs = max(best_qrs, _evidence_of(beat, lead, QRS_WAVE).trust)
    for lead in range(beat.leads):
        share = _evidence_of(beat, lead, QRS_WAVE).trust > LEAST_TRUST * best_qrs
        beat.says[lead] = share * (_evidence_of(beat, lead, wave).trust + <float>1e-6)
        best = max(best, beat.says[lead])
    if not best > 0:
        return False
    for lead in range(beat.leads):
        beat.says[lead] = clip((beat.says[lead] / best - LEAST_TRUST) / (FULL_TRUST - LEAST_TRUST), 0, 1)
        total += beat.says[lead]
        chance += beat.says[lead] * _evidence_of(beat, lead, wave).chance
    return chance > total * (0.5 + (LEAST_CHANCE - 0.5) * clip(total - 1, 0, 1))


cdef int64_t _bound(const Beat *beat, int wave, bint is_offset) noexcept nogil:
    cdef int column = _last_column(wave) if is_offset else _first_column(wave)
    cdef double inward = -1 if is_offset else 1, says = 0, total = 0, passed = 0, mean = 0, share
    cdef Py_ssize_t count = 0, lead, i
    cdef const Evidence *evidence
    cdef Vote vote
    for lead in range(beat.leads):
        evidence = _evidence_of(beat, lead, wave)
        vote.position = inward * _marks_of(beat, lead)[column]
        vote.weight = beat.says[lead] * (evidence.offset_weight if is_offset else evidence.onset_weight)
        if _marks_of(beat, lead)[column] == ABSENT or not vote.weight > 0:
            continue
        i = count
        while i and beat.votes[i - 1].position > vote.position:
            beat.votes[i] = beat.votes[i - 1]
            i -= 1
        beat.votes[i] = vote
        count += 1
        total += vote.weight
        says += beat.says[lead]
    cdef double last = clip(OUTER_LEADS / max(says, 1), LAST_SHARE, 1)
    for i in range(count):
        share = -clip(passed / total, FIRST_SHARE, last)
        passed += beat.votes[i].weight
        mean += (share + clip(passed / total, FIRST_SHARE, last)) * beat.votes[i].position
    return nearest(inward * mean / (last - FIRST_SHARE)) if count else ABSENT


cdef void _fuse_qrs(Beat *beat, int64_t peak, int64_t low, int64_t high, int64_t *out) noexcept nogil:
    """Within `low` to `high`. Q, R and S are the first lead's, as the beat's position is."""
    out[R] = beat.marks[R]
    if not _exists(beat, QRS_WAVE):
        return
    if beat.says[0] > 0:
        out[Q], out[S] = beat.marks[Q], beat.marks[S]
    else:
        out[R] = peak
    out[R] = peak if out[R] == ABSENT else out[R]
    cdef int64_t onset = _bound(beat, QRS_WAVE, False), offset = _bound(beat, QRS_WAVE, True)
    if onset != ABSENT:
        onset = min(onset, mark_or_r(out, Q) - 1)
        out[QRS_ONSET] = onset if onset >= low else ABSENT
    if offset != ABSENT:
        offset = max(offset, mark_or_r(out, S) + 1)
        out[QRS_OFFSET] = offset if offset <= high else ABSENT


cdef void _fuse_wave(Beat *beat, int wave, int64_t low, int64_t high, int64_t *out) noexcept nogil:
    """A P or T wave from `low` to `high`. Its peak is from the first lead with a say that has one."""
    cdef int first = _first_column(wave)
    cdef Py_ssize_t lead
    if not _exists(beat, wave):
        return
    cdef int64_t onset = _bound(beat, wave, False), offset = _bound(beat, wave, True), peak
    if onset == ABSENT:
        return
    onset, offset = max(onset, low), min(offset, high)
    for lead in range(beat.leads):
        peak = _marks_of(beat, lead)[first + 1]
        if beat.says[lead] > 0 and onset < peak < offset:
            out[first], out[first + 1], out[first + 2] = onset, peak, offset
            return


cdef bint fuse(
    const int64_t *peaks, Py_ssize_t count, int64_t length, Py_ssize_t leads, const int64_t *marks,
    const Evidence *evidence, int64_t *out,
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int64_t low, high
    cdef int64_t *own
    cdef Beat beat
    beat.leads, beat.stride = leads, count
    beat.votes = <Vote *>malloc(leads * (sizeof(Vote) + sizeof(float)))
    if beat.votes == NULL:
        return False
    beat.says = <float *>(beat.votes + leads)
    for i in range(count * MARKS):
        out[i] = ABSENT
    for i in range(count):
        beat.marks, beat.evidence = marks + i * MARKS, evidence + i * WAVES
        low = (peaks[i - 1] + peaks[i]) // 2 + 1 if i else 0
        high = (peaks[i] + peaks[i + 1]) // 2 if i + 1 < count else length - 1
        _fuse_qrs(&beat, peaks[i], low, high, out + i * MARKS)
    for i in range(count):
        beat.marks, beat.evidence, own = marks + i * MARKS, evidence + i * WAVES, out + i * MARKS
        if own[QRS_ONSET] != ABSENT:
            low = (peaks[i - 1] + peaks[i]) // 2 + 1 if i else 0
            if i and (own - <int>MARKS)[QRS_OFFSET] != ABSENT:
                low = (own - <int>MARKS)[QRS_OFFSET] + 1
            _fuse_wave(&beat, P_WAVE, low, own[QRS_ONSET] - 1, own)
        if own[QRS_OFFSET] != ABSENT:
            high = (peaks[i] + peaks[i + 1]) // 2 if i + 1 < count else length - 1
            if i + 1 < count and (own + <int>MARKS)[QRS_ONSET] != ABSENT:
                high = (own + <int>MARKS)[QRS_ONSET] - 1
            _fuse_wave(&beat, T_WAVE, own[QRS_OFFSET] + 1, high, own)
    free(beat.votes)
    return True
