# Each beat of a strip beside the strip's dominant beat, and what remains when that is cancelled.
#
# The lead is at 150 Hz, without its baseline, and has MARGIN samples before and after every beat.
# Cancellation is by subtracting the average beat; the measures are those of docs/papers/rhythm.md, and ours.
from ecgfast._core.rhythm.beat cimport BOTH_DETECTORS, DOMINANT_MATCH, Measured
from ecgfast._core.common.likeness cimport cosine, dot
from ecgfast._core.common.simd cimport f64x4, f64x4_splat, f64x4_sum
from ecgfast._core.quality.indices cimport widened
from ecgfast._core.waves.lead cimport (
    ABSENT, MARKS, P_OFFSET, P_ONSET, P_PEAK, QRS_OFFSET, QRS_ONSET, T_OFFSET, T_PEAK, clip,
)
from libc.math cimport NAN, fabsf, sqrtf
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

cdef enum:
    BEFORE = 48  # samples of a beat before its peak: 320 ms
    WIDTH = 120
    SLACK = 7  # how far a beat may move to fit the template
    QRS = 32  # 213 ms around the peak
    QRS_HALF = 10  # what is blanked a side, since cancellation leaves too much there
    MARGIN = WIDTH - BEFORE + SLACK + 6  # of zeros, before and after a strip
    RATE = 150
    CANDIDATES = 48  # beats that are compared with each other
    # Samples from the peak:
    P_START = -39  # 260 ms
    CORE = 9  # 60 ms; the P wave's span ends here, and the amplitude is taken within it
    NEAR = 15  # 100 ms; the T wave's span begins here
    WIDE = 30
    T_END = 54  # 360 ms
    SMOOTHING = 4  # a side: the mean of nine samples parts the complex at about 8 Hz

cdef extern from *:
    const float TINY "1e-18f"
    const double SAME_KIND "0.7"  # the cosine from which two complexes vote for, and align with, each other
    const float AVERAGED "0.75f"  # from which a beat has weight in the template
    const float FADE "0.1f"  # a sample, so that cancellation leaves no step at the template's end


cdef inline float _cosine(const float *a, const float *b) noexcept nogil:
    return cosine(a, b, QRS, TINY)


cdef struct Comparison:
    float correlation
    float distance  # root mean square of the difference, about its mean


cdef inline Comparison _compare(const float *a, const float *b, int first, int last) noexcept nogil:
    cdef f64x4 x, y, sums_a = f64x4_splat(0), sums_b = sums_a
    cdef f64x4 all_aa = sums_a, all_bb = sums_a, all_ab = sums_a
    cdef int i
    for i in range(first, last, 4):
        x, y = widened(a + i, last - i, 0), widened(b + i, last - i, 0)
        sums_a, sums_b = sums_a + x, sums_b + y
        all_aa, all_bb, all_ab = all_aa + x * x, all_bb + y * y, all_ab + x * y
    cdef double sum_a = f64x4_sum(sums_a), sum_b = f64x4_sum(sums_b), share = 1.0 / (last - first)
    cdef double aa = f64x4_sum(all_aa), bb = f64x4_sum(all_bb), ab = f64x4_sum(all_ab)
    aa, bb = max(aa - sum_a * sum_a * share, 0), max(bb - sum_b * sum_b * share, 0)
    ab -= sum_a * sum_b * share
    return Comparison(ab / (sqrtf(aa) * sqrtf(bb) + TINY), sqrtf(max(aa + bb - 2 * ab, 0) * share))


cdef inline void _cut(const float *x, double start, int count, float *out) noexcept nogil:
    """`count` samples from a fractional `start`, by cubic interpolation."""
    cdef Py_ssize_t whole = <Py_ssize_t>start, i
    cdef float t = start - whole, u = 1 - t
    cdef float a = -0.5 * t * u * u, d = -0.5 * t * t * u, b = u - 2 * a + d, c = t - 2 * d + a
    x += whole
    for i in range(count):
        out[i] = a * x[i - 1] + b * x[i] + c * x[i + 1] + d * x[i + 2]


cdef inline const float *_complex(const float *x, double position) noexcept nogil:
    return x + <Py_ssize_t>(position + 0.5) - QRS // 2


cdef inline const float *_most_typical(
    const float *x, const double *positions, Py_ssize_t count
) noexcept nogil:
    cdef float votes[CANDIDATES]
    cdef const float *complexes[CANDIDATES]
    cdef int kept = min(count, CANDIDATES), best = 0, i, j
    cdef float vote
    for i in range(kept):
        complexes[i], votes[i] = _complex(x, positions[i * count // kept]), 0
        for j in range(i):
            vote = max(_cosine(complexes[i], complexes[j]) - <float>SAME_KIND, <float>0)
            votes[i] += vote
            votes[j] += vote
    for i in range(kept):
        best = i if votes[i] > votes[best] else best
    return complexes[best]


cdef inline double _align(const float *x, double position, const float *model) noexcept nogil:
    """Where the beat fits `model` best; a beat of another shape stays where it is."""
    cdef float fit[2 * SLACK + 1]
    cdef const float *beat = _complex(x, position)
    cdef int best = SLACK, i
    for i in range(2 * SLACK + 1):
        fit[i] = dot(beat + i - SLACK, model, QRS)
    for i in range(2 * SLACK + 1):
        best = i if fit[i] > fit[best] else best
    if best == 0 or best == 2 * SLACK or not _cosine(beat + best - SLACK, model) > SAME_KIND:
        return position
    return beat - x + QRS // 2 + best - SLACK + 0.5 * (fit[best + 1] - fit[best - 1]) / (
        (fit[best] - fit[best + 1]) + (fit[best] - fit[best - 1]) + TINY
    )


cdef inline void _average(
    const float *x, double *positions, Py_ssize_t count, float *template
) noexcept nogil:
    """Align the beats with the most typical one, and average those that are like it."""
    cdef const float *model = _most_typical(x, positions, count)
    cdef float beat[WIDTH]
    cdef float weight, total = TINY
    cdef Py_ssize_t i, k
    for i in range(count):
        positions[i] = _align(x, positions[i], model)
        _cut(x, positions[i] - BEFORE, WIDTH, beat)
        weight = max(_cosine(beat + BEFORE - QRS // 2, model) - AVERAGED, <float>0)
        total += weight
        for k in range(WIDTH):
            template[k] += weight * beat[k]
    for k in range(WIDTH):
        template[k] /= total


cdef inline void _measure(const float *beat, const float *template, Measured *out) noexcept nogil:
    cdef Comparison near = _compare(beat, template, BEFORE - NEAR, BEFORE + NEAR)
    cdef Comparison atrial = _compare(beat, template, BEFORE + P_START, BEFORE - CORE)
    cdef float lowest = beat[BEFORE], highest = lowest, low_band = 0, high_band = 0, smooth
    cdef int i, k
    for i in range(BEFORE - CORE, BEFORE + CORE + 1):
        lowest, highest = min(beat[i], lowest), max(beat[i], highest)
    for i in range(BEFORE - NEAR, BEFORE + NEAR + 1):
        smooth = 0
        for k in range(-SMOOTHING, SMOOTHING + 1):
            smooth += beat[i + k]
        smooth /= 2 * SMOOTHING + 1
        low_band += smooth * smooth
        high_band += (beat[i] - smooth) * (beat[i] - smooth)
    out.amplitude = highest - lowest
    out.near_match, out.qrs_distance = near.correlation, near.distance
    out.p_match, out.p_distance = atrial.correlation, atrial.distance
    out.wide_match = _compare(beat, template, BEFORE - WIDE, BEFORE + WIDE).correlation
    out.t_match = _compare(beat, template, BEFORE + NEAR, BEFORE + T_END).correlation
    out.beat_distance = _compare(beat, template, BEFORE - WIDE, BEFORE + T_END).distance
    out.low_band, out.high_band = sqrtf(low_band / (2 * NEAR + 1)), sqrtf(high_band / (2 * NEAR + 1))


cdef inline void _cancel(
    const float *template, double position, Py_ssize_t end, float *residual
) noexcept nogil:
    """Subtract the template's ST segment and T wave, up to sample `end`."""
    cdef float tail[WIDTH]
    cdef Py_ssize_t start = <Py_ssize_t>position + 1, i
    cdef int count = WIDTH - BEFORE - 4
    _cut(template, BEFORE + start - position, count, tail)
    for i in range(min(count, end - start)):
        residual[start + i] -= tail[i] * min(<float>1, (count - i) * FADE)


cdef inline void _measure_between(
    const float *x, const float *residual, Py_ssize_t first, Py_ssize_t last, Measured *out
) noexcept nogil:
    cdef float fast = 0, slow = 0, steepest = 0
    cdef Py_ssize_t i
    if last <= first:
        return
    for i in range(first, last):
        fast += fabsf(x[i - 1] - 2 * x[i] + x[i + 1])
        slow += residual[i] * residual[i]
        steepest = max(fabsf(x[i + 1] - x[i - 1]), steepest)
    out.fast_noise, out.slow_noise = fast / (last - first), sqrtf(slow / (last - first))
    out.steepest_between = steepest


cdef inline void _match_twins(
    const float *x, const double *positions, Py_ssize_t count, Measured *measures
) noexcept nogil:
    """An ectopic focus repeats its shape, and an artefact does not."""
    cdef Py_ssize_t i, j
    cdef float best
    for i in range(count):
        if measures[i].near_match > DOMINANT_MATCH:
            continue
        best = 0
        for j in range(max(0, i - CANDIDATES), min(count, i + CANDIDATES)):
            if j != i and measures[j].near_match <= DOMINANT_MATCH:
                best = max(_cosine(_complex(x, positions[i]), _complex(x, positions[j])), best)
        measures[i].twin_match = best


cdef struct Strip:
    float *x  # [length], with MARGIN zeros to each side
    float *residual  # likewise: `x` without complexes and T waves
    float *template  # [WIDTH]
    double *positions  # [count], in samples
    Measured *beats  # [count]
    int64_t length, count


cdef inline void _compare_beats(const Strip *strip) noexcept nogil:
    """Align the beats, average them, and measure each. Noise is measured in the interval before a beat."""
    cdef Py_ssize_t count = strip.count, length = strip.length + 2 * MARGIN, i, k, peak, previous = 0
    cdef const float *x = strip.x - MARGIN
    cdef float *residual = strip.residual - MARGIN
    cdef double *positions = strip.positions
    cdef float beat[WIDTH]
    memcpy(residual, x, length * sizeof(float))
    memset(strip.template, 0, WIDTH * sizeof(float))
    for i in range(count * <Py_ssize_t>(sizeof(Measured) // sizeof(double))):
        (<double *>strip.beats)[i] = NAN
    for i in range(count):
        positions[i] += MARGIN
    if count:
        _average(x, positions, count, strip.template)
    for i in range(count):
        peak = <Py_ssize_t>(positions[i] + 0.5)
        _cut(x, positions[i] - BEFORE, WIDTH, beat)
        _measure(beat, strip.template, strip.beats + i)
        _cancel(
            strip.template, positions[i], <Py_ssize_t>positions[i + 1] if i + 1 < count else length, residual
        )
        for k in range(peak - QRS_HALF, peak + QRS_HALF + 1):
            residual[k] = 0
        if i:
            _measure_between(x, residual, previous + QRS // 2, peak - QRS_HALF, strip.beats + i)
        previous = peak
    _match_twins(x, positions, count, strip.beats)
    for i in range(count):
        positions[i] -= MARGIN


cdef inline double _vote(const float *template, int first, int last) noexcept nogil:
    cdef float lowest = template[BEFORE + first], highest = lowest
    cdef int i
    for i in range(BEFORE + first, BEFORE + last):
        lowest, highest = min(template[i], lowest), max(template[i], highest)
    return (<double>highest + lowest) / (max(highest, -lowest) + 1e-30)


cdef inline bint is_inverted(const float *template) noexcept nogil:
    """By a vote of the QRS complex, the T wave and the P wave."""
    return _vote(template, -9, 10) + 0.7 * _vote(template, 18, 54) + 0.5 * _vote(template, -33, -10) < 0


cdef inline double _level(const float *x, Py_ssize_t length, int64_t mark, double step) noexcept nogil:
    cdef double time = clip(mark * step, 0, length - 1)
    cdef Py_ssize_t whole = <Py_ssize_t>time
    if mark == ABSENT:
        return NAN
    return x[whole] + (time - whole) * (x[min(whole + 1, length - 1)] - x[whole])


cdef inline double _seconds(const int64_t *marks, int first, int last, double fs) noexcept nogil:
    return NAN if marks[first] == ABSENT or marks[last] == ABSENT else (marks[last] - marks[first]) / fs


cdef inline void _measure_waves(
    const Strip *strip, const int64_t *at, double fs, Measured *out
) noexcept nogil:
    cdef const float *x = strip.x
    cdef double step = RATE / fs
    out.p_amplitude = _level(x, strip.length, at[P_PEAK], step) - 0.5 * (
        _level(x, strip.length, at[P_ONSET], step) + _level(x, strip.length, at[P_OFFSET], step)
    )
    out.t_amplitude = _level(x, strip.length, at[T_PEAK], step) - _level(x, strip.length, at[T_OFFSET], step)
    out.p_width, out.pr = _seconds(at, P_ONSET, P_OFFSET, fs), _seconds(at, P_ONSET, QRS_ONSET, fs)
    out.qrs, out.qt = _seconds(at, QRS_ONSET, QRS_OFFSET, fs), _seconds(at, QRS_ONSET, T_OFFSET, fs)


cdef struct Found:  # the beats of a strip, in the samples of its recording
    const int64_t *peaks
    const int64_t *marks  # [count][MARKS]
    const uint8_t *real  # whether the interval before a beat is
    int64_t start, stop  # of the strip; a mark outside it is absent
    double fs


cdef inline void measure_strip(const Strip *strip, const Found *found) noexcept nogil:
    """Turns `x` upright, and fills all else. Every beat counts as confirmed."""
    cdef int64_t at[MARKS]
    cdef int64_t i, k, mark
    cdef double rr
    for i in range(strip.count):
        strip.positions[i] = (found.peaks[i] - found.start) * (RATE / found.fs)
    _compare_beats(strip)
    if is_inverted(strip.template):
        for i in range(strip.length):
            strip.x[i] = -strip.x[i]
        for i in range(WIDTH):
            strip.template[i] = -strip.template[i]
    for i in range(strip.count):
        for k in range(MARKS):
            mark = found.marks[i * MARKS + k]
            at[k] = mark - found.start if found.start <= mark < found.stop else ABSENT
        _measure_waves(strip, at, found.fs, strip.beats + i)
        # Between the beats as the template aligns them, which is what stored models were trained on.
        rr = (strip.positions[i] - strip.positions[i - 1]) / RATE if i and found.real[i] else NAN
        strip.beats[i].rr, strip.beats[i].confirmed = rr if rr >= 0.1 else NAN, BOTH_DETECTORS
