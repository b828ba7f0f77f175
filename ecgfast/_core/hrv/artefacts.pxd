# Missed, extra and misplaced beats in a series of RR intervals.
#
# The rule is that of Lipponen and Tarvainen, J Med Eng Technol 43:173, 2019: a change of interval, or a
# distance from the local median, is judged against its own spread nearby, and then by its pattern.
# docs/variability.md lists our departures.
from libc.math cimport NAN, fabs, fmax, fmin, isnan
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc
from libc.string cimport memmove

from ecgfast._core.qrs.intervals cimport EXTRA, MISPLACED, MISSED, NORMAL, UNREADABLE, Series, nn_at, rr_at

cdef enum:
    SPREAD_REACH = 45  # intervals to each side, as in the paper
    MEDIAN_REACH = 5
    FEWEST = 8  # known changes in a window, for its spread to mean something
    FAR = 3  # thresholds from the median; so far off is wrong whatever the pattern
    MOST_PASSES = 3  # each has thresholds that the faults found so far no longer widen
    ALTERNATIONS = 7  # changes in a row, which chance and breathing hardly give

cdef enum:  # rows of the scratch table; the first SPREADS have their spread taken
    STEP, STEP_SIZE, OFFSET, OFFSET_SIZE, MEDIAN, STEP_LIMIT, OFFSET_LIMIT, ROWS
    SPREADS = 4

cdef extern from *:
    const double ALPHA "5.2"  # quartile deviations; 99.95% of Gaussian values lie within them
    const double C1 "0.13"  # slope and intercept of the paper's boundary around premature beats
    const double C2 "0.17"
    const double FREQUENT "0.3"  # the share of nearby intervals that is out of step amid frequent ectopy
    const double LEAST_SWING "0.09"  # of the interval, in each alternation,
    const double MOST_UNEVEN "1.7"  # and each is within this factor of the one before
    # Shares of the median interval:
    const double LEAST_LIMIT "0.09"  # the spread of a very steady rhythm would make any breath an artefact
    const double USUAL_LIMIT "0.12"  # early beats so common that they fill the quartiles still exceed this,
    const double SMALL_ONES "20.0"  # and this many times the lower quartile of the sizes


cdef struct Sorted:  # the values around some place, without NaN
    int64_t start  # none before this has entered
    int count
    double values[2 * SPREAD_REACH + 2]


cdef inline int rank_of(const Sorted *window, double value) noexcept nogil:
    cdef int64_t rank = 0
    cdef int i
    for i in range(window.count):
        rank += window.values[i] < value
    return rank


cdef inline void slide(Sorted *window, const double *x, int64_t n, int64_t centre, int reach) noexcept nogil:
    """Move the window on by one, to `centre`. It starts empty, `reach` before its start."""
    cdef int rank
    if centre - reach > window.start and not isnan(x[centre - reach - 1]):
        rank = rank_of(window, x[centre - reach - 1])
        window.count -= 1
        memmove(window.values + rank, window.values + rank + 1, (window.count - rank) * sizeof(double))
    if centre + reach < n and not isnan(x[centre + reach]):
        rank = rank_of(window, x[centre + reach])
        memmove(window.values + rank + 1, window.values + rank, (window.count - rank) * sizeof(double))
        window.values[rank] = x[centre + reach]
        window.count += 1


cdef inline double quantile(const Sorted *window, double share) noexcept nogil:
    cdef double place = share * (window.count - 1)
    cdef int below = <int>place, above = min(below + 1, window.count - 1)
    return window.values[below] + (place - below) * (window.values[above] - window.values[below])


cdef inline double spread_limit(const Sorted *window) noexcept nogil:
    return ALPHA * (quantile(window, 0.75) - quantile(window, 0.25)) / 2


cdef inline void describe(const double *rr, int64_t n, double **rows) noexcept nogil:
    cdef Sorted near
    cdef int64_t i
    near.start = near.count = 0
    for i in range(-MEDIAN_REACH, n):
        slide(&near, rr, n, i, MEDIAN_REACH)
        if i >= 0:
            rows[STEP][i] = rr[i] - rr[i - 1] if i else NAN
            rows[STEP_SIZE][i] = fabs(rows[STEP][i])
            rows[MEDIAN][i] = quantile(&near, 0.5) if near.count else NAN
            # A missed beat adds a whole interval, and an extra one takes away only half.
            rows[OFFSET][i] = (rr[i] - rows[MEDIAN][i]) * (2 if rr[i] < rows[MEDIAN][i] else 1)
            rows[OFFSET_SIZE][i] = fabs(rows[OFFSET][i])


cdef inline bint is_suspect(double **rows, int64_t i) noexcept nogil:
    cdef double least = LEAST_LIMIT * rows[MEDIAN][i]
    return rows[STEP_SIZE][i] > least or rows[OFFSET_SIZE][i] > FAR * least


cdef inline void set_limits(const uint8_t *strict, int64_t n, double **rows) noexcept nogil:
    """Only beside a suspect interval: elsewhere the least limits are not passed either, and cost nothing."""
    cdef Sorted windows[SPREADS]
    cdef double least, most, by_steps, by_both
    cdef int64_t i, centre = -4 * SPREAD_REACH, suspect = -1, row
    for i in range(n):
        least, most = LEAST_LIMIT * rows[MEDIAN][i], USUAL_LIMIT * rows[MEDIAN][i]
        rows[STEP_LIMIT][i] = rows[OFFSET_LIMIT][i] = least
        for row in range(max(i - 2, suspect + 1), min(i + 2, n)):
            suspect = row if is_suspect(rows, row) else suspect
        if suspect < max(i - 2, 0):
            continue
        if i - centre > 2 * SPREAD_REACH:
            for row in range(SPREADS):
                windows[row].start, windows[row].count = max(i - SPREAD_REACH, 0), 0
            centre = windows[0].start - SPREAD_REACH - 1
        while centre < i:
            centre += 1
            for row in range(SPREADS):
                slide(windows + row, rows[row], n, centre, SPREAD_REACH)
        if windows[<int>STEP].count < FEWEST:
            rows[STEP_LIMIT][i] = rows[OFFSET_LIMIT][i] = most if strict[i] else 2 * most
            continue
        by_steps = 0 if strict[i] else SMALL_ONES * quantile(windows + STEP_SIZE, 0.25)
        by_both = min(by_steps, SMALL_ONES * quantile(windows + OFFSET_SIZE, 0.25))
        rows[STEP_LIMIT][i] = max(least, min(max(most, by_both), spread_limit(windows + STEP)))
        rows[OFFSET_LIMIT][i] = max(least, min(max(most, by_steps), spread_limit(windows + OFFSET)))


cdef inline double step_at(double **rows, int64_t n, int64_t i) noexcept nogil:
    """In thresholds; NaN where it is not known."""
    return rows[STEP][i] / rows[STEP_LIMIT][i] if 0 <= i < n else NAN


cdef inline void judge(
    const double *rr, int64_t n, double **rows, int64_t i, bint strict, uint8_t *out
) noexcept nogil:
    cdef double step = step_at(rows, n, i), before = step_at(rows, n, i - 1), after = step_at(rows, n, i + 1)
    cdef double later = step_at(rows, n, i + 2), median = rows[MEDIAN][i], limit = rows[OFFSET_LIMIT][i]
    cdef double following = rr[i + 1] if i + 1 < n else NAN
    cdef bint is_far = fabs(rows[OFFSET][i]) > FAR * limit
    cdef bint is_long = rr[i] > median and (is_far or (step > 1 and fmin(after, later) < -1))
    cdef bint is_short = rr[i] < median and (is_far or (step < -1 and fmax(after, later) > 1))
    cdef uint8_t kind
    if out[i] == EXTRA:  # the second part of a split interval
        return
    if is_long and fabs(rr[i] / 2 - median) < min(limit, median / 4):
        out[i] = MISSED
    elif is_short:  # the beat that ends it is early or false, and begins the next interval too
        kind = EXTRA if fabs(rr[i] + following - median) < min(limit, median / 4) else MISPLACED
        out[i] = out[i] or kind
        if not isnan(following):
            out[i + 1] = kind
    elif (step > 1 and fmax(before, after) < -C1 * step - C2) or (
        step < -1 and fmin(before, after) > -C1 * step + C2
    ):
        out[i - 1], out[i] = out[i - 1] or <uint8_t>MISPLACED, out[i] or <uint8_t>MISPLACED
    elif is_long:
        out[i] = out[i] or <uint8_t>MISPLACED
    elif strict and fabs(step) > 1:  # the beats that would show its pattern are left out already
        i -= fabs(rows[OFFSET][i - 1]) > fabs(rows[OFFSET][i])
        out[i] = out[i] or <uint8_t>MISPLACED


cdef inline bint swings_back(Series series, int64_t i) noexcept nogil:
    cdef double rr = rr_at(series, i), earlier = rr - rr_at(series, i - 1), later = rr_at(series, i + 1) - rr
    return fabs(later) > LEAST_SWING * rr and (
        max(earlier * earlier, later * later) < -MOST_UNEVEN * earlier * later
    )


cdef inline void mark_bigeminy(Series series) noexcept nogil:
    """Where every other beat is early, none stands out from its neighbours."""
    cdef int64_t run = 0, i, k
    for i in range(1, series.count):
        if i + 1 < series.count and swings_back(series, i):
            run += 1
            continue
        for k in range(i - run - 1, i + 1 if run >= ALTERNATIONS - 1 else 0):
            series.kinds[k] = series.kinds[k] or <uint8_t>MISPLACED
        run = 0


cdef inline bint is_out_of_step(Series series, int64_t i) noexcept nogil:
    return 0 <= i < series.count and NORMAL < series.kinds[i] < UNREADABLE


cdef inline void find_ectopy(Series series, uint8_t *is_frequent) noexcept nogil:
    """There the labels miss some early beats too, and those would widen the thresholds."""
    cdef int64_t nearby = 0, i
    for i in range(-SPREAD_REACH, series.count):
        nearby += is_out_of_step(series, i + SPREAD_REACH) - is_out_of_step(series, i - SPREAD_REACH - 1)
        if i >= 0:
            is_frequent[i] = nearby > FREQUENT * (
                min(i + SPREAD_REACH + 1, series.count) - max(i - SPREAD_REACH, 0)
            )


cdef inline bint mark_artefacts(Series series) noexcept nogil:
    """Marks the normal intervals that cannot be right as what they seem to be. False without memory."""
    cdef int64_t n = series.count, i
    if n < 1:
        return True
    cdef double *nn = <double *>malloc(n * ((ROWS + 1) * sizeof(double) + 2))
    cdef double *rows[ROWS]
    cdef bint has_changed
    cdef int _
    if nn == NULL:
        return False
    cdef uint8_t *strict = <uint8_t *>(nn + (ROWS + 1) * n)
    cdef uint8_t *found = strict + n
    for i in range(ROWS):
        rows[i] = nn + (i + 1) * n
    mark_bigeminy(series)
    for _ in range(MOST_PASSES):
        for i in range(n):
            nn[i], found[i] = nn_at(series, i), NORMAL
        find_ectopy(series, strict)
        describe(nn, n, rows)
        set_limits(strict, n, rows)
        for i in range(n):
            judge(nn, n, rows, i, strict[i], found)
        has_changed = False
        for i in range(n):
            if found[i] and series.kinds[i] == NORMAL:
                series.kinds[i], has_changed = found[i], True
        if not has_changed:
            break
    free(nn)
    return True
