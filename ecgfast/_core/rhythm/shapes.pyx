"""Each beat of a strip beside the strip's dominant beat, and what remains when that is cancelled.

The lead is at 150 Hz, without its baseline, and has MARGIN samples before and after every beat.
Cancellation is by subtracting the average beat; the measures are those of docs/papers/rhythm.md, and ours.
"""
from ecgfast._core.rhythm.beat cimport DOMINANT_MATCH, Measured
from ecgfast._core.common.likeness cimport cosine, dot
from ecgfast._core.waves.lead cimport (
    ABSENT, MARKS, P_OFFSET, P_ONSET, P_PEAK, QRS_OFFSET, QRS_ONSET, T_OFFSET, T_PEAK, clip,
)
from libc.math cimport NAN, fabsf, sqrtf
from libc.stdint cimport int64_t
from libc.string cimport memcpy

cdef enum:
    BEFORE = 48  # samples of a beat before its peak: 320 ms
    WIDTH = 120
    SLACK = 7  # how far a beat may move to fit the template
    QRS = 32  # 213 ms around the peak
    QRS_HALF = 10  # what is blanked a side, since cancellation leaves too much there
    CANDIDATES = 48  # beats that are compared with each other
    # Samples from the peak:
    P_START = -39  # 260 ms
    CORE = 9  # 60 ms; the P wave's span ends here, and the amplitude is taken within it
    NEAR = 15  # 100 ms; the T wave's span begins here
    WIDE = 30
    T_END = 54  # 360 ms
    SMOOTHING = 4  # a side: the mean of nine samples parts the complex at about 8 Hz

cdef Measured _blank
MEASURES = tuple(<dict>_blank)
RATE = 150.0
TEMPLATE_PEAK, TEMPLATE_WIDTH = BEFORE, WIDTH
MARGIN = WIDTH - BEFORE + SLACK + 4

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


cdef Comparison _compare(const float *a, const float *b, int first, int last) noexcept nogil:
    cdef double sum_a = 0, sum_b = 0, aa = 0, bb = 0, ab = 0, share = 1.0 / (last - first)
    cdef int i
    for i in range(first, last):
        sum_a += a[i]
        sum_b += b[i]
        aa += <double>a[i] * a[i]
        bb += <double>b[i] * b[i]
        ab += <double>a[i] * b[i]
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


cdef const float *_most_typical(const float *x, const double *positions, Py_ssize_t count) noexcept nogil:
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


cdef double _align(const float *x, double position, const float *model) noexcept nogil:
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


cdef void _average(const float *x, double *positions, Py_ssize_t count, float *template) noexcept nogil:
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


cdef void _measure(const float *beat, const float *template, Measured *out) noexcept nogil:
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


cdef void _cancel(const float *template, double position, Py_ssize_t end, float *residual) noexcept nogil:
    """Subtract the template's ST segment and T wave, up to sample `end`."""
    cdef float tail[WIDTH]
    cdef Py_ssize_t start = <Py_ssize_t>position + 1, i
    cdef int count = WIDTH - BEFORE - 4
    _cut(template, BEFORE + start - position, count, tail)
    for i in range(min(count, end - start)):
        residual[start + i] -= tail[i] * min(<float>1, (count - i) * FADE)


cdef void _measure_between(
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


cdef void _match_twins(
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


def compare_beats(
    const float[::1] x, double[::1] positions, float[::1] template, double[:, ::1] measures,
    float[::1] residual,
):
    """Align the beats, average them, and measure each. Noise is measured in the interval before a beat.

    x IN [n]; positions IN and OUT [beats]; template OUT [TEMPLATE_WIDTH]; measures OUT [beats, MEASURES];
    residual OUT [n]: `x` without complexes and T waves.
    """
    cdef Py_ssize_t count = positions.shape[0], length = x.shape[0], i, k, peak, previous = 0
    cdef double margin = MARGIN
    cdef float beat[WIDTH]
    if (
        template.shape[0] != WIDTH or residual.shape[0] != length
        or measures.shape[0] != count or measures.shape[1] != len(MEASURES)
    ):
        raise ValueError("the arrays do not fit each other")
    for i in range(count):
        if not margin <= positions[i] <= length - margin:
            raise ValueError("a beat lies in the margin")
    if length:
        memcpy(&residual[0], &x[0], length * sizeof(float))
    template[:] = 0
    if count == 0:
        return
    cdef Measured *beats = <Measured *>&measures[0, 0]
    with nogil:
        measures[:, :] = NAN
        _average(&x[0], &positions[0], count, &template[0])
        for i in range(count):
            peak = <Py_ssize_t>(positions[i] + 0.5)
            _cut(&x[0], positions[i] - BEFORE, WIDTH, beat)
            _measure(beat, &template[0], beats + i)
            _cancel(
                &template[0], positions[i], <Py_ssize_t>positions[i + 1] if i + 1 < count else length,
                &residual[0],
            )
            for k in range(peak - QRS_HALF, peak + QRS_HALF + 1):
                residual[k] = 0
            if i:
                _measure_between(&x[0], &residual[0], previous + QRS // 2, peak - QRS_HALF, beats + i)
            previous = peak
        _match_twins(&x[0], &positions[0], count, beats)


cdef inline double _level(const float *x, Py_ssize_t length, int64_t mark, double step) noexcept nogil:
    cdef double time = clip(mark * step, 0, length - 1)
    cdef Py_ssize_t whole = <Py_ssize_t>time
    if mark == ABSENT:
        return NAN
    return x[whole] + (time - whole) * (x[min(whole + 1, length - 1)] - x[whole])


cdef inline double _seconds(const int64_t *marks, int first, int last, double fs) noexcept nogil:
    return NAN if marks[first] == ABSENT or marks[last] == ABSENT else (marks[last] - marks[first]) / fs


def measure_waves(const float[::1] x, const int64_t[:, ::1] marks, double fs, double[:, ::1] measures):
    """Add amplitudes and durations to measures OUT [beats, MEASURES].

    x IN [n]; marks IN [beats, MARKS], in samples at `fs` from the start of `x`.
    """
    cdef Py_ssize_t length = x.shape[0], i
    cdef double step = RATE / fs
    cdef const int64_t *at
    cdef Measured *out
    if marks.shape[0] == 0 or length == 0:
        return
    if marks.shape[1] != MARKS or measures.shape[0] != marks.shape[0] or measures.shape[1] != len(MEASURES):
        raise ValueError("the arrays do not fit each other")
    with nogil:
        for i in range(marks.shape[0]):
            at, out = &marks[i, 0], <Measured *>&measures[i, 0]
            out.p_amplitude = _level(&x[0], length, at[P_PEAK], step) - 0.5 * (
                _level(&x[0], length, at[P_ONSET], step) + _level(&x[0], length, at[P_OFFSET], step)
            )
            out.t_amplitude = (
                _level(&x[0], length, at[T_PEAK], step) - _level(&x[0], length, at[T_OFFSET], step)
            )
            out.p_width, out.pr = _seconds(at, P_ONSET, P_OFFSET, fs), _seconds(at, P_ONSET, QRS_ONSET, fs)
            out.qrs, out.qt = _seconds(at, QRS_ONSET, QRS_OFFSET, fs), _seconds(at, QRS_ONSET, T_OFFSET, fs)
