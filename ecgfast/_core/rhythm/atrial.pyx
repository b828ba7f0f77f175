"""What the leads show of the atria at each beat: a P wave that repeats, or flutter waves that keep time.

A lead is at 120 Hz, without its baseline. No measure depends on its gain or polarity.
"""
from ecgfast._core.common.likeness cimport cosine, dot
from ecgfast._core.common.simd cimport f32x8, f32x8_load, f32x8_splat, f32x8_store
from libc.math cimport expf, fabsf, isfinite, logf, sqrtf
from libc.stdint cimport uint8_t
from libc.string cimport memset

cdef enum:
    GROUP = 8  # beats that share a template, which is of their group and the two beside it
    NEAR = 4  # beats a side that a P wave is compared with
    TWINS = 8  # and among which its twin is sought
    FEWEST_USUAL = 4  # conducted beats in and around a group, without which a lead shows nothing
    # Samples:
    BEFORE = 16  # of a template, before the beat
    WIDTH = 80
    QRS = 32  # the template's first samples
    ST = 10  # after a beat, where its complex has ended
    WIDE_T = 50  # after a ventricular beat, where its T wave has
    P = 24  # 200 ms that end before the complex
    P_ZONE = 34  # before a beat; the template of the T wave keeps out of it where it can
    LONGEST = 160  # of an interval, the part that is looked at
    HALF_MEAN = 15  # a side, of the mean that is taken from the atrial waves
    LAGS = 176  # more than four of the longest cycles
    VECTORS = 11  # of eight lags, whose sums stay in the registers
    SHORTEST_CYCLE = 19  # 380 a minute
    LONGEST_CYCLE = 42  # 170 a minute
    STEPS = 4  # cycles tried for each sample

cdef extern from *:
    const float TINY "1e-30f"
    const float ONSET_SLOPE "0.13f"  # of the steepest
    const float IN_P_ZONE "0.05f"  # the weight of such a sample in the template
    const float PREFERENCE "5.0f"  # how strongly the clearer lead outweighs the others


cdef struct Repeats:  # cosines of a beat's P window with those of other beats
    float before, after  # with the sum of NEAR
    float around  # with the sum of three groups
    float twin  # with the most similar one


cdef struct OfPWaves:
    Repeats slopes  # of the lead as it is
    Repeats levels  # once the T wave is cancelled
    float size  # over the complex's, as a logarithm like the next two
    float prominence  # over the rest of the interval
    float noise  # over the P window
    float qrs_match
    float weight


cdef struct OfFlutter:
    float near, far  # autocorrelation at whole cycles less that at half cycles: for 1 and 2, and for 3 and 4
    float cycle  # 0 to 1, from the shortest to the longest
    float size
    float seen  # the share of the time that lies between the complexes
    float weight


cdef struct Sums:  # over the leads, each measure times its weight
    OfPWaves p
    OfFlutter flutter
    float leads


cdef struct Beat:  # in one lead
    float cut[WIDTH]
    float slopes[P]
    float levels[P]
    OfPWaves p
    int first, last  # the samples before it that hold atrial waves alone


cdef struct Lead:
    const float *x
    const double *positions
    const uint8_t *ventricular
    const uint8_t *hidden
    Py_ssize_t count
    Beat *beats
    float *waves  # like x: the atrial waves, at one power in every interval
    float *seen  # 1 where `waves` is known


cdef struct Correlations:  # by lag
    float waves[LAGS]
    float seen[LAGS]
    float size, samples


P_COLUMNS, FLUTTER_COLUMNS = sizeof(OfPWaves) // sizeof(float), sizeof(OfFlutter) // sizeof(float)
COLUMNS, BEAT_FLOATS = sizeof(Sums) // sizeof(float), sizeof(Beat) // sizeof(float)
MARGIN, BEATS_A_GROUP = LONGEST + BEFORE + 2, GROUP
HISTORY = LAGS


cdef inline void _cut(const float *x, double start, int count, float *out) noexcept nogil:
    cdef Py_ssize_t whole = <Py_ssize_t>start
    cdef float part = start - whole
    cdef int i
    for i in range(count):
        out[i] = x[whole + i] + part * (x[whole + i + 1] - x[whole + i])


cdef inline bint _is_usual(const Lead *lead, Py_ssize_t beat) noexcept nogil:
    return not (lead.ventricular[beat] or lead.hidden[beat])


cdef void _average(const Lead *lead, Py_ssize_t first, Py_ssize_t last, float *template) noexcept nogil:
    """Of the conducted beats, each up to the next complex."""
    cdef float totals[WIDTH]
    cdef float weight
    cdef Py_ssize_t i
    cdef int k, following
    for k in range(WIDTH):
        template[k], totals[k] = 0, TINY
    for i in range(max(first, 0), min(last, lead.count)):
        if not _is_usual(lead, i):
            continue
        following = BEFORE + LONGEST
        if i + 1 < lead.count:
            following = BEFORE + <int>min(lead.positions[i + 1] - lead.positions[i], LONGEST)
        for k in range(min(WIDTH, max(QRS, following - ST))):
            weight = 1 if k < following - P_ZONE else IN_P_ZONE
            template[k] += weight * lead.beats[i].cut[k]
            totals[k] += weight
    for k in range(WIDTH):
        template[k] /= totals[k]


cdef int _onset(const float *template) noexcept nogil:
    """How many samples before its centre the complex has not yet begun."""
    cdef float steepest = 0
    cdef int k
    for k in range(BEFORE - ST, BEFORE + ST):
        steepest = max(fabsf(template[k + 1] - template[k]), steepest)
    for k in range(2, BEFORE - 3):
        if fabsf(template[k + 1] - template[k]) > ONSET_SLOPE * steepest:
            return BEFORE - k + 3
    return 6


cdef float _standardise(float *window, bint detrend) noexcept nogil:
    """To no mean and a length of 1. Returns the root mean square that it had."""
    cdef float[P] ones, ramp
    cdef float length, middle = 0.5 * (P - 1)
    cdef int k
    for k in range(P):
        ones[k], ramp[k] = 1, k - middle
    cdef float mean = dot(window, ones, P) / P
    cdef float slope = dot(window, ramp, P) * 12 / (P * (P * P - 1)) if detrend else 0
    for k in range(P):
        window[k] -= mean + slope * (k - middle)
    length = sqrtf(dot(window, window, P)) + TINY
    for k in range(P):
        window[k] /= length
    return length / sqrtf(P)


cdef inline float _power(const float *x, int count) noexcept nogil:
    cdef float total = dot(x, x, count & ~7)
    cdef int k
    for k in range(count & ~7, count):
        total += x[k] * x[k]
    return total


cdef float _keep_waves(const Lead *lead, const float *rest, int first, int last) noexcept nogil:
    """Store an interval's `rest` without its slow part. Returns the root mean square that it had."""
    cdef float padded[LONGEST + 2 * HALF_MEAN + 1]
    cdef float *totals = padded + HALF_MEAN
    cdef float *waves = lead.waves + first
    cdef float size, total = 0
    cdef int count = last - first, k, low, high
    totals[0] = 0
    for k in range(count):
        totals[k + 1] = total = total + rest[k]
    for k in range(1, HALF_MEAN + 1):
        totals[-k], totals[count + k] = 0, totals[count]
    for k in range(1, count - 1):
        waves[k] = rest[k - 1] + rest[k] + rest[k + 1]
    waves[0] = rest[0] + rest[0] + rest[1]
    waves[count - 1] = rest[count - 2] + rest[count - 1] + rest[count - 1]
    for k in range(count):
        low, high = max(0, k - HALF_MEAN), min(count, k + HALF_MEAN + 1)
        waves[k] = waves[k] * <float>(1.0 / 3) - (
            totals[k + HALF_MEAN + 1] - totals[k - HALF_MEAN]
        ) / (high - low)
    size = sqrtf(_power(waves, count) / count) + TINY
    if isfinite(size):
        for k in range(count):
            waves[k] /= size
            lead.seen[first + k] = 1
    else:
        memset(waves, 0, count * sizeof(float))
    return size


cdef float _measure(const Lead *lead, Py_ssize_t i, const float *template, int onset) noexcept nogil:
    """Cut the P windows of a beat, and the waves before it. Returns their log size times their span."""
    cdef Beat *beat = lead.beats + i
    cdef double end = lead.positions[i] - onset, previous = lead.positions[i - 1] if i else -WIDTH
    cdef float rest[LONGEST + 2]
    cdef float tail[WIDTH]
    cdef float wide[P + 4]
    cdef int last = <int>end + 1, origin = last - LONGEST, after = <int>(previous + WIDTH) - WIDTH + 1, k
    cdef float height = sqrtf(dot(template, template, QRS) / QRS) + TINY, size, noise = 0, others
    for k in range(LONGEST + 2):
        rest[k] = lead.x[origin + k]
    if i and not lead.ventricular[i - 1]:
        _cut(template, BEFORE + after - previous, WIDTH - BEFORE - 2, tail)
        for k in range(max(0, origin - after), min(WIDTH - BEFORE - 2, last + 2 - after)):
            rest[after - origin + k] -= tail[k] * min(<float>1, <float>0.1 * (WIDTH - BEFORE - 2 - k))
    for k in range(min(after + ST - origin, LONGEST + 2)):
        rest[k] = 0
    _cut(lead.x, end - P - 3, P + 4, wide)
    for k in range(P):
        beat.slopes[k] = wide[k + 4] + wide[k + 3] - wide[k + 1] - wide[k]
        noise += fabsf(wide[k + 1] - 2 * wide[k + 2] + wide[k + 3])
    _cut(rest, end - origin - P + 1, P, beat.levels)
    _standardise(beat.slopes, False)
    size = _standardise(beat.levels, True) + <float>1e-3 * height
    beat.p.size, beat.p.noise = logf(size / height), logf(noise / P / size + <float>0.02)
    beat.p.qrs_match, beat.p.prominence = cosine(beat.cut, template, QRS, TINY), 0
    beat.first = max(origin, after + (WIDE_T if i and lead.ventricular[i - 1] else ST))
    beat.last = last
    if last - beat.first < ST or lead.hidden[i] or (i and lead.hidden[i - 1]):
        beat.first = last
        return 0
    others = _keep_waves(lead, rest + beat.first - origin, beat.first, last)
    if last - beat.first > P + ST:
        k = last - beat.first - P
        noise = _power(lead.waves + beat.first, k)
        beat.p.prominence = logf(size / (others * sqrtf(noise / k) + <float>1e-3 * height))
    return (last - beat.first) * logf(others / height + <float>1e-3)


cdef inline const float *_window(const Lead *lead, Py_ssize_t beat, bint levels) noexcept nogil:
    return &lead.beats[beat].levels[0] if levels else &lead.beats[beat].slopes[0]


cdef void _add_windows(
    const Lead *lead, Py_ssize_t first, Py_ssize_t last, bint levels, float *total
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int k
    memset(total, 0, P * sizeof(float))
    for i in range(max(first, 0), min(last, lead.count)):
        if _is_usual(lead, i):
            for k in range(P):
                total[k] += _window(lead, i, levels)[k]


cdef void _compare(const Lead *lead, Py_ssize_t start, bint levels) noexcept nogil:
    """The P windows of the group at `start` with those around them."""
    cdef float around[P]
    cdef float others[P]
    cdef const float *own
    cdef Repeats *out
    cdef Py_ssize_t i, j
    cdef int k
    _add_windows(lead, start - GROUP, start + 2 * GROUP, levels, around)
    for i in range(start, min(start + GROUP, lead.count)):
        own, out = _window(lead, i, levels), &lead.beats[i].p.levels if levels else &lead.beats[i].p.slopes
        _add_windows(lead, i - NEAR, i, levels, others)
        out.before = cosine(own, others, P, 1e-3)
        _add_windows(lead, i + 1, i + NEAR + 1, levels, others)
        out.after = cosine(own, others, P, 1e-3)
        for k in range(P):
            others[k] = around[k] - own[k] * _is_usual(lead, i)
        out.around, out.twin = cosine(own, others, P, 1e-3), 0
        for j in range(max(0, i - TWINS), min(lead.count, i + TWINS + 1)):
            if j != i and _is_usual(lead, j):
                out.twin = max(dot(own, _window(lead, j, levels), P), out.twin)


cdef inline void _add_products(const Lead *lead, Py_ssize_t start, int lag, float *out) noexcept nogil:
    """For VECTORS of lags from `lag`."""
    cdef f32x8 sums[VECTORS]
    cdef f32x8 value
    cdef const float *waves
    cdef Py_ssize_t i, at, k
    for k in range(VECTORS):
        sums[k] = f32x8_splat(0)
    for i in range(start, min(start + GROUP, lead.count)):
        for at in range(lead.beats[i].first, lead.beats[i].last, 2):  # the waves are smooth
            waves, value = lead.waves + at - LAGS + lag, f32x8_splat(lead.waves[at])
            for k in range(VECTORS):
                sums[k] = sums[k] + value * f32x8_load(waves + 8 * k)
    for k in range(VECTORS):
        f32x8_store(out + lag + 8 * k, sums[k])


cdef void _add_seen(const Lead *lead, int first, int last, float *counts) noexcept nogil:
    """Of every second sample from `first` to `last`, how many have a known one at each lag."""
    cdef float totals[LAGS + LONGEST + 4]
    cdef const float *seen = lead.seen + first - LAGS
    cdef int span = (last - first + 1) // 2 * 2, k
    cdef float even = 0, odd = 0
    for k in range(0, LAGS + span, 2):
        totals[k], totals[k + 1] = even, odd
        if k < LAGS + span - 2:
            even, odd = even + seen[k], odd + seen[k + 1]
    for k in range(LAGS):
        counts[k] += totals[k + span] - totals[k]


cdef void _correlate(const Lead *lead, Py_ssize_t start, Correlations *out) noexcept nogil:
    """The atrial waves of the group at `start` with those before them. Lags run backwards."""
    cdef Py_ssize_t i
    memset(out.seen, 0, sizeof(out.seen))
    for i in range(LAGS // (8 * VECTORS)):
        _add_products(lead, start, 8 * VECTORS * i, out.waves)
    for i in range(start, min(start + GROUP, lead.count)):
        if lead.beats[i].last > lead.beats[i].first:
            _add_seen(lead, lead.beats[i].first, lead.beats[i].last, out.seen)
        out.samples += lead.beats[i].last - lead.beats[i].first


cdef OfFlutter _flutter(const Correlations *groups) noexcept nogil:
    """From three groups, of which the middle one counts double."""
    cdef float by_lag[LAGS + 1]
    cdef float contrast[2]
    cdef float samples = groups[0].samples + 2 * groups[1].samples + groups[2].samples + 1, count
    cdef OfFlutter best = OfFlutter(-1, -1, 0, 0, 0, 0)
    cdef int lag, cycle, turn
    for lag in range(LAGS):
        count = groups[0].seen[lag] + 2 * groups[1].seen[lag] + groups[2].seen[lag] + <float>0.05 * samples
        by_lag[LAGS - lag] = (groups[0].waves[lag] + 2 * groups[1].waves[lag] + groups[2].waves[lag]) / count
    for cycle in range(STEPS * SHORTEST_CYCLE, STEPS * LONGEST_CYCLE + 1):
        contrast[0] = contrast[1] = 0
        for turn in range(4):
            contrast[turn // 2] += <float>0.25 * (
                by_lag[((turn + 1) * cycle + STEPS // 2) // STEPS]
                - by_lag[((2 * turn + 1) * cycle + STEPS) // (2 * STEPS)]
            )
        if contrast[0] + contrast[1] > best.near + best.far:
            best.near, best.far, best.cycle = contrast[0], contrast[1], cycle
    best.cycle = (best.cycle / STEPS - SHORTEST_CYCLE) / (LONGEST_CYCLE - SHORTEST_CYCLE)
    best.size = (groups[0].size + 2 * groups[1].size + groups[2].size) / samples
    best.seen = samples / (4 * GROUP * LONGEST)
    return best


cdef bint _add(const float *measures, int count, float weight, float *sums) noexcept nogil:
    """The last of the `count` is the weight itself. A lead whose samples overflowed adds nothing."""
    cdef float check = weight
    cdef int k
    for k in range(count - 1):
        check += measures[k]
    if not isfinite(check):
        return False
    for k in range(count - 1):
        sums[k] += weight * measures[k]
    sums[count - 1] += weight
    return True


cdef void _add_group(const Lead *lead, Py_ssize_t start, OfFlutter flutter, Sums *sums) noexcept nogil:
    """A lead weighs more the better its P waves repeat or its flutter keeps time, and the cleaner it is."""
    cdef float repeats = 0, clean = 0, count = 0
    cdef Py_ssize_t i
    for i in range(max(0, start - NEAR), min(lead.count, start + GROUP + NEAR)):
        if _is_usual(lead, i):
            repeats += <float>0.5 * (lead.beats[i].p.slopes.around + lead.beats[i].p.levels.around)
            clean += lead.beats[i].p.qrs_match
            count += 1
    if count < FEWEST_USUAL:
        return
    repeats, clean = repeats / count, clean / count
    for i in range(start, min(start + GROUP, lead.count)):
        if not lead.hidden[i] and _add(
            <float *>&lead.beats[i].p, sizeof(OfPWaves) // sizeof(float),
            expf(PREFERENCE * (repeats + 2 * clean - 2)), <float *>&sums[i].p,
        ):
            sums[i].leads += max(clean, 0)
            _add(
                <float *>&flutter, sizeof(OfFlutter) // sizeof(float),
                expf(PREFERENCE * (flutter.near + flutter.far + clean - 1)), <float *>&sums[i].flutter,
            )


cdef void _measure_group(const Lead *lead, Py_ssize_t start, Correlations *out) noexcept nogil:
    cdef float template[WIDTH]
    cdef Py_ssize_t i
    cdef int onset
    _average(lead, start - GROUP, start + 2 * GROUP, template)
    onset, out.size, out.samples = _onset(template), 0, 0
    for i in range(start, min(start + GROUP, lead.count)):
        out.size += _measure(lead, i, template, onset)
    _correlate(lead, start, out)


cdef void _add_lead(const Lead *lead, Sums *sums) noexcept nogil:
    """Each step runs a group behind the one that it rests on."""
    cdef Correlations groups[4]
    cdef Py_ssize_t i, start
    memset(groups, 0, sizeof(groups))
    for i in range(lead.count):
        _cut(lead.x, lead.positions[i] - BEFORE, WIDTH, lead.beats[i].cut)
    for i in range((lead.count + GROUP - 1) // GROUP + 2):
        start = i * GROUP
        groups[0], groups[1], groups[2] = groups[1], groups[2], groups[3]
        _measure_group(lead, start, groups + 3)
        if i > 0:
            _compare(lead, start - GROUP, False)
            _compare(lead, start - GROUP, True)
        if i > 1:
            _add_group(lead, start - 2 * GROUP, _flutter(groups), sums)


def add_lead(
    const float[::1] x, const double[::1] positions, const uint8_t[::1] ventricular,
    const uint8_t[::1] hidden, float[:, ::1] beats, float[:, ::1] waves, float[:, ::1] sums,
):
    """Add one lead's weighted measures to sums IN and OUT [beats, COLUMNS].

    x IN [n]; positions IN [beats], at least MARGIN from both ends; ventricular IN [beats]; hidden IN [beats]:
    whether the lead has a gap there. beats [beats, BEAT_FLOATS] and waves [2, HISTORY + n] are for the work.
    A row of sums has P_COLUMNS and then FLUTTER_COLUMNS, each ending with its weight, then the leads counted.
    """
    cdef Py_ssize_t count = positions.shape[0], length = x.shape[0], i
    cdef double margin = MARGIN
    if (
        not count == ventricular.shape[0] == hidden.shape[0] == beats.shape[0] == sums.shape[0]
        or beats.shape[1] != BEAT_FLOATS or sums.shape[1] != COLUMNS
        or waves.shape[0] != 2 or waves.shape[1] != LAGS + length or length >= 2**31
    ):
        raise ValueError("the arrays do not fit each other")
    for i in range(count):
        if not margin <= positions[i] <= length - margin:
            raise ValueError("a beat lies in the margin")
    if count == 0:
        return
    cdef Lead lead = Lead(
        &x[0], &positions[0], &ventricular[0], &hidden[0], count, <Beat *>&beats[0, 0], &waves[0, LAGS],
        &waves[1, LAGS],
    )
    with nogil:
        memset(&waves[0, 0], 0, 2 * (LAGS + length) * sizeof(float))
        _add_lead(&lead, <Sums *>&sums[0, 0])
