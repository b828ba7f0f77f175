"""From intervals to a beat series, and from that to every measure of its variability."""
from libc.math cimport NAN, isnan, rint
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc

cimport ecgfast._core.hrv.complexity as complexity
cimport ecgfast._core.hrv.spectrum as spectrum
cimport ecgfast._core.hrv.times as times
from ecgfast._core.hrv.artefacts cimport mark_artefacts
from ecgfast._core.hrv.result cimport HF, LF, VLF, Window
from ecgfast._core.qrs.intervals cimport FIBRILLATION, GAP, LONGEST_UNSEEN, NORMAL, Series, nn_at

cdef enum:
    FEWEST_INTERVALS = 3

cdef extern from *:
    const double WINDOW_SECONDS "300.0"
    const double LEAST_SINUS "0.1"  # of the beats outside fibrillation; fewer may as well be wrong labels
    const double SHORTEST_USUAL "50.0"  # milliseconds: a median interval, from a mouse's
    const double LONGEST_USUAL "8000.0"  # to the slowest heart's
    const double LONGEST_SERIES "3.2e10"  # a year

BANDS = {
    name: (spectrum.band_edge(band), spectrum.band_edge(band + 1))
    for name, band in (("vlf", VLF), ("lf", LF), ("hf", HF))
}
BAND_MINUTES = {name: spectrum.band_minutes(band) for band, name in enumerate(BANDS)}
LEAST_COVER, STEADY_MS = spectrum.LEAST_COVER, complexity.STEADY
FEWEST = {
    "intervals": FEWEST_INTERVALS, "windows": times.FEWEST_WINDOWS, "triples": complexity.FEWEST_TRIPLES,
    "dfa_alpha1": complexity.FEWEST_FOR_ALPHA1, "dfa_alpha2": complexity.FEWEST_FOR_ALPHA2,
}
FREQUENCY_COUNT, FREQUENCY_STEP = spectrum.FREQUENCIES, spectrum.RATE / <double>spectrum.TRANSFORM
WINDOW_FIELDS = sizeof(Window) // sizeof(double)
FAULTS = {OUT_OF_RANGE: "range", TOO_SHORT: "short", TOO_LONG: "long"}


cdef Outcome _judge(const double *rr, int64_t n) noexcept nogil:
    cdef int64_t known = 0, n_short = 0, n_long = 0, i
    cdef double total = 0
    for i in range(n):
        if rr[i] <= 0:
            return OUT_OF_RANGE
        if not isnan(rr[i]):
            known, total = known + 1, total + rr[i]
            n_short, n_long = n_short + (rr[i] < SHORTEST_USUAL), n_long + (rr[i] > LONGEST_USUAL)
    if not total < LONGEST_SERIES:
        return OUT_OF_RANGE
    return TOO_SHORT if n_short > known // 2 else TOO_LONG if known and 2 * n_long >= known else MEASURED


cdef void _lay_out(const double *rr, Series series) noexcept nogil:
    """An unknown interval is given the length of those around it, so that time runs on."""
    cdef int64_t n = series.count - 1, before = -1, after = 0, i
    cdef double total = 0
    series.times[0], series.kinds[0] = 0, GAP
    for i in range(n):
        while after < n and (after < i or isnan(rr[after])):
            after += 1
        if after == i:
            before, total = i, total + rr[i]
        elif before >= 0 and after < n:
            total += (rr[after] - rr[before]) / (after - before) * (i - before) + rr[before]
        else:
            total += rr[before] if before >= 0 else rr[after] if after < n else 1000
        series.times[i + 1], series.kinds[i + 1] = total / 1000, NORMAL
        if after != i or series.times[i + 1] - series.times[i] > LONGEST_UNSEEN:
            series.kinds[i + 1] = GAP


cdef bint _begin(Series series, Measures *out) noexcept nogil:
    """Counts the intervals, and makes each measure NaN. Returns whether any can be taken."""
    cdef int64_t sinus = 0, i
    for i in range(&out.left_out_share - &out.mean_nn_ms):
        (<double *>out)[i] = NAN
    out.n_intervals = 0
    for i in range(1, series.count):
        out.n_intervals += series.kinds[i] == NORMAL
        sinus += series.kinds[i] < FIBRILLATION
    out.left_out_share = 0
    if series.count > 1:
        out.left_out_share = (series.count - 1 - out.n_intervals) / <double>(series.count - 1)
    return out.n_intervals >= FEWEST_INTERVALS and out.n_intervals >= LEAST_SINUS * sinus


cdef double *_milliseconds(Series series, int rows) noexcept nogil:
    """Rows of a double for each beat. The first has the normal intervals, and NaN for the others."""
    cdef double *nn = <double *>malloc(rows * series.count * sizeof(double))
    cdef int64_t i
    for i in range(series.count if nn else 0):
        nn[i] = 1000 * nn_at(series, i)
    return nn


cdef inline int64_t _window_count(Series series) noexcept nogil:
    return max(1, <int64_t>rint((series.times[series.count - 1] - series.times[0]) / WINDOW_SECONDS))


cdef int64_t _measure(
    Series series, bint is_human, Window *windows, spectrum.Spectra *spectra, Measures *out
) noexcept nogil:
    """After `_begin`. Returns how many runs of three normal intervals there are, or -1 without memory."""
    cdef int64_t n = series.count, count = _window_count(series), beat = 0, known = 0, triples = -1
    cdef int64_t first_beat, first_known, i
    cdef double *nn = _milliseconds(series, 3)
    if nn == NULL:
        return -1
    cdef double *values = nn + n
    cdef double *ends = values + n
    cdef bint has_memory = True
    spectrum.spectra_start(spectra)
    times.beat_to_beat(nn, n, out)
    for i in range(count):  # an interval belongs where it ends, and the last window takes up the rest
        windows[i].start, first_beat, first_known = series.times[0] + WINDOW_SECONDS * i, beat, known
        windows[i].stop = series.times[0] + WINDOW_SECONDS * (i + 1) if i + 1 < count else series.times[n - 1]
        while beat < n and (i + 1 == count or series.times[beat] < windows[i].stop):
            values[known], ends[known] = nn[beat], series.times[beat]
            known += nn[beat] > 0
            beat += 1
        times.time_window(nn, first_beat, beat, windows + i)
        has_memory &= spectrum.spectral_window(
            spectra, values + first_known, ends + first_known, known - first_known if is_human else 0,
            windows + i,
        )
    times.across_windows(windows, count, out)
    spectrum.band_powers(windows, count, out)
    if has_memory and times.triangular_index(values, known, out):
        complexity.fluctuation_exponents(values, known, out)
        triples = complexity.sample_entropy(nn, n, out)
    free(nn)
    return triples


cdef bint _measure_briefly(Series series, Measures *out) noexcept nogil:
    """Without the trend and the spectrum. False without memory."""
    cdef spectrum.Spectra spectra
    if not _begin(series, out):
        return True
    cdef Window *windows = <Window *>malloc(_window_count(series) * sizeof(Window))
    cdef bint is_done = windows != NULL and _measure(series, True, windows, &spectra, out) >= 0
    free(windows)
    return is_done


cdef Outcome measure_intervals(
    const double *rr, int64_t n, bint find_artefacts, Measures *out
) noexcept nogil:
    cdef Outcome outcome = _judge(rr, n)
    if outcome != MEASURED:
        return outcome
    cdef double *seconds = <double *>malloc((n + 1) * (sizeof(double) + 1))
    if seconds == NULL:
        return OUT_OF_MEMORY
    cdef Series series = Series(seconds, <uint8_t *>(seconds + n + 1), n + 1)
    _lay_out(rr, series)
    if (find_artefacts and not mark_artefacts(series)) or not _measure_briefly(series, out):
        outcome = OUT_OF_MEMORY
    free(seconds)
    return outcome


cdef Series _series(const double[::1] seconds, const uint8_t[::1] kinds) except *:
    if seconds.shape[0] != kinds.shape[0]:
        raise ValueError("the arrays do not fit each other")
    if kinds.shape[0] == 0:
        return Series(NULL, NULL, 0)
    return Series(<double *>&seconds[0], <uint8_t *>&kinds[0], kinds.shape[0])


def lay_out(const double[::1] rr, double[::1] seconds, uint8_t[::1] kinds):
    """rr IN [n], milliseconds; seconds and kinds OUT [n + 1]. Returns a value of FAULTS, or None."""
    cdef const double *intervals = &rr[0] if rr.shape[0] else NULL
    cdef Outcome outcome = _judge(intervals, rr.shape[0])
    if outcome == MEASURED:
        _lay_out(intervals, _series(seconds, kinds))
    return FAULTS.get(outcome)


def find_artefacts(const double[::1] seconds, uint8_t[::1] kinds):
    """seconds IN [beats]; kinds IN and OUT [beats]."""
    cdef Series series = _series(seconds, kinds)
    cdef bint is_done
    with nogil:
        is_done = mark_artefacts(series)
    if not is_done:
        raise MemoryError


def beat_to_beat(const double[::1] seconds, const uint8_t[::1] kinds):
    """seconds and kinds IN [beats]. Returns the measures by name; those that need more work are NaN."""
    cdef Series series = _series(seconds, kinds)
    cdef Measures out
    cdef double *nn
    if _begin(series, &out):
        nn = _milliseconds(series, 1)
        if nn == NULL:
            raise MemoryError
        times.beat_to_beat(nn, series.count, &out)
        free(nn)
    return out


def window_count(const double[::1] seconds, const uint8_t[::1] kinds):
    """0 if no measure can be taken."""
    cdef Series series = _series(seconds, kinds)
    cdef Measures out
    return _window_count(series) if _begin(series, &out) else 0


def measure(
    const double[::1] seconds, const uint8_t[::1] kinds, bint is_human, double[:, ::1] windows,
    double[:, ::1] densities,
):
    """Returns the measures by name, and how many runs of three normal intervals there are.

    seconds and kinds IN [beats]. windows OUT [window_count, WINDOW_FIELDS].
    densities OUT [2, FREQUENCY_COUNT]: Welch's and Burg's, summed over the windows by their lengths.
    """
    cdef Series series = _series(seconds, kinds)
    cdef spectrum.Spectra spectra
    cdef Measures out
    cdef int64_t triples = 0, k
    with nogil:
        if _begin(series, &out):
            triples = _measure(series, is_human, <Window *>&windows[0, 0], &spectra, &out)
            for k in range(spectrum.FREQUENCIES if triples >= 0 else 0):
                densities[0, k], densities[1, k] = spectra.welch[k], spectra.burg[k]
    if triples < 0:
        raise MemoryError
    return out, triples
