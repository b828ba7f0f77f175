"""For the prepared lead and the beat series: where a lead stands still, and where its beats are centred."""
from libc.math cimport INFINITY, fabs, rint
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport f64x4, f64x4_load, f64x4_positive, f64x4_splat, f64x4_sum, f64x4_widen
from ecgfast._core.qrs.intervals cimport LONGEST_UNSEEN
from ecgfast._core.qrs.species cimport MOUSE, species_clock, species_numbered

cdef enum:
    MOST_STEPS = 12  # of the mean shift; a usual complex settles in a few

cdef extern from *:
    const double SETTLED "0.01"  # samples
    const double LARGEST "1e36"  # sample; sums of larger ones would overflow single precision
    const double USUAL_RATIO "3.0"  # by which the still baseline after one beat may exceed that of the next
    # Seconds:
    const double SHORTEST_HOLD "0.2"  # the clipped top of a wave is shorter, and hides no beat
    const double LONGEST_BASELINE "4.0"  # between two beats of a lead without noise, at 15 a minute
    const double ONE_BEAT "1.2"  # from a P wave to the end of its T wave, with room to spare
    const double LONGEST_SMOOTHED "0.6"  # some recorders flatten the baseline for so long,
    const double FEW_BEATS "5.0"  # and then do so again nearby
    const double FLANK "0.06"

LARGEST_SAMPLE, LONGEST_UNSEEN_SECONDS = LARGEST, LONGEST_UNSEEN
BLOCK, BLOCK_MARGINS = HELD_BLOCK, MARGINS_IN_A_BLOCK
SPECIES = tuple([species_numbered(number).name.decode() for number in range(MOUSE + 1)])


cdef struct Lead:
    const double *x
    int64_t stride, n
    double fs

cdef struct Run:  # of equal samples
    int64_t start, stop

cdef struct Rails:  # the lowest and the highest value, and whether each is the recorder's limit
    double low, high
    bint is_low, is_high


def clock_of_species(int species, double fs):
    return species_clock(species, fs)


cdef inline int64_t count_within(const double *x, int64_t stride, int64_t n, double limit) noexcept nogil:
    cdef int64_t count = 0, i
    for i in range(n):
        count += fabs(x[i * stride]) < limit
    return count


def all_within(const double[:] x, double limit):
    """Whether every sample of x IN [n], which has at least one, is a number smaller than `limit` in size."""
    cdef int64_t n = x.shape[0], stride = x.strides[0] // <int64_t>sizeof(double), count
    with nogil:  # adjacent samples apart, so that they are vectorised
        count = count_within(&x[0], 1, n, limit) if stride == 1 else count_within(&x[0], stride, n, limit)
    return count == n


cdef inline double sample(Lead lead, int64_t at) noexcept nogil:
    return lead.x[at * lead.stride]


cdef inline int64_t shortest_run(double fs) noexcept nogil:
    return max(2, <int64_t>rint(SHORTEST_HOLD / USUAL_RATIO * fs))


cdef int64_t most_runs(int64_t n, double fs) noexcept nogil:
    return 2 * (n // shortest_run(fs)) + 1  # the still runs, and after them those that are held


cdef int64_t held_margin(double fs) noexcept nogil:
    return <int64_t>rint((LONGEST_BASELINE + FEW_BEATS) * fs)  # a run that is cut off there is too long


cdef int64_t still_runs(Lead lead, Run *out) noexcept nogil:
    cdef int64_t shortest = shortest_run(lead.fs), hop = shortest // 2, at = 0, count = 0, start, stop
    while at + hop < lead.n:  # every such run holds two of these probes
        if sample(lead, at) != sample(lead, at + hop):
            at += hop
            continue
        start, stop = at, at + 1
        while start and sample(lead, start - 1) == sample(lead, at):
            start -= 1
        while stop < lead.n and sample(lead, stop) == sample(lead, at):
            stop += 1
        if stop - start >= shortest:
            out[count] = Run(start, stop)
            count += 1
        at = stop
    return count


cdef bint leaves_gently(Lead lead, int64_t edge, int64_t way) noexcept nogil:
    """Whether the lead moves off a run's `edge` one way only, and not by a jump. True at an end of it."""
    cdef double first, step, largest = 0
    cdef int64_t reach = <int64_t>rint(FLANK * lead.fs), i
    if not 0 <= edge + way * (reach + 1) < lead.n:
        return True
    first = sample(lead, edge + way) - sample(lead, edge)
    for i in range(1, reach + 1):
        step = (sample(lead, edge + way * (i + 1)) - sample(lead, edge + way * i)) / first
        if not step >= 0:
            return False
        largest = max(step, largest)
    return largest > 0.99  # equal steps of a converter may differ by their rounding


cdef int64_t still_beside(
    const Run *runs, int64_t count, int64_t run, int64_t way, int64_t reach
) noexcept nogil:
    cdef int64_t other = run + way, total = 0
    while 0 <= other < count:
        if max(runs[other].start - runs[run].stop, runs[run].start - runs[other].stop) > reach:
            break
        total += runs[other].stop - runs[other].start
        other += way
    return total


cdef bint is_natural(Lead lead, const Run *runs, int64_t count, int64_t run) noexcept nogil:
    """Whether a still run is only the baseline of a lead that has no noise, or coarse steps.

    Such a run is entered and left gently, or is not much longer than the other runs on each of its sides.
    """
    cdef int64_t start = runs[run].start, stop = runs[run].stop
    cdef bint is_brief = (stop - start) / lead.fs < LONGEST_SMOOTHED
    cdef int64_t reach = <int64_t>rint((FEW_BEATS if is_brief else ONE_BEAT) * lead.fs)
    cdef int64_t before = still_beside(runs, count, run, -1, reach)
    cdef int64_t after = still_beside(runs, count, run, 1, reach)
    cdef int64_t beside = max(before, after) if start < reach or stop > lead.n - reach else min(before, after)
    return stop - start <= (LONGEST_SMOOTHED * lead.fs if is_brief else USUAL_RATIO) * beside or (
        stop - start < lead.n and leaves_gently(lead, start, -1) and leaves_gently(lead, stop - 1, 1)
    )


cdef Rails rails_of(Lead lead) noexcept nogil:
    """A baseline may be the lead's lowest value too, but then the lead mostly stays near it."""
    cdef double low = INFINITY, high = -INFINITY, value
    cdef int64_t known = 0, off_low = 0, off_high = 0, i
    for i in range(lead.n):
        value = sample(lead, i)
        if fabs(value) < LARGEST:
            low, high, known = min(value, low), max(value, high), known + 1
    for i in range(lead.n):
        value = sample(lead, i)
        if fabs(value) < LARGEST:
            off_low += value - low > (high - low) / 4
            off_high += high - value > (high - low) / 4
    return Rails(low, high, 2 * off_low >= known, 2 * off_high >= known)


cdef inline bint is_at_a_rail(Rails rails, double level) noexcept nogil:
    return (rails.is_low and level == rails.low) or (rails.is_high and level == rails.high) or (
        rails.low > rails.high
    )


cdef int64_t held_runs(const double *x, int64_t stride, int64_t n, double fs, int64_t *runs) noexcept nogil:
    cdef Lead lead = Lead(x, stride, n, fs)
    cdef Run *still = <Run *>runs
    cdef int64_t count = still_runs(lead, still), held = 0, run
    cdef Rails rails = Rails(0, 0, False, False)
    cdef bint has_rails = False
    cdef double seconds
    cdef Run *kept = still + count
    for run in range(count):
        seconds = (still[run].stop - still[run].start) / fs
        if seconds < SHORTEST_HOLD:
            continue
        if seconds <= LONGEST_BASELINE and is_natural(lead, still, count, run):
            if not has_rails:
                rails, has_rails = rails_of(lead), True
            if not is_at_a_rail(rails, sample(lead, still[run].start)):
                continue
        kept[held] = still[run]
        held += 1
    for run in range(held):
        still[run] = kept[run]
    return held


def margin(double fs):
    return held_margin(fs)


def room_for_runs(int64_t n, double fs):
    return most_runs(n, fs)


def held(const double[:] x, double fs, int64_t[:, ::1] runs):
    """x IN [n], at least one; runs OUT [room_for_runs, 2]. Returns how many are constant or saturated."""
    cdef int64_t count
    with nogil:
        count = held_runs(&x[0], x.strides[0] // <int64_t>sizeof(double), x.shape[0], fs, &runs[0, 0])
    return count


cdef double centre_of_slopes(const float *x, double start, double radius, double leash) noexcept nogil:
    """Mean shift on the squared slope, so every start within one complex ends at the same place."""
    cdef double centre = start, total, step
    cdef double lanes[4]
    cdef f64x4 away, weight, slope, totals, moments
    cdef int64_t k, first, stop
    for _ in range(MOST_STEPS):
        first, stop = <int64_t>(centre - radius) + 1, <int64_t>(centre + radius) + 1
        totals = moments = f64x4_splat(0)
        for k in range(4):
            lanes[k] = first + k - centre
        away = f64x4_load(lanes)
        for k in range(first, stop, 4):
            weight = f64x4_splat(radius * radius) - away * away
            slope = f64x4_widen(x + k + 1) - f64x4_widen(x + k - 1)
            weight = f64x4_positive(weight) * (slope * slope)
            totals, moments, away = totals + weight, moments + weight * away, away + f64x4_splat(4)
        total = f64x4_sum(totals)
        if not total > 0:
            break
        step = f64x4_sum(moments) / total
        if not fabs(centre + step - start) <= leash:
            break
        centre += step
        if fabs(step) < SETTLED:
            break
    return centre


def centre(const float[::1] x, double[::1] positions, double radius, double leash):
    """Move each position, by `leash` at most, to the centre of its complex, to a fraction of a sample.

    The method is mean shift (Fukunaga and Hostetler, 1975), under a parabolic window of `radius`.

    x IN must reach `leash + radius + 6` samples beyond every position; positions IN and OUT [beats].
    """
    cdef int64_t beat
    with nogil:
        for beat in range(positions.shape[0]):
            positions[beat] = centre_of_slopes(&x[0], positions[beat], radius, leash)
