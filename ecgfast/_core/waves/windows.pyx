"""What the delineator's networks see: slopes around a wave, the same of like beats nearby, and context.

Windows are measured in seconds and scaled by their own size, so rate, gain and polarity drop out.
"""
from ecgfast._core.common.likeness cimport dot
from ecgfast._core.common.simd cimport f32x8, f32x8_abs, f32x8_load, f32x8_splat, f32x8_store
from ecgfast._core.waves.lead cimport (
    ABSENT, MARKS, P_WAVE, QRS_OFFSET, QRS_ONSET, QRS_WAVE, R, SLOPES, T_OFFSET, T_WAVE,
    Lead, area_inside, clip, level, mark_or_r,
)
from libc.math cimport ceil, fabs, logf, sqrt, sqrtf
from libc.stdint cimport int64_t

cdef enum:
    VECTORS = SLOPES >> 3  # of eight lanes
    WIDEST_SMOOTHING = 3

cdef extern from *:
    const double TINY "1e-20"
    const double SAME_KIND "0.6"  # the correlation from which a neighbour counts toward the template
    const double OWN_WEIGHT "0.01"  # so that a beat with no like neighbour is its own template
    const double MOST_CHANGE "0.2"  # of an interval, so that one ectopic beat makes no irregular rhythm
    const float LEVEL_SOFTNESS "8.0f"
    # Seconds:
    const double USUAL_RR "0.85"  # for a lone beat
    const double P_STEP "0.007"  # between slopes; the window spans 450 ms
    const double CENTRE_STEP "0.012"
    const double BRIEF "0.01"  # spans over which a level is averaged against noise
    const double PR_SEGMENT "0.02"
    const double BASELINE "0.3"
    const double T_TAIL "0.03"  # of the T wave, on which a P wave may begin
    const double P_ROOM "0.22"  # before the complex, always searched


cdef inline float _correlation(const float *a, const float *b) noexcept nogil:
    return dot(a, b, SLOPES) / <float>SLOPES


cdef float _cut(
    const Lead *lead, const double *frame, int smoothing, double low, double high, double drift, float *slopes
) noexcept nogil:
    """Smoothed slopes at `frame` (origin, step), of a lead that is held outside low to high."""
    cdef double areas[SLOPES + 2 * WIDEST_SMOOTHING]
    cdef double step = frame[1], start = frame[0] - smoothing * step, scale = 1 / (smoothing * step) ** 2
    cdef int count = SLOPES + 2 * smoothing, i
    cdef int first = <int>clip(ceil((low - start) / step), 0, count)
    cdef int last = <int>clip(ceil((high - start) / step), first, count)
    cdef double time, edge, held
    cdef float size, shrink
    if first:
        edge, held = area_inside(lead, low), level(lead, low, BRIEF)
        for i in range(first):
            areas[i] = edge + (start + i * step - low) * held
    for i in range(first, last):
        time = start + i * step
        areas[i] = area_inside(lead, time) - 0.5 * drift * (time - low) * (time - low)
    if last < count:
        edge = area_inside(lead, high) - 0.5 * drift * (high - low) * (high - low)
        held = level(lead, high, BRIEF) - drift * (high - low)
        for i in range(last, count):
            areas[i] = edge + (start + i * step - high) * held
    for i in range(SLOPES):
        slopes[i] = <float>((areas[i + 2 * smoothing] - 2 * areas[i + smoothing] + areas[i]) * scale)
    size = sqrtf(_correlation(slopes, slopes)) + TINY
    shrink = 1 / size
    for i in range(SLOPES):
        slopes[i] *= shrink
    return size


cdef double _centre(const Lead *lead, int64_t peak) noexcept nogil:
    """The centre of the steep part of a complex, which is the same whichever apex `peak` is on."""
    cdef double step = CENTRE_STEP * lead.fs, total = TINY, moment = 0
    cdef double weight, area, earlier = 0, earliest = 0
    cdef int i
    for i in range(-9, 10):
        area = area_inside(lead, clip(peak + i * step, 0, lead.length - 1))
        if i >= -7 and peak + (i - 2) * step >= 0 and peak + i * step <= lead.length - 1:
            weight = (area - 2 * earlier + earliest) ** 2
            total += weight
            moment += weight * (i - 1)
        earliest, earlier = earlier, area
    return peak + step * moment / total


cdef inline double _rr(const int64_t *marks, int beat, double fs) noexcept nogil:
    """Seconds from `beat` to the next."""
    return (marks[(beat + 1) * MARKS + R] - marks[beat * MARKS + R]) / fs


cdef void _set_rhythm(
    Beat *beat, const int64_t *marks, Py_ssize_t earlier, Py_ssize_t later, double fs, double longest
) noexcept nogil:
    cdef int first = 0, last = 0, i
    cdef double change = 0
    while -first < min(REACH, earlier) and _rr(marks, first - 1, fs) < longest:
        first -= 1
    while last < min(REACH, later) and _rr(marks, last, fs) < longest:
        last += 1
    beat.first, beat.last, beat.usual = first, last, USUAL_RR
    if last > first:
        beat.usual = (marks[last * MARKS + R] - marks[first * MARKS + R]) / (fs * (last - first))
    beat.before = _rr(marks, -1, fs) if first else beat.usual
    beat.after = _rr(marks, 0, fs) if last else beat.usual
    for i in range(first, last - 1):
        change += min(fabs(_rr(marks, i + 1, fs) - _rr(marks, i, fs)) / beat.usual, MOST_CHANGE)
    beat.irregularity = 10 * change / (last - first - 1) if last - first > 1 else 0.5


cdef inline double _drift(const Lead *lead, const int64_t *marks) noexcept nogil:
    """Slope of the baseline, from the PR segment of this beat to that of the next."""
    cdef int64_t start = mark_or_r(marks, QRS_ONSET), stop = mark_or_r(marks + MARKS, QRS_ONSET)
    cdef double back = PR_SEGMENT / 2 * lead.fs, rise
    rise = level(lead, stop - back, PR_SEGMENT) - level(lead, start - back, PR_SEGMENT)
    return rise / max(stop - start, 1)


cdef void _cut_qrs(const Lead *lead, const int64_t *marks, Beat *beat, double *frame) noexcept nogil:
    frame[1] = lead.layout.qrs_step * lead.fs
    frame[0] = _centre(lead, marks[R]) - lead.layout.qrs_before * SLOPES * frame[1]
    beat.size = beat.qrs_size = _cut(lead, frame, 2, 0, lead.length - 1, 0, beat.slopes)
    beat.sign = 1 if level(lead, marks[R], BRIEF) >= level(lead, marks[R], BASELINE) else -1
    beat.room = (marks[R] - frame[0]) / (SLOPES * frame[1])


cdef void _cut_t(const Lead *lead, const int64_t *marks, Beat *beat, double *frame) noexcept nogil:
    cdef double high = mark_or_r(marks + MARKS, QRS_ONSET) if beat.last else lead.length - 1
    frame[0] = mark_or_r(marks, QRS_OFFSET)
    frame[1] = lead.layout.t_step * sqrt(clip(beat.usual, 0.3, 1.5)) * lead.fs
    beat.size = _cut(lead, frame, 2, frame[0], high, _drift(lead, marks) if beat.last else 0, beat.slopes)
    beat.room = min((high - frame[0]) / (SLOPES * frame[1]), 1.5) if beat.last else 1
    cdef double before = mark_or_r(marks, QRS_ONSET) - PR_SEGMENT / 2 * lead.fs
    beat.first_level = level(lead, frame[0], BRIEF) - level(lead, before, PR_SEGMENT)
    beat.first_level = clip(beat.first_level / (beat.size * frame[1]), -1e3, 1e3)


cdef void _cut_p(const Lead *lead, const int64_t *marks, Beat *beat, double *frame) noexcept nogil:
    cdef double low = 0, high = mark_or_r(marks, QRS_ONSET), drift = 0
    cdef const int64_t *previous
    frame[1] = P_STEP * lead.fs
    frame[0] = high - (SLOPES - 1) * frame[1]
    beat.room = -0.5
    if beat.first:
        previous = marks - MARKS
        low, drift = mark_or_r(previous, QRS_OFFSET), _drift(lead, previous)
        if previous[T_OFFSET] != ABSENT:  # a fast rhythm's P wave begins on the tail of the T wave
            beat.room = max((previous[T_OFFSET] - frame[0]) / (SLOPES * frame[1]), -0.5)
            low = max(low, min(previous[T_OFFSET] - T_TAIL * lead.fs, high - P_ROOM * lead.fs))
    beat.size = _cut(lead, frame, 3, low, high, drift, beat.slopes)


cdef void _set_likeness(Beat *beat) noexcept nogil:
    cdef int i
    beat.likeness[REACH] = 0
    for i in range(1, beat.last + 1):
        beat.likeness[REACH + i] = clip(4 * (_correlation(beat.slopes, beat[i].slopes) - SAME_KIND), 0, 1)
        beat[i].likeness[REACH - i] = beat.likeness[REACH + i]


cdef inline void _squash(const float *slopes, float gain, float softness, float *out) noexcept nogil:
    """Lets a small wave count beside a tall one."""
    cdef f32x8 values = f32x8_load(slopes)
    f32x8_store(out, f32x8_splat(gain) * values / (f32x8_abs(values) + f32x8_splat(softness)))


cdef void _fill_levels(const Beat *beat, int wave, const float *template, float *out) noexcept nogil:
    cdef float levels[LEVELS]
    cdef float total = beat.first_level if wave == T_WAVE else 0
    cdef int i
    for i in range(LEVELS):
        total += (template[4 * i] + template[4 * i + 1]) + (template[4 * i + 2] + template[4 * i + 3])
        levels[i] = total
    for i in range(LEVELS if wave == P_WAVE else 0):  # its window ends on the PR segment
        levels[i] -= total
    for i in range(LEVELS >> 3):
        _squash(levels + 8 * i, 2 * beat.sign, LEVEL_SOFTNESS, out + 8 * i)


cdef void _fill(const Beat *beat, int wave, double qrs_width, Inputs *inputs) noexcept nogil:
    cdef float template[SLOPES]
    cdef float softness = 0.3 if wave == QRS_WAVE else 1.0, weight, support = 0, sign = 2 * beat.sign
    cdef f32x8 sums[VECTORS]
    cdef int i, k
    for k in range(VECTORS):
        sums[k] = f32x8_splat(OWN_WEIGHT) * f32x8_load(beat.slopes + 8 * k)
    for i in range(beat.first, beat.last + 1):
        weight = beat.likeness[REACH + i]
        support += weight
        for k in range(VECTORS):
            sums[k] = sums[k] + f32x8_splat(weight) * f32x8_load(beat[i].slopes + 8 * k)
    for k in range(VECTORS):
        f32x8_store(template + 8 * k, sums[k] * f32x8_splat(1 / (support + OWN_WEIGHT)))
        _squash(beat.slopes + 8 * k, sign, softness, inputs.slopes + 8 * k)
        _squash(template + 8 * k, sign, softness, inputs.template + 8 * k)
    _fill_levels(beat, wave, template, inputs.levels)
    inputs.loneliness = 2 / (1 + support)
    inputs.likeness = 4 * _correlation(beat.slopes, template) - 3
    inputs.size = logf(clip(10 * beat.size / beat.qrs_size, 0.01, 100))
    inputs.rr_before = 3 * logf(clip(beat.before, 0.2, 2))
    inputs.rr_after = 3 * logf(clip(beat.after, 0.2, 2))
    inputs.irregularity = beat.irregularity
    inputs.qrs_width = 20 * qrs_width - 2
    inputs.room = 3 * beat.room - 1


cdef void cut_windows(
    const Lead *lead, int wave, const int64_t *marks, Py_ssize_t count, Beat *beats, double *frames,
    Inputs *inputs,
) noexcept nogil:
    cdef const int64_t *own
    cdef Py_ssize_t i
    cdef double width
    for i in range(count):
        own = marks + i * MARKS
        if wave == QRS_WAVE:
            _set_rhythm(beats + i, own, i, count - 1 - i, lead.fs, lead.layout.longest_rr)
            _cut_qrs(lead, own, beats + i, frames + 2 * i)
        elif wave == T_WAVE:
            _cut_t(lead, own, beats + i, frames + 2 * i)
        else:
            _cut_p(lead, own, beats + i, frames + 2 * i)
    for i in range(count):
        own = marks + i * MARKS
        if wave == QRS_WAVE:
            _set_likeness(beats + i)
        width = (mark_or_r(own, QRS_OFFSET) - mark_or_r(own, QRS_ONSET)) / lead.fs
        _fill(beats + i, wave, width, inputs + i)
