"""The rhythm features of strips: step by step for the first feature set, and many at once for the second."""

from libc.math cimport NAN, ceil, fabsf, isnan, rint
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy, memset

from ecgfast._core.dsp.median cimport median_filter_f32
from ecgfast._core.dsp.resample cimport Filter, apply, count_needed, first_needed, hold_ends
from ecgfast._core.quality.indices cimport Moments, moments_of
from ecgfast._core.rhythm.beat cimport Measured
from ecgfast._core.rhythm.features cimport (
    FRAME,
    Described,
    Episode,
    OfIntervals,
    describe,
    measure_episodes,
    measure_intervals,
    work_for,
)
from ecgfast._core.rhythm.series cimport Series, series_count
from ecgfast._core.rhythm.shapes cimport BEFORE, MARGIN, RATE, WIDTH, Found, Strip, measure_strip
from ecgfast._core.rhythm.statistics cimport Statistics, summarise
from ecgfast._core.waves.lead cimport MARKS

from collections import namedtuple

import numpy as np

cdef enum:
    EPISODE = 10 * RATE
    SETTLING = 10  # samples at each end, where the filters have not yet taken the hum out
    QRS_MEDIAN = 31  # samples, as in `remove_baseline`
    T_MEDIAN = 91
    FEWEST_INTERVALS = 3

cdef extern from *:
    const float LARGEST "1e10f"  # sample; single precision must hold sums of squares

cdef Measured _measured
cdef Series _series
cdef Statistics _statistics
cdef Described _described
MEASURES, SERIES, DESCRIBED = tuple(<dict>_measured), tuple(<dict>_series), <dict>_described
Summary = namedtuple("Summary", <dict>_statistics)
STRIP_RATE, STRIP_MARGIN, TEMPLATE_PEAK, TEMPLATE_WIDTH = <double>RATE, MARGIN, BEFORE, WIDTH
EPISODE_SAMPLES, FRAME_SAMPLES, LARGEST_SAMPLE, ENOUGH_INTERVALS = EPISODE, FRAME, LARGEST, FEWEST_INTERVALS


def summary(const double[:] values):
    """Of those that are not NaN."""
    cdef double[::1] work = np.empty(values.shape[0] + 1)
    cdef Py_ssize_t stride = values.strides[0] // <Py_ssize_t>sizeof(double)
    return Summary(
        **<dict>summarise(&values[0] if values.shape[0] else NULL, stride, values.shape[0], True, &work[0])
    )


def interval_features(const double[::1] rr):
    """The paper's rhythm features, PAC indices and IAI, by name. rr IN [beats], seconds or NaN."""
    cdef double[::1] work = np.empty(2 * rr.shape[0] + 1)
    cdef OfIntervals out
    with nogil:
        measure_intervals(&rr[0] if rr.shape[0] else NULL, rr.shape[0], &work[0], &out)
    return <dict>out


cdef Strip strip_in(float[:, ::1] signals, float[::1] template, double[:, ::1] beats) except *:
    cdef int64_t count = beats.shape[0]
    if template.shape[0] != WIDTH or beats.shape[1] != len(MEASURES) or signals.shape[1] < 2 * MARGIN:
        raise ValueError("the arrays do not fit each other")
    cdef Measured *rows = NULL
    if count:
        rows = <Measured *>&beats[0, 0]
    return Strip(
        &signals[0, MARGIN], &signals[1, MARGIN], &template[0], NULL, rows,
        signals.shape[1] - 2 * MARGIN, count,
    )


def measure(
    float[:, ::1] signals, const int64_t[::1] peaks, const int64_t[:, ::1] marks, const uint8_t[::1] real,
    int64_t start, int64_t stop, double fs, float[::1] template, double[::1] positions, double[:, ::1] beats,
):
    """The beats of a recording's samples from `start` to `stop`, at `fs`.

    signals [2, n]: IN and OUT the clean strip between its margins, and OUT the residual.
    peaks, real IN [beats]; marks IN [beats, MARKS]; template, positions OUT; beats OUT [beats, MEASURES].
    """
    cdef Strip strip = strip_in(signals, template, beats)
    cdef Found found = Found(NULL, NULL, NULL, start, stop, fs)
    if strip.count:
        if marks.shape[1] != MARKS or not start <= np.min(peaks) <= np.max(peaks) < stop:
            raise ValueError("a beat lies outside the strip")
        strip.positions = &positions[0]
        found.peaks, found.marks, found.real = &peaks[0], &marks[0, 0], &real[0]
    with nogil:
        measure_strip(&strip, &found)


def describe_one(
    float[:, ::1] signals, float[::1] template, double[:, ::1] beats, const uint32_t[::1] labels,
    const double[::1] good_rr, const double[:, ::1] episodes, double good_share, double recorded_seconds,
    const uint8_t[::1] is_ranked, const float[:, ::1] waves, double[::1] described, double[:, ::1] statistics,
):
    """Of what `measure` has filled, with one beat at least. episodes IN [episodes, 4]; the rest as below."""
    cdef Strip strip = strip_in(signals, template, beats)
    cdef double[::1] work = np.empty(work_for(strip.count))
    cdef Described *out = <Described *>&described[0]
    with nogil:
        describe(
            &strip, &labels[0], &is_ranked[0], &waves[0, 0], &work[0], out, <Statistics *>&statistics[0, 0]
        )
        measure_intervals(&good_rr[0], good_rr.shape[0], &work[0], &out.intervals)
        measure_episodes(<const Episode *>&episodes[0, 0], episodes.shape[0], out)
        out.good_episode_share, out.recorded_seconds = good_share, recorded_seconds


cdef void without_mains(const float *x, int64_t length, float *out) noexcept nogil:
    """Zeros at 50 Hz and at 60 Hz, then a lift that gives the complexes their band back."""
    cdef float outer = -0.4 / 10.854, far = 0.7528 / 10.854, near = 2.8652 / 10.854, middle = 4.418 / 10.854
    cdef int64_t i
    for i in range(SETTLING, length - SETTLING):
        out[i] = (outer * (x[i - 3] + x[i + 3]) + far * (x[i - 2] + x[i + 2])) + (
            near * (x[i - 1] + x[i + 1]) + middle * x[i]
        )
    for i in range(SETTLING):
        out[i], out[length - 1 - i] = out[SETTLING], out[length - 1 - SETTLING]


cdef int64_t clean(
    const Filter *sinc, const double *x, int64_t stride, int64_t count, float *work, const Strip *strip
) noexcept nogil:
    """Fills `strip.x` from `count` samples. Returns how many of it are recorded, or -1 without memory."""
    cdef int64_t length = strip.length, first = first_needed(sinc, 0), recorded = 0, i
    cdef float *smooth = strip.x
    cdef float *other = strip.residual
    hold_ends(x, stride, count, first, count_needed(sinc, 0, length), work)
    apply(sinc, work, first, 0, length, other)
    for i in range(length):
        other[i] = other[i] if fabsf(other[i]) < LARGEST else <float>NAN
    if length > 4 * SETTLING:
        without_mains(other, length, smooth)
    else:
        memcpy(smooth, other, length * sizeof(float))
    if median_filter_f32(
        smooth, length, QRS_MEDIAN, work
    ) or median_filter_f32(work, length, T_MEDIAN, other):
        return -1
    for i in range(length):
        recorded += not isnan(smooth[i])
        smooth[i] = 0 if isnan(smooth[i]) else smooth[i] - other[i]
    memset(smooth + length, 0, MARGIN * sizeof(float))
    return recorded


cdef void measure_quality(const Strip *strip, Episode *episodes, Described *out) noexcept nogil:
    """With no detectors of its own, the second set takes every episode for good."""
    cdef int64_t count = max(
        <int64_t>rint(strip.length / <double>EPISODE), 1
    ), size = strip.length // count, i
    cdef Moments moments
    for i in range(count):
        moments = moments_of(strip.x + i * size, size)
        episodes[i] = Episode(0, moments.skewness, moments.kurtosis, 0)
    measure_episodes(episodes, count, out)
    out.good_episode_share = 1


cdef bint measure_rr(const Strip *strip, double *work, Described *out) noexcept nogil:
    """False if there are too few intervals to judge."""
    cdef int64_t i
    for i in range(strip.count):
        work[i] = strip.beats[i].rr
    measure_intervals(work, strip.count, work + strip.count, &out.intervals)
    return out.intervals.noRR >= FEWEST_INTERVALS


def describe_many(
    const double[:] x, int64_t x_start, double fs, const float[:, ::1] weights, const int64_t[:, ::1] windows,
    const int64_t[::1] peaks, const int64_t[:, ::1] marks, const uint8_t[::1] real,
    const uint32_t[::1] labels, const uint8_t[::1] is_ranked, const float[:, ::1] waves,
    double[:, ::1] described, double[:, :, ::1] statistics, uint8_t[::1] is_judged,
):
    """The second set. x IN: a lead from `x_start` on; weights IN, of the resampler; windows IN [windows, 4].

    A window is its start and stop, which lie within `x`, its first beat, and the beat after its last.
    peaks, marks, real and labels (code points) IN are of all beats. is_ranked IN [SERIES];
    waves IN [FRAME + 1, FRAME]; described OUT [windows, all of DESCRIBED];
    statistics OUT [windows, SERIES, Summary]; is_judged IN and OUT [windows], zeros on entry.
    """
    cdef Filter sinc = Filter(<float *>&weights[0, 0], weights.shape[0], weights.shape[1], fs / RATE)
    cdef int64_t stride = x.strides[0] // <int64_t>sizeof(double), longest = 1, most = 1
    cdef int64_t window, first, recorded = 0
    for window in range(windows.shape[0]):
        longest = max(longest, <int64_t>((windows[window, 1] - windows[window, 0]) / sinc.step) + 2)
        most = max(most, windows[window, 3] - windows[window, 2])
    if described.shape[1] * sizeof(double) != sizeof(Described) or statistics.shape[1] != series_count():
        raise ValueError("the arrays do not fit each other")
    cdef float[:, ::1] signals = np.zeros((2, longest + 2 * MARGIN), np.float32)
    cdef float[::1] span = np.empty(max(count_needed(&sinc, 0, longest), longest), np.float32)
    cdef double[::1] work = np.empty(
        work_for(most) + 4 * (longest // EPISODE + 1)
    ), positions = np.empty(most)
    cdef double[:, ::1] beats = np.empty((most, len(MEASURES)))
    cdef float[::1] template = np.empty(WIDTH, np.float32)
    cdef Strip strip = strip_in(signals, template, beats)
    cdef Described *out
    cdef Found found
    strip.positions = &positions[0]
    with nogil:
        for window in range(windows.shape[0]):
            first, out = windows[window, 2], <Described *>&described[window, 0]
            strip.count = windows[window, 3] - first
            if strip.count <= FEWEST_INTERVALS:
                continue
            found = Found(
                &peaks[first], &marks[first, 0], &real[first], windows[window, 0], windows[window, 1], fs
            )
            strip.length = <int64_t>ceil(rint((found.stop - found.start) / sinc.step * 1e6) / 1e6)
            recorded = clean(
                &sinc, &x[found.start - x_start], stride, found.stop - found.start, &span[0], &strip
            )
            if recorded < 0:
                break
            measure_strip(&strip, &found)
            if measure_rr(&strip, &work[0], out):
                measure_quality(&strip, <Episode *>&work[0], out)
                describe(
                    &strip, &labels[first], &is_ranked[0], &waves[0, 0], &work[0], out,
                    <Statistics *>&statistics[window, 0, 0],
                )
                is_judged[window], out.recorded_seconds = True, recorded / <double>RATE
    if recorded < 0:
        raise MemoryError
